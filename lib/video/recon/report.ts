import type { Frame } from '@playwright/test';
import { within } from '../../base/clock';
import { displayUrl } from '../../base/text/printable';
import type { Realms } from '../../web/browser/players/realms';
import { retarget } from '../../web/http/origins/retarget';
import type { PlayerStart, Survey, Video } from '../survey/types';
import { captionBy, hasIdlePlayer, type PageText, readPageText } from './in-page/describe';
import type { ApiResponse } from './page/network-watcher';
import type { PageFrames } from './page/page-frames';
import type { PageRequests } from './page/page-requests';
import { chaptersInMetadata, readStatedSeconds } from './page/stated-length';
import { keepPlayer, playerFactsOf } from './player-facts';
import { leadingApis } from './probe/api-shapes';
import { taggedCaptions } from './probe/captions';
import { findParts } from './probe/parts';
import { candidatesOf, obstacleOf } from './ranking/candidates';
import { type Appearance, isFedByScript, type Source } from './ranking/evidence';
import { lengthOf } from './ranking/group';
import { isContent, type Ranked, TIE_POINTS } from './ranking/rank';
import { MIN_PLAYER_AREA } from './ranking/roles';
import { acceptLeader, FLOATING_WARNING } from './ranking/validate-leader';
import { viewsWarning, withLectureSound } from './ranking/views';
import { chooseTitle } from './title';
import { type Approach, describeViewing, hasGate } from './viewing';

export interface Findings extends Approach {
  url: string;
  status?: number;
  playerStart: PlayerStart;
  apis: ApiResponse[];
  titleSelectors: string[];
  hasUrlGlob: boolean;
  /** A person or a recipe has said that the first of the ranking is the video. */
  isChosen?: boolean;
  requests: PageRequests;
  realms: Realms;
  sources: Source[];
}

export function pageText(frames: PageFrames, frame: Frame = frames.page.mainFrame()): Promise<PageText | undefined> {
  return frames.with(frame, (dom) => dom.evaluate(readPageText));
}

/** For a player in a frame, the caption that the top page puts by that frame comes first. */
async function readCaption(frames: PageFrames, appearance: Appearance | undefined): Promise<string | undefined> {
  const own = frames.frameWithId(appearance?.frame) ?? frames.page.mainFrame();
  let caption = await frames.with(own, (dom) => dom.evaluate(captionBy, appearance?.id ?? -1));
  for (let frame = own, parent = own.parentFrame(); parent; frame = parent, parent = parent.parentFrame()) {
    caption =
      (await frames.with(parent, async (dom) => dom.evaluate(captionBy, await frame.frameElement()))) ?? caption;
  }
  return caption ?? (appearance?.inPopup ? readCaption(frames, undefined) : undefined);
}

async function selectedTitle(frames: PageFrames, selectors: string[]): Promise<string | undefined> {
  for (const selector of selectors) {
    for (const frame of frames.all()) {
      const texts = frame
        .locator(selector)
        .evaluateAll((found) => found.map((one) => one.getAttribute('content') ?? one.textContent ?? ''));
      const text = (await within(1000, texts))?.find((one) => one.trim());
      if (text) return text;
    }
  }
  return undefined;
}

async function describeVideo(
  frames: PageFrames,
  requests: PageRequests,
  ranked: Ranked,
  index: number,
  leader: Ranked,
  image?: string,
): Promise<Video> {
  const { appearance, score, reasons } = ranked;
  const frame = frames.frameWithId(appearance?.frame);
  const listed = ranked.sources.flatMap(({ listings }) => listings.flatMap(({ captions = [] }) => captions));
  const named = [...(appearance?.tracks ?? []), ...listed];
  const tracks = taggedCaptions(named);
  const chapters = named.find(({ isChapters, url }) => isChapters && /^(https?|data):/.test(url));
  const poster = URL.parse(appearance?.poster || (index ? '' : image) || 'about:', frames.site())?.href;
  const thumbnail = poster?.startsWith('http') ? poster : undefined;
  // Tracks and posters are the element's own requests, whoever feeds it.
  const byElement =
    thumbnail || tracks.length || chapters ? await requests.named(frame, appearance?.src ?? '') : undefined;
  return {
    number: index + 1,
    score,
    reasons,
    role: ranked.role,
    isContent:
      isContent(ranked) &&
      (ranked.role !== 'loop' || leader.role === 'loop') &&
      (!index || Boolean(appearance?.isShown)),
    tied: index > 0 && isContent(ranked) && ranked.role !== 'view' && leader.score - score <= TIE_POINTS,
    durationSeconds: lengthOf(ranked),
    caption: isContent(ranked) && index < 20 ? await readCaption(frames, appearance) : undefined,
    thumbnail,
    thumbnailRequest: thumbnail && byElement ? retarget(byElement, thumbnail) : undefined,
    chaptersRequest: chapters && byElement && retarget(byElement, chapters.url),
    subtitles: byElement ? tracks.map(({ url, language }) => ({ language, request: retarget(byElement, url) })) : [],
  };
}

