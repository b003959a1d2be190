import type { Period, Segment } from '../plan/types';
import type { Batch, Packet } from './packets';

/** Timestamps and periods are rounded apart. */
const ROUNDING_SECONDS = 0.001;

/** Places one track's frames where their periods say, and leaves out those that a player would not show. */
export class ExactTimeline {
  readonly shifts: { segment: Segment; offset: number }[] = [];
  private readonly originSeconds: number;
  /** Frames after a dropped one depend on it, up to the next key frame. */
  private needsKey = true;
  private audioEnd = -Infinity;

  /** `originSeconds` is the time on the presentation's time line that becomes zero. */
  constructor(originSeconds: number) {
    this.originSeconds = originSeconds;
  }

  place({ segment, packets }: Batch): Packet[] {
    const { period } = segment;
    if (!period) return [];
    const offset = period.startSeconds - period.offsetSeconds;
    if (period !== this.shifts.at(-1)?.segment.period)
      this.shifts.push({ segment, offset: offset - this.originSeconds });
    const shown = packets.filter((packet) => this.shows(packet, packet.timestamp + offset, period));
    for (const packet of shown) packet.timestamp += offset - this.originSeconds;
    return shown;
  }

  private shows({ format, duration, isKey }: Packet, at: number, { startSeconds, endSeconds }: Period): boolean {
    if (format.kind === 'audio') {
      const middle = at + duration / 2;
      if (middle < Math.max(startSeconds, this.audioEnd) || middle >= endSeconds) return false;
      this.audioEnd = at + duration;
      return true;
    }
    const isInside = at >= startSeconds - ROUNDING_SECONDS && at < endSeconds - ROUNDING_SECONDS;
    this.needsKey = !isInside || (this.needsKey && !isKey);
    return !this.needsKey;
  }
}
