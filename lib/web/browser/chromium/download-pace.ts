import { setTimeout as delay } from 'node:timers/promises';

/** A few may follow at once, so that probes are not slowed, but never ten in a second. */
const BURST = { downloads: 3, ms: 375 };

/** Chromium silently drops a frame's downloads past ten a second, of whatever kind. */
export class DownloadPace {
  private readonly startedAt: number[] = [];

  async ready(): Promise<void> {
    const waitMs = (): number => (this.startedAt.at(-BURST.downloads) ?? -Infinity) + BURST.ms - performance.now();
    while (waitMs() > 0) await delay(waitMs());
  }

  noteStart(): void {
    this.startedAt.push(performance.now());
    if (this.startedAt.length > BURST.downloads) this.startedAt.shift();
  }
}
