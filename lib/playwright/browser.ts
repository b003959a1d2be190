import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Fixtures, LaunchOptions, PlaywrightWorkerArgs, PlaywrightWorkerOptions } from '@playwright/test';
import { LAUNCH_ARGS } from '../web/browser/chromium/args';
import { supportedCodecs } from '../web/browser/decoders/codecs';
import { findBrowser, hasHeadlessShell, systemBrowser } from '../web/browser/find';
import { ensureBrowser, withInstallLock } from '../web/browser/install/ensure';
import { withoutSteps } from '../web/browser/playwright-internals';

export interface BrowserFixtures {
  _installOnLaunch: undefined;
}

/** Playwright's own browser is absent, or lacks the libraries that a slim container leaves out. */
const CANNOT_RUN = /Executable doesn't exist|missing dependencies|error while loading shared libraries/;

/** Undefined leaves the choice to Playwright, so that a test gets the same browser as under `@playwright/test`. */
function executablePath(): string | undefined {
  if (!process.env.REELTAKE_BROWSER && hasHeadlessShell()) return undefined;
  return findBrowser()?.path;
}

async function playsH264(browser: Browser): Promise<boolean> {
  const page = await browser.newPage();
  return (await supportedCodecs(page).finally(() => page.close()))['H.264'];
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
      // Mozilla's own build sends nothing for this machine to a proxy, unless it is told to.
      const firefoxUserPrefs = { 'network.proxy.allow_hijacking_localhost': true, ...launchOptions.firefoxUserPrefs };
      if (browserName !== 'chromium')
        return use(browserName === 'firefox' ? { ...launchOptions, firefoxUserPrefs } : launchOptions);
      const isChosen = launchOptions.executablePath || launchOptions.channel || project.use.channel;
      // Every test gets here, and one that needs no browser must run without one.
      const path = isChosen
        ? undefined
        : await withInstallLock({}, executablePath).catch(() => process.env.REELTAKE_BROWSER);
      await use({ executablePath: path, ...launchOptions, args: [...LAUNCH_ARGS, ...(launchOptions.args ?? [])] });
    },
    { scope: 'worker', box: true, timeout: 0 },
  ],

  // Playwright fixes its launch options before it knows whether a test needs a browser, so the launch itself installs.
  _installOnLaunch: [
    async ({ playwright, launchOptions, channel }, use, { project }) => {
      const { chromium } = playwright;
      const { launch } = chromium;
      chromium.launch = async (options: LaunchOptions = {}) => {
        const launchAt = (path: string): Promise<Browser> =>
          launch.call(chromium, { ...options, executablePath: path });
        const path = options.executablePath ?? launchOptions.executablePath;
        const isOwnBuild = !path || (path === chromium.executablePath() && !process.env.REELTAKE_BROWSER);
        if (channel || options.channel || options.executablePath || !isOwnBuild) return launch.call(chromium, options);
        let browser: Browser;
        try {
          browser = await launch.call(chromium, options);
        } catch (error) {
          if (!CANNOT_RUN.test((error as Error).message)) throw error;
          // Playwright empties this folder at the start of each run.
          mkdirSync(project.outputDir, { recursive: true });
          return launchAt((await ensureBrowser({ failurePath: join(project.outputDir, '.no-browser') })).path);
        }
        // Playwright's build for Arm Linux has no H.264, which most players need.
        const system = systemBrowser();
        if (!system || (await withoutSteps(playwright, () => playsH264(browser)))) return browser;
        await browser.close();
        return launchAt(system);
      };
      await use(undefined);
      chromium.launch = launch;
    },
    { scope: 'worker', box: true, auto: true },
  ],
};
