import type { Page } from '@playwright/test';
import { ignore } from '../../base/errors';

/** What the page shows now, or undefined if it is too busy or gone. */
export function takeScreenshot(page: Page, type: 'jpeg' | 'png' = 'jpeg'): Promise<Buffer | undefined> {
  return page
    .screenshot({ type, quality: type === 'jpeg' ? 40 : undefined, scale: 'css', timeout: 3000 })
    .catch(ignore('taking a screenshot'));
}
