import { drmError, ReeltakeError } from '../errors';
import { compareRenditions, numberCandidates } from '../survey/renditions';
import type { Candidate, Rendition } from '../survey/types';
import { displayUrl } from '../text/printable';
import type { Source } from './evidence';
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
  const [audio] = renditions
    .filter(({ kind, hasVideo, problem }) => kind === 'file' && !hasVideo && !problem)
    .sort(compareRenditions);
  const isSilent = ({ kind, hasVideo, hasAudio }: Rendition): boolean =>
    kind === 'file' && hasVideo && hasAudio === false;
  return renditions.map((one) =>
    audio && isSilent(one)
      ? { ...one, kind: 'dash', hasAudio: true, source: { type: 'pair', audio: audio.request }, size: undefined }
      : one,
  );
}

export function candidatesOf({ sources, appearance, appearances }: Ranked, video: number): Candidate[] {
  for (const { aliases, renditions = [] } of sources) {
    const played = appearances.some(({ src }) => aliases.includes(src));
    for (const rendition of renditions) rendition.played = played;
  }
  const renditions = withAudio(sources.flatMap(renditionsOf));
  // Where the header was out of reach, the player knows the size of what it is playing.
  const playing = sources.find(({ aliases }) => aliases.includes(appearance?.src ?? ''))?.renditions?.[0];
  if (playing?.kind === 'file' && !playing.height && appearance?.height) {
    Object.assign(playing, { height: appearance.height, durationSeconds: appearance.durationSeconds });
  }
  return numberCandidates(renditions, video);
}

/** Why the page's video cannot be saved. Another video is never saved instead. */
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
