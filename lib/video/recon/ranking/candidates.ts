import { drmError, ReeltakeError } from '../../../base/errors';
import { displayUrl } from '../../../base/text/printable';
import { differencesFrom } from '../../survey/agreement';
import { captureRendition } from '../../survey/capture';
import { compareRenditions, numberCandidates } from '../../survey/renditions';
import type { Candidate, PlayerFacts, Rendition } from '../../survey/types';
import { feedersOf } from '../page/feeders';
import { isFedByScript, isStream, type Source } from './evidence';
import type { Ranked } from './rank';

function renditionsOf({ renditions, error, request, requestedBy }: Source): Rendition[] {
  if (!error) return renditions ?? [];
  const problem = { code: error.code, message: error.message };
  return [
    {
      kind: 'file',
      source: { type: 'file' },
      url: request.url,
      request,
      hasVideo: true,
      requested: Boolean(requestedBy),
      problem,
    },
  ];
}

/** A player that joins a silent picture file and a sound file itself leaves us to do the same. */
function withAudio(renditions: Rendition[]): Rendition[] {
  const audios = renditions
    .filter(({ kind, hasVideo, problem }) => kind === 'file' && !hasVideo && !problem)
    .sort(compareRenditions);
  // Sound of about the same size as what played is another language, not a better rendition.
  const isAsGood = ({ played, size = 0 }: Rendition): unknown => played && size * 1.15 >= (audios[0]?.size ?? 0);
  const audio = audios.find(isAsGood) ?? audios[0];
  const isSilent = ({ kind, hasVideo, hasAudio, live }: Rendition): boolean =>
    kind === 'file' && hasVideo && hasAudio === false && !live;
  return renditions.map((one) =>
    audio && isSilent(one)
      ? { ...one, kind: 'dash', hasAudio: true, source: { type: 'pair', audio: audio.request }, size: undefined }
      : one,
  );
}

/** Marks what falls short of the player. An element that was given a file's URL plays just those bytes. */
function compared(rendition: Rendition, player: PlayerFacts | undefined): Rendition {
  const { kind, played, hasVideo } = rendition;
  if (!hasVideo || (played && (kind !== 'file' || player?.input === 'url') && rendition.source.type !== 'pair'))
    return rendition;
  const found = differencesFrom(player, rendition).filter((one) => one.kind !== 'smaller');
  return found.length ? { ...rendition, differences: found.map(({ text }) => text) } : rendition;
}

/** A player with no length that has been fed all of a file, and is still open, may be waiting for the next. */
function mayBePiece(
  { kind, played, live, durationSeconds = Infinity }: Rendition,
  { minSeconds = 0 }: PlayerFacts,
): boolean {
  return kind === 'file' && Boolean(played) && !live && durationSeconds < minSeconds + 0.5;
}

/** The feed itself is offered where no URL gives what it holds. */
function withCapture(renditions: Rendition[], { appearances }: Ranked, { player, pageUrl }: Showing): Rendition[] {
  const isProtected =
    appearances.some(({ hasMediaKeys }) => hasMediaKeys) ||
    renditions.some(({ problem }) => problem?.code === 'drm' || problem?.code === 'replay-miss');
  if (!player || isProtected || !appearances.some(isFedByScript)) return renditions;
  const isWhole = (one: Rendition): boolean =>
    !one.problem &&
    !one.differences &&
    (one.played ? one.hasVideo || !player.height : !differencesFrom(player, one).length) &&
    !mayBePiece(one, player);
  if (renditions.some(isWhole)) return renditions;
  const doubted = renditions.map((one) =>
    mayBePiece(one, player) ? { differences: ['may be one piece of several'], ...one } : one,
  );
  return [captureRendition(pageUrl, player), ...doubted];
}

/** How a video was shown. */
export interface Showing {
  pageUrl: string;
  player?: PlayerFacts;
  /** Its renditions, if it is stored as several files. */
  joined?: Rendition[];
}

export function candidatesOf(ranked: Ranked, video: number, showing: Showing): Candidate[] {
  const { sources, appearance, appearances } = ranked;
  if (showing.joined) return numberCandidates(showing.joined, video);
  const feeders = appearances.flatMap((one) => feedersOf(one, sources));
  const own = sources.flatMap((source) => {
    const isFed =
      feeders.includes(source) || (isStream(source) && source.requestedBy && appearances.some(isFedByScript));
    const played = Boolean(isFed) || appearances.some(({ src }) => source.aliases.includes(src));
    return renditionsOf(source).map((rendition) => Object.assign(rendition, { played }));
  });
  // Where the header was out of reach, the player knows the size of what it is playing.
  const playing = sources.find(({ aliases }) => aliases.includes(appearance?.src ?? ''))?.renditions?.[0];
  if (playing?.kind === 'file' && !playing.height && appearance?.height) {
    Object.assign(playing, { height: appearance.height, durationSeconds: appearance.durationSeconds });
  }
  const renditions = withAudio(own).map((rendition) => compared(rendition, showing.player));
  return numberCandidates(withCapture(renditions, ranked, showing), video);
}

/** Why the page's video cannot be saved. Another video is never saved instead. */
export function obstacleOf({ appearance }: Ranked, [best]: Candidate[]): ReeltakeError | undefined {
  if (best?.problem) return new ReeltakeError(best.problem.code, best.problem.message);
  if (best && !best.differences) return undefined;
  if (appearance?.hasMediaKeys) return drmError('Encrypted Media Extensions');
  if (best) return undefined;
  const advice = 'If you know its manifest or file, pass that address';
  if (appearance?.src.startsWith('blob:') && !appearance.errorCode) {
    return new ReeltakeError(
      'unsupported',
      `The page's script has fed its player nothing that plays, and no manifest or whole file was seen. ${advice}.`,
    );
  }
  return new ReeltakeError(
    'no-video',
    `The player's source, ${displayUrl(appearance?.src ?? '')}, is not a video. ${advice}.`,
  );
}
