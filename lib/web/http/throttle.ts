import type { Clock } from '../../base/clock';

const BURST_MS = 100;

/** Shares one rate among any number of connections. */
export class Throttle {
  private readonly bytesPerMs: number;
  private readonly clock: Clock;
  private freeAt: number;

  constructor(bytesPerSecond: number, clock: Clock) {
    this.bytesPerMs = bytesPerSecond / 1000;
    this.clock = clock;
    this.freeAt = clock.now();
  }

  /** Resolves when these bytes have been paid for. */
  async pass(bytes: number, signal?: AbortSignal): Promise<void> {
    const now = this.clock.now();
    this.freeAt = Math.max(this.freeAt, now - BURST_MS) + bytes / this.bytesPerMs;
    if (this.freeAt > now) await this.clock.sleep(this.freeAt - now, signal);
  }
}
