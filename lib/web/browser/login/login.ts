import type { BrowserContext } from '@playwright/test';
import { browserConnectionError } from '../chromium/net-errors';
import { writeStorageState } from './storage-state';

/** Opens a page for a person to log in on, and saves the state when they close it or `finished` resolves. */
export async function saveLogin(
  context: BrowserContext,
  url: string,
  path: string,
  finished: Promise<unknown>,
): Promise<void> {
  const page = await context.newPage();
  const closed = new Promise((resolve) => page.once('close', resolve));
  await page.goto(url, { waitUntil: 'domcontentloaded' }).catch((error) => {
    throw browserConnectionError(error, url);
  });
  // Quitting the browser takes the state with it, so a recent copy is kept.
  let state = await context.storageState({ indexedDB: true });
  const keepCookies = setInterval(() => {
    context.cookies().then(
      (cookies) => Object.assign(state, { cookies }),
      () => {},
    );
  }, 500);
  await Promise.race([closed, finished]).finally(() => clearInterval(keepCookies));
  state = await context.storageState({ indexedDB: true }).catch(() => state);
  writeStorageState(path, state);
}
