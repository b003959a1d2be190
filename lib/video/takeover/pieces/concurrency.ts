const FIRST_CONNECTIONS = 4;
const WINDOW_MS = 200;
/** More connections have helped if they bring this much more. */
const GROWTH = 1.15;
/** A line that falls silent for this long in a window is not full, whatever the totals say. */
const IDLE_MS = 120;
const RETRY_GROWTH_MS = 3000;
const CALM_MS = 10_000;

/** Decides how many connections a download uses. */
export interface Concurrency {
  readonly connections: number;
  noteBytes(bytes: number, now: number): void;
  /** The server answered 429 or 503 while it was serving `others` more of our requests. */
  noteRefusal(others: number, now: number): void;
  review(now: number): void;
}

/** The rate of arriving bytes, a window at a time. */
export class RateMeter {
  private readonly windowMs: number;
  private readonly idleMs: number;
  private windowStart?: number;
  private windowBytes = 0;
  private lastByteAt = 0;
  private longestSilenceMs = 0;

  constructor(windowMs: number, idleMs: number) {
    this.windowMs = windowMs;
    this.idleMs = idleMs;
  }

  noteBytes(bytes: number, now: number): void {
    if (this.windowStart === undefined) this.windowStart = now;
    else this.longestSilenceMs = Math.max(this.longestSilenceMs, now - this.lastByteAt);
    this.windowBytes += bytes;
    this.lastByteAt = now;
  }

  /** Ends the window if it is due. `rate` is in bytes a millisecond, and `hasRoom` says that the line fell silent. */
  close(now: number): { rate: number; hasRoom: boolean } | undefined {
    if (this.windowStart === undefined || now - this.windowStart < this.windowMs) return undefined;
    const rate = this.windowBytes / (now - this.windowStart);
    const hasRoom = Math.max(this.longestSilenceMs, now - this.lastByteAt) >= this.idleMs;
    this.windowStart = undefined;
    this.windowBytes = 0;
    this.longestSilenceMs = 0;
    return { rate, hasRoom };
  }
}

/** More connections while that brings more, fewer when the server objects. */
export class ConcurrencyController implements Concurrency {
  connections: number;
  private readonly ceiling: number;
  private readonly meter = new RateMeter(WINDOW_MS, IDLE_MS);
  /** How things stood before the last increase, which is still on trial. */
  private before?: { connections: number; rate: number };
  private holdUntil = 0;
  private wasRefused = false;

  constructor(ceiling: number, first: number = FIRST_CONNECTIONS) {
    this.ceiling = ceiling;
    this.connections = Math.min(ceiling, first);
  }

  noteBytes(bytes: number, now: number): void {
    this.meter.noteBytes(bytes, now);
  }

  noteRefusal(others: number, now: number): void {
    this.connections = Math.max(1, Math.min(this.connections - 1, others));
    this.before = undefined;
    this.wasRefused = true;
    this.holdUntil = now + CALM_MS;
  }

  review(now: number): void {
    const window = this.meter.close(now);
    if (!window) return;
    const { rate, hasRoom } = window;
    const { before } = this;
    this.before = undefined;
    if (before && !hasRoom && rate < before.rate * GROWTH) {
      this.connections = before.connections;
      this.holdUntil = now + RETRY_GROWTH_MS;
    } else if (now >= this.holdUntil && this.connections < this.ceiling) {
      this.before = { connections: this.connections, rate };
      this.connections = Math.min(this.ceiling, this.wasRefused ? this.connections + 1 : this.connections * 2);
      if (this.wasRefused) this.holdUntil = now + CALM_MS;
    }
  }
}