/** Turns settled evidence into a survey, or throws the reason that there is none. */
export async function report(frames: PageFrames, findings: Findings): Promise<Omit<Survey, 'elapsedMs'>> {
  const { url } = findings;
  const [page, statedSeconds, showsGate] = await Promise.all([
    pageText(
      frames,
      findings.isChosen ? frames.frameWithId(findings.ranking[0]?.appearance?.frame)?.page().mainFrame() : undefined,
    ),
    readStatedSeconds(frames),
    hasGate(frames),
  ]);
  const leader = (findings.isChosen && findings.ranking[0]) || (await acceptLeader(frames, { ...findings, page }));
  const totals = [statedSeconds, leader.appearance?.feed?.statedSeconds].filter((total) => total !== undefined);
  const parts = findParts(leader, { sources: findings.sources, apis: findings.apis, totals });
  const isOwnVideo = ({ sources, appearances }: Ranked): boolean =>
    sources.length
      ? !sources.some((source) => parts?.files.includes(source))
      : appearances.some((one) => isFedByScript(one) && !one.hasMediaKeys);
  const ranking = findings.ranking.filter((ranked) => ranked === leader || isOwnVideo(ranked));
  const players = ranking.map(playerFactsOf);
  // A player that runs files together has the length of only one at a time.
  const whole = parts && { durationSeconds: parts.renditions[0]?.durationSeconds };
  if (players[0]?.input === 'url') Object.assign(players[0], whole);
  const found = ranking.map((ranked, index) =>
    candidatesOf(ranked, index + 1, {
      pageUrl: url,
      player: players[index],
      joined: index ? undefined : parts?.renditions,
    }),
  );
  const views = ranking.flatMap(({ appearance, appearances }, index) =>
    leader.views?.some((view) => view.appearances === appearances)
      ? { appearance, candidates: found[index] ?? [] }
      : [],
  );
  const own =
    leader.appearance && views.length ? withLectureSound(found[0] ?? [], leader.appearance, views) : (found[0] ?? []);
  const candidates = [...own, ...found.slice(1).flat()];
  const [best] = own;
  const obstacle = obstacleOf(leader, own);
  if (obstacle || !best) throw obstacle;

  const videos = await Promise.all(
    ranking.map(async (ranked, index): Promise<Video> => {
      const player = players[index];
      if (player) await keepPlayer(player, ranked, frames, findings.realms);
      const video = await describeVideo(frames, findings.requests, ranked, index, leader, page?.image);
      return {
        ...video,
        player,
        ...(!index && { statedSeconds, statedChapters: chaptersInMetadata(page?.jsonLd ?? []), ...whole }),
      };
    }),
  );
  const frame = frames.frameWithId(leader.appearance?.frame);
  const inner = frame && frame !== frames.page.mainFrame() ? await pageText(frames, frame) : undefined;
  const selected = await selectedTitle(frames, findings.titleSelectors);
  const warnings = own.flatMap(({ problem, url }) =>
    problem
      ? `A rendition could not be read, and may be better than the one chosen: ${displayUrl(url)} (${problem.code}).`
      : [],
  );
  if (leader.appearance?.isFloating && !leader.appearance.isSound && !findings.hasUrlGlob && !findings.isChosen)
    warnings.push(FLOATING_WARNING);
  if (views.length)
    warnings.push(
      viewsWarning(
        own,
        views.flatMap(({ candidates: [first] }) => first ?? []),
      ),
    );
  if (
    leader.appearance?.isSound &&
    !findings.isChosen &&
    (await frames.with(frames.page.mainFrame(), (dom) => dom.evaluate(hasIdlePlayer, MIN_PLAYER_AREA)))
  )
    warnings.push(
      'Only a sound played, and the page also has a video player that did not start. Name its button with --play-selector, or play it yourself with --pick.',
    );
  const tied = videos.filter((video) => video.tied).length;
  if (tied)
    warnings.push(
      `${tied + 1} videos are equally likely, and the first was chosen. See them with -F, and choose with --video N, --video all or --pick.`,
    );
  return {
    url,
    ...chooseTitle({ url, selected, caption: videos[0]?.caption, pages: [page, inner].flatMap((text) => text ?? []) }),
    videos,
    candidates,
    best,
    playerStart: findings.playerStart,
    viewing: describeViewing(frames, findings, { video: videos[0], own, showsGate }),
    apis: leadingApis(findings.apis, own),
    warnings,
  };
}
