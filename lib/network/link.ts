import type { BrowserContext, CDPSession, Page } from '@playwright/test';
import { isHelperPage } from '../browser/helper-pages';
import { systemClock } from '../clock';
import { connectionError } from '../http/failures';
import { Throttle } from '../http/throttle';
import type { Middleware } from '../http/types';
import { KIB } from '../limits';

/** The state of the line itself, for pages and lanes alike: up or down, and how wide. */
export class Link {
  private context?: BrowserContext;
  private isOffline = false;
  private bytesPerSecond?: number;
  private throttle?: Throttle;
  private readonly sessions = new WeakMap<Page, Promise<CDPSession>>();

  async watch(context: BrowserContext): Promise<void> {
    this.context = context;
    context.on('page', (page) => this.bytesPerSecond && void this.limit(page));
    if (this.isOffline) await context.setOffline(true);
  }

  async setOffline(isOffline: boolean): Promise<void> {
    this.isOffline = isOffline;
    await this.context?.setOffline(isOffline);
  }

  async setBandwidth(bytesPerSecond: number | undefined): Promise<void> {
    this.bytesPerSecond = bytesPerSecond;
    this.throttle = bytesPerSecond ? new Throttle(bytesPerSecond, systemClock) : undefined;
    await Promise.all(this.context?.pages().map((page) => this.limit(page)) ?? []);
  }

  readonly middleware: Middleware = (next) => async (request) => {
    const check = (): void => {
      if (this.isOffline) throw connectionError(new Error('net::ERR_INTERNET_DISCONNECTED'), request.url);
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

  private async limit(page: Page): Promise<void> {
    const opening = this.sessions.get(page) ?? page.context().newCDPSession(page);
    this.sessions.set(page, opening);
    try {
      const session = await opening;
      if (isHelperPage(page)) return;
      await session.send('Network.enable');
      await session.send('Network.emulateNetworkConditions', {
        offline: false,
        latency: 0,
        uploadThroughput: -1,
        downloadThroughput: this.bytesPerSecond ?? -1,
      });
    } catch (error) {
      if (!page.isClosed()) throw error;
    }
  }
}
