import type { Clock } from '../../../base/clock';
import type { Resource, Segment } from '../../plan/types';

/** RFC 8216 has a new segment appear within 1.5 target durations. We wait for three, or six reloads. */
const SILENT_RELOADS = 6;
const MIN_SILENCE_MS = 6000;

/** How long a live stream may bring nothing before it is taken to have ended. */
export const longestSilenceMs = (reloadMs: number): number => Math.max(MIN_SILENCE_MS, SILENT_RELOADS * reloadMs);

interface Listing {
  track: number;
  index: number;
  at: number;
}

/** Tells a live segment that is late from one that is gone. Encoders lag and clocks differ, so 404 often means "not yet". */
export class LiveEdge {
  private readonly clock: Clock;
  private patienceMs: number;
  private readonly listings = new Map<string, Listing>();
  private readonly newestArrived: number[] = [];
  /** Since the last arrival on the main track. */
  private firstMissing?: Resource;

  constructor(reloadMs: number, clock: Clock) {
    this.patienceMs = longestSilenceMs(reloadMs);
    this.clock = clock;
  }

  noteListed(track: number, { id, index }: Segment): void {
    this.listings.set(id, { track, index, at: this.clock.now() });
  }

  async watch(resource: Resource, job: Promise<boolean>): Promise<void> {
    // A failure reaches whoever waits for the segment's bytes.
    const exists = await job.catch(() => false);
    const listing = this.listings.get(resource.id);
    if (!listing || !this.isAhead(resource)) return;
    if (exists) this.newestArrived[listing.track] = listing.index;
    else if (listing.track === 0 && !(this.firstMissing && this.isAhead(this.firstMissing)))
      this.firstMissing = resource;
  }

  /** Whether it lies beyond all of its track that has arrived. */
  isAhead({ id }: Resource): boolean {
    const listing = this.listings.get(id);
    return listing !== undefined && listing.index > (this.newestArrived[listing.track] ?? -1);
  }

  mayStillCome(resource: Resource): boolean {
    return this.isAhead(resource) && this.clock.now() - (this.listings.get(resource.id)?.at ?? 0) < this.patienceMs;
  }

  stopWaiting(): void {
    this.patienceMs = 0;
  }

  get hasStoppedWaiting(): boolean {
    return this.patienceMs === 0;
  }

  /** A segment of the main track never came, and nor did any after it. */
  get hasDriedUp(): boolean {
    return this.firstMissing !== undefined && this.isAhead(this.firstMissing) && !this.mayStillCome(this.firstMissing);
  }
}
