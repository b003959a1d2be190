import type { CDPSession, Page } from '@playwright/test';
import { isHelperPage } from '../helper-pages';

/** Caps how fast a site's pages download. A cap lasts as long as the CDP session that set it. */
export class BandwidthCap {
  private readonly sessions = new WeakMap<Page, Promise<CDPSession>>();

  /** Undefined lifts the cap. */
  async set(page: Page, bytesPerSecond: number | undefined): Promise<void> {
    const opening = this.sessions.get(page) ?? page.context().newCDPSession(page);
    this.sessions.set(page, opening);
    try {
      const session = await opening;
      // A helper page is known as one only after it has opened.
      if (isHelperPage(page)) return;
      await session.send('Network.enable');
      await session.send('Network.emulateNetworkConditions', {
        offline: false,
        latency: 0,
        uploadThroughput: -1,
        downloadThroughput: bytesPerSecond ?? -1,
      });
    } catch (error) {
      if (!page.isClosed()) throw error;
    }
  }
}
