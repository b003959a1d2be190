import type { FeedSegment, FeedTrack } from './feed';
import type { Batch, Packet } from './packets';
import type { ExactTimeline } from './timing/exact-timeline';
import type { Timeline } from './timing/timeline';

/** Merges two lists by time, keeping each one's own order. Takes from `audioPackets` only what is due. */
function interleave(leadPackets: Packet[], audioPackets: Packet[]): Packet[] {
  const merged: Packet[] = [];
  let taken = 0;
  for (const packet of leadPackets) {
    for (let next = audioPackets[taken]; next && next.timestamp <= packet.timestamp; next = audioPackets[++taken])
      merged.push(next);
    merged.push(packet);
  }
  audioPackets.splice(0, taken);
  return merged;
}

/** A sound track of its own, which is read in step with the main track. */
export class Follower {
  readonly track: FeedTrack;
  /** Its next batch, not yet placed. */
  next?: Batch;
  timeline?: Timeline | ExactTimeline;
  private readonly batches: AsyncGenerator<Batch, undefined>;
  private readonly extra: number;
  private placed: Packet[] = [];

  /** `extra` is 0 for the file's first sound. */
  constructor(track: FeedTrack, batches: AsyncGenerator<Batch, undefined>, extra: number) {
    this.track = track;
    this.batches = batches;
    this.extra = extra;
  }

  async advance(): Promise<void> {
    this.next = (await this.batches.next()).value;
    for (const { format } of (this.extra && this.next?.packets) || []) Object.assign(format, { extra: this.extra });
  }

  /** Puts in among the main track's placed packets the sound that is due by their end. */
  async join(packets: Packet[], lead: FeedSegment, main: FeedTrack): Promise<Packet[]> {
    const reach = packets.at(-1)?.timestamp ?? 0;
    // Audio takes its offset from the video, so it is placed only after the video of the same time.
    const coveredSeconds = lead.startSeconds + (lead.durationSeconds || Infinity);
    const isDue = ({ segment }: Batch): boolean =>
      segment.startSeconds + Math.min(0.5, segment.durationSeconds / 2) <= coveredSeconds &&
      (segment.discontinuity <= lead.discontinuity ||
        !main.segments.some((own) => own.discontinuity === segment.discontinuity));
    while (this.next && isDue(this.next) && (this.placed.at(-1)?.timestamp ?? -Infinity) <= reach) {
      this.placed = this.placed.concat(this.timeline?.place(this.next) ?? []);
      await this.advance();
    }
    return interleave(packets, this.placed);
  }

  /** What is left when the main track has ended. */
  async *rest(): AsyncGenerator<Packet[]> {
    yield this.placed.splice(0);
    for (; this.next; await this.advance()) yield this.timeline?.place(this.next) ?? [];
  }

  async close(): Promise<void> {
    await this.batches.return(undefined);
  }
}
