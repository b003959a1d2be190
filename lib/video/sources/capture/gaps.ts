import type { Interval } from './runs';
import type { MediaKind } from './timing';

/** What each kind covers, in order. */
export type Coverage = Map<MediaKind, Interval[]>;

export interface Gap extends Interval {
  /** Undefined where neither kind has anything. */
  kind?: MediaKind;
  place: 'start' | 'middle' | 'end';
  /** A whole video may well have it, so it is only warned of. */
  isSlight: boolean;
}

/** Tracks start and end a little apart, and a stated length is rounded. */
const EDGE_SECONDS = 1;
/** Players jump a gap this short, and sources have them. */
const SLIGHT_GAP_SECONDS = 0.5;
/** By this much one track may start late or end early. */
const SLIGHT_EDGE_SECONDS = 5;

export function extentOf(coverage: Coverage): Interval {
  const all = [...coverage.values()].flat();
  if (!all.length) return { start: 0, end: 0 };
  return { start: Math.min(...all.map(({ start }) => start)), end: Math.max(...all.map(({ end }) => end)) };
}

function gapsOf(kind: MediaKind, covered: Interval[], whole: Interval): Gap[] {
  const edge = (place: Gap['place'], start: number, end: number): Gap[] =>
    end - start > EDGE_SECONDS ? [{ kind, place, start, end, isSlight: end - start <= SLIGHT_EDGE_SECONDS }] : [];
  const between = covered.slice(1).map(({ start: end }, index): Gap => {
    const start = covered[index]?.end ?? end;
    return { kind, place: 'middle', start, end, isSlight: end - start <= SLIGHT_GAP_SECONDS };
  });
  const [first, last] = [covered[0]?.start ?? whole.end, covered.at(-1)?.end ?? whole.end];
  return [...edge('start', whole.start, first), ...between, ...edge('end', last, whole.end)];
}

/** What the timestamps show to be missing, in order. `statedSeconds` is the length that the page gave its player. */
export function findGaps(coverage: Coverage, statedSeconds: number | undefined): Gap[] {
  const whole = extentOf(coverage);
  const gaps = [...coverage].flatMap(([kind, covered]) => gapsOf(kind, covered, whole));
  // A timeline need not start at zero, so one that holds the stated length lacks nothing at either end.
  if (whole.end - whole.start < (statedSeconds ?? Infinity) - EDGE_SECONDS) {
    if (whole.start > EDGE_SECONDS)
      gaps.push({
        place: 'start',
        start: 0,
        end: whole.start,
        isSlight: !statedSeconds || whole.start <= 2 * EDGE_SECONDS,
      });
    if (statedSeconds && whole.end < statedSeconds - EDGE_SECONDS)
      gaps.push({ place: 'end', start: whole.end, end: statedSeconds, isSlight: false });
  }
  return gaps.sort((a, b) => a.start - b.start);
}

/** As in "the sound from 32.0 s to 34.0 s". */
export function describeGap({ kind, start, end }: Gap): string {
  const what = kind ? { video: 'the picture', audio: 'the sound' }[kind] : 'everything';
  return `${what} from ${start.toFixed(1)} s to ${end.toFixed(1)} s`;
}
