import type { Stretch } from './timing';

export interface Interval {
  start: number;
  end: number;
}

/** Stretches that were appended one after another, and can be decoded from `start` on. */
export interface Run extends Interval {
  stretches: [Stretch, ...Stretch[]];
  lastStart: number;
}

/** Timestamps are rounded, and a container may misstate a frame's duration. */
const SEAM_SECONDS = 0.005;
const SMALLEST_GAP_SECONDS = 0.1;

/** As in MSE, a step of less than two frames is no gap. */
const seamOf = ({ stepSeconds }: Stretch): number =>
  Math.max(SMALLEST_GAP_SECONDS, Math.min(stepSeconds, 1) - SEAM_SECONDS);
const areaOf = ({ stretches: [{ width, height }] }: Run): number => width * height;

/** All that a player was given of one kind, in whatever order and however often. */
export class Runs {
  /** What they cover, in order. */
  covered: Interval[] = [];
  private readonly all: Run[] = [];
  private open?: Run;

  add(stretch: Stretch): void {
    const { open } = this;
    const { start, end, lastStart, keyStart, startsWithKey, piece } = stretch;
    const last = open?.stretches.at(-1);
    // Reordered frames that come one to a fragment start before or well after the last one's end.
    const isNear = open && start > open.start && Math.abs(start - open.end) < Math.max(0.25, 5 * stretch.stepSeconds);
    const isRepeat = open?.stretches.slice(-32).some((other) => other.start === start);
    if (open && isNear && !isRepeat && !startsWithKey && last?.piece.init === piece.init) {
      open.stretches.push(stretch);
      Object.assign(open, { end: Math.max(open.end, end), lastStart: Math.max(open.lastStart, lastStart) });
    } else {
      // Frames that follow no key frame cannot be decoded, so the browser drops them too.
      this.open = keyStart === undefined ? undefined : { start: keyStart, end, lastStart, stretches: [stretch] };
      if (this.open) this.all.push(this.open);
    }
    if (this.open) this.cover(this.open, seamOf(stretch));
  }

  /** One run for each moment: of those that start there, the largest picture. A run ends where the next one starts. */
  choose(): Run[] {
    const waiting = this.all.toSorted((a, b) => b.start - a.start).map((run, order) => ({ run, order }));
    const chosen: Run[] = [];
    let open: typeof waiting = [];
    for (let reach = -Infinity; ; ) {
      open = open.filter(({ run }) => run.end > reach + SEAM_SECONDS);
      const nextStart = waiting.at(-1)?.run.start ?? Infinity;
      const from = open.length ? reach : Math.max(reach, nextStart);
      if (from === Infinity) return chosen;
      while ((waiting.at(-1)?.run.start ?? Infinity) <= from + SEAM_SECONDS) open.push(...waiting.splice(-1));
      const lateness = ({ start }: Run): number => Math.min(0, start - from + SEAM_SECONDS);
      const [best] = open
        .filter(({ run }) => run.end > reach + SEAM_SECONDS)
        .sort(
          (a, b) =>
            lateness(b.run) - lateness(a.run) ||
            areaOf(b.run) - areaOf(a.run) ||
            b.run.end - a.run.end ||
            a.order - b.order,
        );
      if (!best) continue;
      while ((chosen.at(-1)?.start ?? -Infinity) >= best.run.start) chosen.pop();
      chosen.push(best.run);
      reach = best.run.end;
    }
  }

  private cover({ start, end }: Interval, seamSeconds: number): void {
    const touches = (other: Interval): boolean => other.start <= end + seamSeconds && start <= other.end + seamSeconds;
    const joined = this.covered
      .filter(touches)
      .reduce((sum, other) => ({ start: Math.min(sum.start, other.start), end: Math.max(sum.end, other.end) }), {
        start,
        end,
      });
    this.covered = [...this.covered.filter((other) => !touches(other)), joined].sort((a, b) => a.start - b.start);
  }
}
