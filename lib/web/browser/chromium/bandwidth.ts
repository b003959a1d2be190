import type { CDPSession, Page } from '@playwright/test';
import { isHelperPage } from '../helper-pages';

const sessions = new WeakMap<Page, Promise<CDPSession>>();

/** Caps how fast a site's page downloads. Undefined lifts the cap. */
export async function limitBandwidth(page: Page, bytesPerSecond: number | undefined): Promise<void> {
  const opening = sessions.get(page) ?? page.context().newCDPSession(page);
  sessions.set(page, opening);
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
