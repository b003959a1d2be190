import type { Clock } from '../../../base/clock';

/** RFC 8216 has a new segment appear within 1.5 target durations. We wait for three, or six reloads. */
const SILENT_RELOADS = 6;
const MIN_SILENCE_MS = 6000;

/** How long a live stream may bring nothing before it is taken to have ended. */
export const longestSilenceMs = (reloadMs: number): number => Math.max(MIN_SILENCE_MS, SILENT_RELOADS * reloadMs);

/** Where and when a segment was listed. */
export interface Listing {
  track: number;
  index: number;
  at: number;
}

/** Tells a live segment that is late from one that is gone. Encoders lag and clocks differ, so 404 often means "not yet". */
export class LiveEdge {
  /** By track, the index of the newest segment that has arrived. */
  readonly newest: number[] = [];
  private readonly clock: Clock;
  private patienceMs: number;
  /** Since the last arrival on the main track. */
  private firstMissing?: Listing;

  constructor(reloadMs: number, clock: Clock) {
    this.patienceMs = longestSilenceMs(reloadMs);
    this.clock = clock;
  }

  noteArrived(listing: Listing): void {
    if (this.isAhead(listing)) this.newest[listing.track] = listing.index;
  }

  noteMissing(listing: Listing): void {
    if (listing.track === 0 && !(this.firstMissing && this.isAhead(this.firstMissing))) this.firstMissing = listing;
  }

  /** Whether it lies beyond all of its track that has arrived. */
  isAhead({ track, index }: Listing): boolean {
    return index > (this.newest[track] ?? -1);
  }

  mayStillCome(listing: Listing): boolean {
    return this.isAhead(listing) && this.clock.now() - listing.at < this.patienceMs;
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
