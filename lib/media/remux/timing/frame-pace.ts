import type { FeedSegment } from '../feed';

const LONGEST_FRAME_SECONDS = 10;
const REMEMBERED_STEPS = 8;

export const varies = (shortest: number, longest: number): boolean => longest >= shortest * 1.5;

/** How long frames last, judged by the steps between their decode times. TS states no durations. */
export class FramePace {
  /** The shortest recent step. A long one is a still, and with reordering not even this frame's. */
  frameSeconds = 1 / 30;
  private readonly steps: number[] = [];
  private lastVaried?: FeedSegment;

  note(step: number, segment: FeedSegment): void {
    if (step <= 0) return;
    const last = this.steps.at(-1) ?? step;
    if (varies(Math.min(last, step), Math.max(last, step))) this.lastVaried = segment;
    if (step >= LONGEST_FRAME_SECONDS) return;
    if (this.steps.push(step) > REMEMBERED_STEPS) this.steps.shift();
    this.frameSeconds = Math.min(...this.steps);
  }

  variedIn(segment: FeedSegment | undefined): boolean {
    return segment !== undefined && segment === this.lastVaried;
  }
}
