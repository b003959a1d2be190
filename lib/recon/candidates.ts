import { drmError, ReeltakeError } from '../errors';
import { displayUrl } from '../text/printable';
import type { Source } from './evidence';
import { compareRenditions, type Ranked } from './rank';
import type { Candidate, Rendition } from './types';

function renditionsOf({ renditions, error, request, requestedBy }: Source): Rendition[] {
  if (!error) return renditions ?? [];
  const problem = { code: error.code, message: error.message };
  return [{ kind: 'file', url: request.url, request, hasVideo: true, requested: Boolean(requestedBy), problem }];
}

/** A player that joins a silent picture file and a sound file itself leaves us to do the same. */
function withSound(renditions: Rendition[]): Rendition[] {
  const [sound] = renditions
    .filter(({ kind, hasVideo, problem }) => kind === 'file' && !hasVideo && !problem)
    .sort(compareRenditions);
  const isSilent = ({ kind, hasVideo, hasAudio }: Rendition): boolean =>
    kind === 'file' && hasVideo && hasAudio === false;
  return renditions.map((one) =>
    sound && isSilent(one) ? { ...one, kind: 'dash', hasAudio: true, audio: sound.request, size: undefined } : one,
  );
}

/** Best first, with ids such as `720p`, `hls-1080p` and, for a second video, `v2-360p`. */
export function numberCandidates(renditions: Rendition[], video: number): Candidate[] {
  const counts = new Map<string, number>();
  return renditions.toSorted(compareRenditions).map((rendition) => {
    const { kind, hasVideo, height, language } = rendition;
    const size = hasVideo ? (height ? `${height}p` : 'video') : 'audio';
    const tag = hasVideo ? '' : language?.replace(/[^\w-]/g, '');
    const name = [video > 1 && `v${video}`, kind !== 'file' && kind, size, tag].filter(Boolean).join('-');
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return { ...rendition, id: count > 1 ? `${name}-${count}` : name, video };
  });
}

export function candidatesOf({ sources, appearance, appearances }: Ranked, video: number): Candidate[] {
  for (const { aliases, renditions = [] } of sources) {
    const played = appearances.some(({ src }) => aliases.includes(src));
    for (const rendition of renditions) rendition.played = played;
  }
  const renditions = withSound(sources.flatMap(renditionsOf));
  // Where the header was out of reach, the player knows the size of what it is playing.
  const playing = sources.find(({ aliases }) => aliases.includes(appearance?.src ?? ''))?.renditions?.[0];
  if (playing?.kind === 'file' && !playing.height && appearance?.height) {
    Object.assign(playing, { height: appearance.height, durationSeconds: appearance.durationSeconds });
  }
  return numberCandidates(renditions, video);
}

/** Why the page's video cannot be saved. A lesser video is never offered in its place. */
export function obstacleOf({ appearance }: Ranked, [best]: Candidate[]): ReeltakeError | undefined {
  if (best?.problem) return new ReeltakeError(best.problem.code, best.problem.message);
  if (best) return undefined;
  if (appearance?.hasMediaKeys) return drmError('Encrypted Media Extensions');
  const advice = 'If you know its manifest or file, pass that address';
  if (appearance?.src.startsWith('blob:') && !appearance.errorCode) {
    return new ReeltakeError(
      'unsupported',
      `The page's script feeds its player, and no manifest or whole file was seen. ${advice}.`,
    );
  }
  return new ReeltakeError(
    'no-video',
    `The player's source, ${displayUrl(appearance?.src ?? '')}, is not a video. ${advice}.`,
  );
}
