import type { Fixtures, PlaywrightWorkerOptions } from '@playwright/test';
import { LAUNCH_ARGS } from './args';
import { findBrowser } from './find';

/** Lets a project run with no `playwright install`, on whatever Chromium the machine has. */
export const browserFixtures: Fixtures<object, object, object, PlaywrightWorkerOptions> = {
  launchOptions: [
    async ({ launchOptions, browserName }, use, { project }) => {
      if (browserName !== 'chromium') return use(launchOptions);
      const isChosen = launchOptions.executablePath || launchOptions.channel || project.use.channel;
      // Tests that need no browser must run without one. For the others, Playwright says what is missing.
      const found = isChosen ? undefined : await findBrowser().catch(() => ({ path: process.env.REELTAKE_BROWSER }));
      await use({
        executablePath: found?.path,
        ...launchOptions,
        args: [...LAUNCH_ARGS, ...(launchOptions.args ?? [])],
      });
    },
    { scope: 'worker', box: true },
  ],
};
