import { MIB } from '../../../base/limits';
import { type Concurrency, RateMeter } from './concurrency';

/** A rate that grows by less than this from one window to the next has left TCP's slow start. */
const LEVEL = 1.3;
const GROWTH = 1.2;
const STEP = 4;
/** A new connection needs about this many round trips for its handshakes and slow start. */
const SETTLING_ROUND_TRIPS = 12;
/** Until then it has brought next to nothing. */
const OPENING_ROUND_TRIPS = 4;
const RETRY_GROWTH_MS = 10_000;
/** How long the pieces of added connections last at the present rate: while they are on trial, and after. */
const SHARE_MS = { onTrial: 200, proved: 2000 };

/** An increase that has yet to prove itself, and how things stood before it. */
interface Trial {
  connections: number;
  rate: number;
  /** The best rate that owes nothing to the added connections. */
  unaidedRate: number;
  startedAt: number;
}

/**
 * Decides how many connections one file gets over a long line. One that is warm fills most lines, and each new one costs
 * a handshake and a slow start, so more are tried only once its rate is level and there is time left to gain.
 */
export class LongLineController implements Concurrency {
  connections = 1;
  private readonly ceiling: number;
  private readonly openingMs: number;
  private readonly settlingMs: number;
  private readonly meter: RateMeter;
  private readonly bytesLeft: () => number;
  private rate = 0;
  private trial?: Trial;
  private holdUntil = 0;

  constructor(ceiling: number, roundTripMs: number, bytesLeft: () => number) {
    this.ceiling = ceiling;
    this.openingMs = OPENING_ROUND_TRIPS * roundTripMs;
    this.settlingMs = SETTLING_ROUND_TRIPS * roundTripMs;
    this.meter = new RateMeter(Math.max(200, 3 * roundTripMs), Math.max(120, 3 * roundTripMs));
    this.bytesLeft = bytesLeft;
  }

  /** The most that an added connection takes from the end of another's piece. */
  get shareBytes(): number {
    const isProved = (this.trial?.connections ?? this.connections) > 1;
    return Math.max(MIB, Math.round(this.rate * SHARE_MS[isProved ? 'proved' : 'onTrial']));
  }

  noteBytes(bytes: number, now: number): void {
    this.meter.noteBytes(bytes, now);
  }

  noteRefusal(others: number): void {
    this.connections = Math.max(1, Math.min(this.connections - 1, others));
    this.trial = undefined;
    this.holdUntil = Infinity;
  }

  review(now: number): void {
    const window = this.meter.close(now);
    if (!window) return;
    const { rate, hasRoom } = window;
    const { trial } = this;
    const isLevel = !trial && rate < this.rate * LEVEL;
    // The rate also rises when the page's player leaves the line, and that is no credit to connections that are still opening.
    if (trial && now < trial.startedAt + this.openingMs) trial.unaidedRate = Math.max(trial.unaidedRate, rate);
    const hasHelped = trial && (hasRoom || rate >= trial.unaidedRate * GROWTH);
    // The first connection may have had a lull, so its better window is the one to beat.
    const toBeat = isLevel ? Math.min(Math.max(rate, this.rate), rate * LEVEL) : rate;
    this.rate = rate;
    if (trial && !hasHelped && now < trial.startedAt + this.settlingMs) return;
    this.trial = undefined;
    if (trial && !hasHelped) {
      this.connections = trial.connections;
      this.holdUntil = now + RETRY_GROWTH_MS;
    }
    // Each added connection brought nearly as much as the first, so the server caps them.
    const isCapped = trial && rate > 0.8 * STEP * trial.rate;
    const mayGrow = (isCapped || hasRoom || isLevel) && now >= this.holdUntil && this.connections < this.ceiling;
    if (!mayGrow || this.bytesLeft() < rate * 2 * this.settlingMs) return;
    this.trial = { connections: this.connections, rate: toBeat, unaidedRate: toBeat, startedAt: now };
    this.connections = Math.min(this.ceiling, this.connections * STEP);
  }
}
