import type { BrowserContext } from '@playwright/test';
import { systemClock } from '../../base/clock';
import { KIB } from '../../base/limits';
import { BandwidthCap } from '../browser/chromium/bandwidth';
import { browserConnectionError, FAILURE_TEXT } from '../browser/chromium/net-errors';
import { Throttle } from '../http/throttle';
import type { Middleware } from '../http/types';

/** The state of the line itself, for pages and lanes alike: up or down, and how wide. */
export class Link {
  private readonly cap = new BandwidthCap();
  private context?: BrowserContext;
  private isOffline = false;
  private bytesPerSecond?: number;
  private throttle?: Throttle;

  async watch(context: BrowserContext): Promise<void> {
    this.context = context;
    context.on('page', (page) => this.bytesPerSecond && void this.cap.set(page, this.bytesPerSecond));
    if (this.isOffline) await context.setOffline(true);
  }

  async setOffline(isOffline: boolean): Promise<void> {
    this.isOffline = isOffline;
    await this.context?.setOffline(isOffline);
  }

  async setBandwidth(bytesPerSecond: number | undefined): Promise<void> {
    this.bytesPerSecond = bytesPerSecond;
    this.throttle = bytesPerSecond ? new Throttle(bytesPerSecond, systemClock) : undefined;
    await Promise.all(this.context?.pages().map((page) => this.cap.set(page, bytesPerSecond)) ?? []);
  }

  readonly middleware: Middleware = (next) => async (request) => {
    const check = (): void => {
      if (this.isOffline) throw browserConnectionError(new Error(FAILURE_TEXT.offline), request.url);
    };
    const link = this;
    async function* carried(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const chunk of body) {
        const step = link.throttle ? 16 * KIB : chunk.length;
        for (let start = 0; start < chunk.length; start += step) {
          const part = chunk.subarray(start, start + step);
          await link.throttle?.pass(part.length, request.signal);
          check();
          yield part;
        }
      }
    }
    check();
    const reply = await next(request);
    return { ...reply, body: carried(reply.body) };
  };
}
