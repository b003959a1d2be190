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
