import type { BrowserContext, Page, Request } from '@playwright/test';

const helpers = new WeakSet<Page>();

/** A page of our own, whose traffic is a lane's and not the site's. */
export async function newHelperPage(context: BrowserContext): Promise<Page> {
  const page = await context.newPage();
  helpers.add(page);
  return page;
}

/** Undefined for a service worker's request, and for a popup's first, which has no frame yet. */
export function pageOf(request: Request): Page | undefined {
  try {
    return request.frame().page();
  } catch {
    return undefined;
  }
}

export function isHelperPage(page: Page | undefined): boolean {
  return page !== undefined && helpers.has(page);
}

/** WebCodecs needs a secure context. This URL is answered here, and never reaches a network. */
const SECURE_URL = 'https://reeltake.invalid/';

export async function openSecurePage(context: BrowserContext): Promise<Page> {
  const page = await newHelperPage(context);
  const body = '<link rel="icon" href="data:,">';
  await page.route(SECURE_URL, (route) => route.fulfill({ contentType: 'text/html', body }));
  await page.goto(SECURE_URL);
  return page;
}
