import { ReeltakeError } from '../../base/errors';
import type { Candidate, Rendition } from './types';

/** Which rendition of one video is best: an ordinary one, then one like what played, then by true picture size, then sound, then a plain file, then bit rate. */
export function compareRenditions(a: Rendition, b: Rendition): number {
  const merits = ({
    problem,
    purpose,
    differences,
    hasVideo,
    width = 0,
    height = 0,
    hasAudio,
    kind,
    bitrate = 0,
    size = 0,
    requested,
  }: Rendition): number[] =>
    [
      !problem,
      hasVideo,
      !purpose,
      !differences,
      width * height || height,
      hasAudio !== false,
      kind === 'file',
      bitrate,
      size,
      requested,
    ].map(Number);
  const [first, second] = [merits(a), merits(b)];
  return first.map((merit, index) => (second[index] ?? 0) - merit).find(Boolean) ?? 0;
}

/** Best first, with ids such as `720p`, `hls-1080p` and, for a second video, `v2-360p`. */
export function numberCandidates(renditions: Rendition[], video: number): Candidate[] {
  const counts = new Map<string, number>();
  return renditions.toSorted(compareRenditions).map((rendition) => {
    const { kind, hasVideo, height, language, purpose } = rendition;
    const size = hasVideo ? (height ? `${height}p` : 'video') : 'audio';
    const tag = hasVideo ? '' : language?.replace(/[^\w-]/g, '');
    const name = [video > 1 && `v${video}`, kind !== 'file' && kind, size, tag, purpose].filter(Boolean).join('-');
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    const { source } = rendition;
    const aliases =
      source.type === 'pair' ? { audio: source.audio } : 'playerRequests' in source ? { stream: source } : {};
    return { ...rendition, ...aliases, id: count > 1 ? `${name}-${count}` : name, video };
  });
}

/** Measuring may fail on one run and work on the next, so resume and renewal must not depend on it. */
export function withoutMeasurements(candidate: Candidate): Candidate {
  const isMeasured = candidate.source.type === 'hls' && candidate.source.measured;
  return isMeasured ? { ...candidate, width: undefined, height: undefined, hasVideo: true } : candidate;
}

/** The candidate of a later survey that continues `old`. It keeps the number that the video had. */
export function sameRendition(candidates: Candidate[], old: Candidate): Candidate {
  const fields = ['kind', 'hasVideo', 'width', 'height', 'purpose'] as const;
  const alike = candidates.filter(
    (one) =>
      one.source.type === old.source.type &&
      fields.every((field) => withoutMeasurements(one)[field] === withoutMeasurements(old)[field]),
  );
  const found =
    alike.find(({ size }) => size && size === old.size) ??
    alike.find(({ id, bitrate }) => id === old.id && bitrate === old.bitrate) ??
    alike.find(({ bitrate }) => bitrate === old.bitrate) ??
    alike.find(({ id }) => id === old.id) ??
    alike[0];
  const problem = (found ?? candidates.find(({ problem }) => problem))?.problem;
  if (problem) throw new ReeltakeError(problem.code, problem.message);
  if (found) return { ...found, video: old.video, language: old.language, chosenAudio: old.chosenAudio };
  throw new ReeltakeError(
    'incomplete',
    `The page no longer offers the rendition ${old.id}. Run the command again, or choose another with -f.`,
  );
}
