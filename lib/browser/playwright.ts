import { createRequire } from 'node:module';
import type { BrowserType } from '@playwright/test';
import { ReeltakeError } from '../errors';

/** The Chromium driver of the user's own Playwright, without its test runner. */
export function chromium(): BrowserType {
  try {
    const fromTest = createRequire(require.resolve('@playwright/test'));
    return createRequire(fromTest.resolve('playwright'))('playwright-core').chromium;
  } catch (cause) {
    throw new ReeltakeError('no-browser', 'Playwright is not installed. Run "npm install @playwright/test".', {
      cause,
    });
  }
}
