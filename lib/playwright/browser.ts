import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Fixtures, LaunchOptions, PlaywrightWorkerArgs, PlaywrightWorkerOptions } from '@playwright/test';
import { LAUNCH_ARGS } from '../browser/chromium/args';
import { findBrowser } from '../browser/find';
import { ensureBrowser, withInstallLock } from '../browser/install/ensure';

export interface BrowserFixtures {
  _installOnLaunch: undefined;
}

/** Lets a project run with no `playwright install`: on whatever Chromium the machine has, or else on one that we get. */
export const browserFixtures: Fixtures<
  object,
  BrowserFixtures,
  object,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
> = {
  launchOptions: [
    async ({ launchOptions, browserName }, use, { project }) => {
      if (browserName !== 'chromium') return use(launchOptions);
      const isChosen = launchOptions.executablePath || launchOptions.channel || project.use.channel;
      // Every test gets here, and one that needs no browser must run without one.
      const found = isChosen
        ? undefined
        : await withInstallLock({}, findBrowser).catch(() => ({ path: process.env.REELTAKE_BROWSER }));
      await use({
        executablePath: found?.path,
        ...launchOptions,
        args: [...LAUNCH_ARGS, ...(launchOptions.args ?? [])],
      });
    },
    { scope: 'worker', box: true, timeout: 0 },
  ],

  // Playwright fixes its launch options before it knows whether a test needs a browser, so the launch itself installs.
  _installOnLaunch: [
    async ({ playwright: { chromium }, launchOptions, channel }, use, { project }) => {
      const { launch } = chromium;
      chromium.launch = (options: LaunchOptions = {}) =>
        launch.call(chromium, options).catch(async (error: Error) => {
          const isChosen = channel || options.channel || options.executablePath || launchOptions.executablePath;
          if (isChosen || !/Executable doesn't exist/.test(error.message)) throw error;
          // Playwright empties this folder at the start of each run.
          mkdirSync(project.outputDir, { recursive: true });
          const { path } = await ensureBrowser({ failurePath: join(project.outputDir, '.no-browser') });
          return launch.call(chromium, { ...options, executablePath: path });
        });
      await use(undefined);
      chromium.launch = launch;
    },
    { scope: 'worker', box: true, auto: true },
  ],
};
