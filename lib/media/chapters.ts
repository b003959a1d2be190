import { printable } from '../base/text/printable';
import type { Stretch } from './stretch';
import { timeWithout } from './stretch';

export interface Chapter extends Stretch {
  title: string;
}

/** Shorter than this, what a cut leaves of a chapter is only the rounding of its edge. */
const SLIVER_SECONDS = 0.1;

/** In order and without overlap, on the time line of a file that lasts `seconds` and lacks the `removed` stretches. */
export function placeChapters(chapters: Chapter[], removed: Stretch[], seconds = Infinity): Chapter[] {
  const moved = (time: number): number =>
    Math.round(1000 * Math.min(seconds, timeWithout(removed, Math.min(time, Number.MAX_SAFE_INTEGER / 1e9)))) / 1000;
  return chapters
    .filter(({ start, end }) => start >= 0 && end > start)
    .sort((a, b) => a.start - b.start)
    .map(({ start, end, title }, index, all) => ({
      start: moved(start),
      end: moved(Math.min(end, all[index + 1]?.start ?? Infinity)),
      title: printable(title.replace(/\s+/g, ' ')).trim().slice(0, 1000) || `Chapter ${index + 1}`,
    }))
    .filter(({ start, end }) => end - start >= SLIVER_SECONDS);
}
