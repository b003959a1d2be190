import { ReeltakeError } from '../../base/errors';
import { printable, shorten } from '../../base/text/printable';

/** Both ends are included. They count from 1, or from the end if negative. */
interface Slice {
  start?: number;
  stop?: number;
  step: number;
}

const SLICE = /^([+-]?\d+)?(?:([:-])([+-]?\d+|inf(?:inite)?)?(?::([+-]?\d+)?)?)?$/;

/** Reads yt-dlp's `-I`: indexes and `START:STOP:STEP` or `START-STOP` ranges, with commas between them. */
export function parseItems(text: string): Slice[] {
  return text.split(',').map((part) => {
    const [whole, start, range, stop, step = '1'] = SLICE.exec(part.trim()) ?? [];
    if (!whole || whole === '-' || !Number(step) || (!range && !Number(start)))
      throw new ReeltakeError(
        'bad-input',
        `"${shorten(printable(text), 60)}" is not a list of playlist items. Count from 1, as in 3, 1:5, 1,4,7:, -3: or ::-1.`,
      );
    const last = range ? stop : start;
    return {
      start: start === undefined ? undefined : Number(start),
      stop: last === undefined || last.startsWith('inf') ? undefined : Number(last),
      step: Number(step),
    };
  });
}

/** The indexes that `text` picks from a list of `count`, in the order asked for and each once. */
export function pickIndexes(text: string, count: number): number[] {
  const fromStart = (index: number): number => (index < 0 ? count + 1 + index : index);
  const picked = parseItems(text).flatMap(({ start, stop, step }) => {
    const first = fromStart(start ?? (step > 0 ? 1 : count));
    const last = fromStart(stop ?? (step > 0 ? count : 1));
    const all = Array.from({ length: count }, (_, index) => (step > 0 ? index + 1 : count - index));
    return all.filter(
      (index) => (index - first) * step >= 0 && (last - index) * step >= 0 && (index - first) % step === 0,
    );
  });
  return [...new Set(picked)];
}

/** Refuses a bad choice before anything is fetched. */
export function checkPlaylistChoice(items: string, video: number | 'all' | undefined): void {
  parseItems(items);
  if (video !== undefined)
    throw new ReeltakeError(
      'bad-input',
      '--video picks among the videos of one survey, not of a playlist. Use -I instead.',
    );
}
