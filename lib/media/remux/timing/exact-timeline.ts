import type { Period } from '../feed';
import type { Batch, Packet } from '../packets';
import type { Shift } from './timeline';
import { Trimmer, type Window } from './trimmer';

/** Places a captured track's frames just where the player put them. */
export class ExactTimeline {
  readonly shifts: Shift[] = [];
  private readonly originSeconds: number;
  private readonly trimmer = new Trimmer();
  private current?: { period: Period; window: Window };

  /** `originSeconds` is the time on the player's time line that becomes zero. */
  constructor(originSeconds: number) {
    this.originSeconds = originSeconds;
  }

  place({ segment, packets }: Batch): Packet[] {
    const { period } = segment;
    if (!period) return [];
    const { originSeconds } = this;
    const offset = period.startSeconds - period.offsetSeconds - originSeconds;
    if (period !== this.current?.period) {
      this.shifts.push({ segment, offset });
      const window = { start: period.startSeconds - originSeconds, end: period.endSeconds - originSeconds };
      this.current = { period, window };
    }
    for (const packet of packets) packet.timestamp += offset;
    return this.trimmer.cut(packets, this.current.window);
  }
}
