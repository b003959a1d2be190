import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { BrowserType } from '@playwright/test';
import { ReeltakeError } from '../../base/errors';

/** The folder of the user's own playwright-core, which holds no test runner. */
function coreFolder(): string {
  try {
    const fromTest = createRequire(require.resolve('@playwright/test'));
    return dirname(createRequire(fromTest.resolve('playwright')).resolve('playwright-core'));
  } catch (cause) {
    throw new ReeltakeError('no-browser', 'Playwright is not installed. Run "npm install @playwright/test".', {
      cause,
    });
  }
}

export const chromium = (): BrowserType => require(coreFolder()).chromium;

export const devices = (): typeof import('@playwright/test').devices => require(coreFolder()).devices;

export const playwrightCli = (): string => join(coreFolder(), 'cli.js');
