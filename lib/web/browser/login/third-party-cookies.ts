import type { BrowserContext } from '@playwright/test';
import { newHelperPage } from '../helper-pages';

const [TOP, FRAME] = ['https://top.reeltake.invalid/', 'https://frame.reeltake-other.invalid/'];

/**
 * Whether a context sends unpartitioned cookies to other sites. That differs by browser, version and policy,
 * so a cross-site frame is asked. Both pages are answered here, and nothing reaches the network.
 */
export async function allowsThirdPartyCookies(context: BrowserContext): Promise<boolean> {
  const page = await newHelperPage(context);
  try {
    await page.route('**/*', (route) => {
      const inner = route.request().url() === TOP ? `<iframe src="${FRAME}"></iframe>` : '';
      return route.fulfill({ contentType: 'text/html', body: `<link rel="icon" href="data:,">${inner}` });
    });
    await page.goto(TOP);
    return (await page.frame({ url: FRAME })?.evaluate(() => document.hasStorageAccess())) ?? false;
  } finally {
    await page.close();
  }
}
