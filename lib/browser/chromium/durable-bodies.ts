import type { CDPSession, Page } from '@playwright/test';
import { MIB } from '../../limits';
import { onServerEvent, type ServerEvent } from './server-events';

/**
 * A page's bodies go when it navigates, and the browser answers no question about them while it does.
 * Asked to, Chromium keeps a second copy outside the page, which only the session that asked can read.
 */
export class DurableBodies {
  private readonly session: CDPSession;
  private readonly idsByUrl = new Map<string, string[]>();

  private constructor(session: CDPSession) {
    this.session = session;
    session.on('Network.responseReceived', ({ requestId, response: { url } }) => {
      if (!this.idsByUrl.get(url)?.push(requestId)) this.idsByUrl.set(url, [requestId]);
    });
  }

  /** Undefined in a browser that cannot do it. */
  static async open(page: Page): Promise<DurableBodies | undefined> {
    try {
      const session = await page.context().newCDPSession(page);
      const bodies = new DurableBodies(session);
      await Promise.all([
        session.send('Network.enable', { maxTotalBufferSize: 0, maxResourceBufferSize: 0 }),
        session.send('Network.configureDurableMessages', {
          maxTotalBufferSize: 64 * MIB,
          maxResourceBufferSize: 4 * MIB,
        }),
      ]);
      return bodies;
    } catch {
      return undefined;
    }
  }

  onServerEvent(listener: (event: ServerEvent) => void): void {
    onServerEvent(this.session, listener);
  }

  /** The body of one of the responses that a URL has given, by its place among all of them. */
  async read(url: string, index: number, count: number): Promise<Buffer | undefined> {
    const ids = this.idsByUrl.get(url) ?? [];
    const requestId = ids[index];
    // If our session saw a different number of responses than Playwright did, the index could pick the wrong body.
    if (!requestId || ids.length !== count) return undefined;
    const found = await this.session.send('Network.getResponseBody', { requestId }).catch(() => undefined);
    return found && Buffer.from(found.body, found.base64Encoded ? 'base64' : 'utf8');
  }
}
