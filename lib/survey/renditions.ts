import type { Candidate, Rendition } from './types';

/** Which rendition of one video is best: by true picture size, then sound, then a plain file, then bit rate. */
export function compareRenditions(a: Rendition, b: Rendition): number {
  const merits = ({
    problem,
    hasVideo,
    width = 0,
    height = 0,
    hasAudio,
    kind,
    bitrate = 0,
    size = 0,
    requested,
  }: Rendition): number[] =>
    [!problem, hasVideo, width * height || height, hasAudio !== false, kind === 'file', bitrate, size, requested].map(
      Number,
    );
  const [first, second] = [merits(a), merits(b)];
  return first.map((merit, index) => (second[index] ?? 0) - merit).find(Boolean) ?? 0;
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
