import { withoutParams } from '../../web/http/ranges/range-query';
import type { Candidate, Survey, Video } from './types';

/** Query parameters that sign or date a URL, and so differ on each visit. */
const TOKEN_PARAM =
  /token|sig|exp|auth|key|hash|hmac|md5|policy|hdnt|session|nonce|time|ticket|x-amz|^(_|t|ts|s|st|e|cb|r)$/i;

/** What a video is known by from one visit to the next, when its rank may differ. */
export interface VideoKey {
  /** Each rendition's path and query, without tokens. The best comes first. */
  paths: string[];
  caption?: string;
  durationSeconds?: number;
}

/** A video with all that belongs to it. */
export interface VideoEntry extends Video {
  key: VideoKey;
  title: string;
  isMain: boolean;
  /** Best first. */
  candidates: Candidate[];
  /** Why none of them can be saved. */
  problem?: Candidate['problem'];
}

const MAIN_NUMBER = 1;

/** Whether a candidate is of the page's main video. */
export const isOfMainVideo = ({ video }: Pick<Candidate, 'video'>): boolean => video === MAIN_NUMBER;

/** The host is left out, since CDNs rotate it. */
export function stablePath(url: string): string {
  const parsed = url.startsWith('http') ? URL.parse(withoutParams(url, (name) => TOKEN_PARAM.test(name))) : null;
  return parsed ? parsed.pathname + parsed.search : '';
}

/** The page's title belongs to its main video. Another goes by its own caption. */
function titleOf({ title, videos }: Survey, { number, caption }: Video): string {
  if (number === MAIN_NUMBER) return title;
  return caption && caption !== videos[0]?.caption ? caption : `${title} ${number}`;
}

export function videosOf(survey: Survey): VideoEntry[] {
  return survey.videos.map((video) => {
    const { number, caption, durationSeconds } = video;
    const candidates = survey.candidates.filter((candidate) => candidate.video === number);
    return {
      ...video,
      key: {
        paths: [...new Set(candidates.map(({ url }) => stablePath(url)))].filter(Boolean),
        caption,
        durationSeconds,
      },
      title: titleOf(survey, video),
      isMain: number === MAIN_NUMBER,
      candidates,
      problem: candidates[0]?.problem,
    };
  });
}

export function videoOf(survey: Survey, { video }: Pick<Candidate, 'video'>): VideoEntry {
  const entry = videosOf(survey).find(({ number }) => number === video);
  if (!entry) throw new RangeError(`The survey has no video ${video}`);
  return entry;
}

/** Some sites put a token in the path itself, as a long run of letters and digits. */
const withoutPathTokens = (path: string): string => path.replace(/(?=[\w=~-]*\d)[\w=~-]{12,}/g, '*');

function likeness(a: VideoKey, b: VideoKey): number {
  const sharePath = (form: (path: string) => string): boolean =>
    a.paths.some((path) => b.paths.some((other) => form(other) === form(path)));
  const signs: [holds: boolean, points: number][] = [
    [sharePath(String), 4],
    [sharePath(withoutPathTokens), 2],
    [Boolean(a.caption) && a.caption === b.caption, 2],
    [Math.abs((a.durationSeconds ?? Number.NaN) - (b.durationSeconds ?? Number.NaN)) < 0.5, 1],
  ];
  return signs.reduce((sum, [holds, points]) => sum + (holds ? points : 0), 0);
}

/** The video of a later survey that `old` has become. A main video that is like none of them is the new main one. */
export function findVideo(survey: Survey, old: VideoEntry): VideoEntry | undefined {
  const scored = videosOf(survey).map((video) => ({ video, points: likeness(old.key, video.key) }));
  const keepsRank = ({ number }: VideoEntry): number => Number(number === old.number);
  const [best] = scored.sort((a, b) => b.points - a.points || keepsRank(b.video) - keepsRank(a.video));
  return best && (best.points || old.isMain) ? best.video : undefined;
}

/** A video's key as text, which no other video of its survey has. */
export function keyText(survey: Survey, video: VideoEntry): string {
  const textOf = ({ key }: VideoEntry): string =>
    JSON.stringify([key.paths[0], key.caption, Math.round(key.durationSeconds ?? 0)]);
  const twins = videosOf(survey).filter((other) => textOf(other) === textOf(video));
  return twins.length > 1 ? `${textOf(video)} ${video.number}` : textOf(video);
}

/** A capture takes what the player is fed, and a live stream may stop for a page that has stopped playing. */
export const needsPlayer = ({ kind, live }: Candidate): boolean => kind === 'capture' || Boolean(live);
