import type { Browser } from '@playwright/test';
import { firstLine, ignore, ReeltakeError, throwIfBug } from '../../base/errors';
import { ANY_CERTIFICATE_ARG, LAUNCH_ARGS } from './chromium/args';
import { findBrowser } from './find';
import { installAdvice } from './install/advice';
import { ensureBrowser } from './install/ensure';
import type { Say } from './install/progress';
import { chromium } from './playwright';

export interface LaunchSettings {
  /** The path of a Chromium-based browser. Default: `REELTAKE_BROWSER`, or the best one found. */
  browser?: string;
  /** Show the browser. */
  headed?: boolean;
}

function launchError(path: string, error: unknown): ReeltakeError {
  const log = String((error as Error).message);
  const library = /error while loading shared libraries: ([^:]+)/.exec(log)?.[1];
  const needsDisplay = /XServer|X server|DISPLAY/.test(log);
  const reason = library
    ? `it needs ${library}`
    : needsDisplay
      ? 'there is no display'
      : firstLine(error).replace(/^\S+: /, '');
  const advice = needsDisplay ? 'Run it on a desktop, or under xvfb-run' : installAdvice();
  return new ReeltakeError('no-browser', `The browser at ${path} did not start (${reason}). ${advice}.`, {
    cause: error,
  });
}

export async function launchBrowser(
  {
    browser,
    headed,
    signal,
    ignoreHTTPSErrors,
  }: LaunchSettings & { signal?: AbortSignal; ignoreHTTPSErrors?: boolean },
  notice?: Say,
): Promise<Browser> {
  const { path } = await ensureBrowser({ chosen: browser, say: notice, signal });
  // Signals are ours to handle: a download must close its journal before the process ends.
  const signals = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false };
  const launch = (chromiumSandbox: boolean): Promise<Browser> =>
    chromium().launch({
      executablePath: path,
      headless: !headed,
      // Each context is given its proxy, so that the lanes take the same route.
      args: [...LAUNCH_ARGS, '--no-proxy-server', ...(ignoreHTTPSErrors ? [ANY_CERTIFICATE_ARG] : [])],
      chromiumSandbox,
      timeout: 60_000,
      ...signals,
    });
  try {
    // Pages are untrusted, so the sandbox is on wherever it can be. Chromium has none for root.
    if (process.getuid?.() === 0) return await launch(false);
    return await launch(true).catch(async (error: Error) => {
      if (!/sandbox/i.test(error.message.replace(/<launching>.*/g, ''))) throw error;
      const unsandboxed = await launch(false);
      notice?.("This system does not allow the browser's sandbox, so pages run without it.");
      return unsandboxed;
    });
  } catch (error) {
    throwIfBug(error);
    throw launchError(path, error);
  }
}

/** One browser for any number of pages: started on first use, and again if it has crashed. */
export class SharedBrowser {
  private readonly launch: () => Promise<Browser>;
  private readonly chosen?: string;
  private starting?: Promise<Browser>;

  /** Without `notice`, the progress of an install goes to stderr. */
  constructor(settings: LaunchSettings, notice?: Say) {
    this.launch = () => launchBrowser(settings, notice);
    this.chosen = settings.browser;
  }

  /** Starts it in case it is needed. That is no reason to install one, and a failure waits for `get`. */
  warm(): void {
    try {
      if (this.starting || !findBrowser(this.chosen)) return;
    } catch (error) {
      throwIfBug(error);
      return;
    }
    this.get().catch(ignore('starting the browser early'));
  }

  async get(): Promise<Browser> {
    this.starting ??= this.launch();
    const { starting } = this;
    const browser = await starting;
    if (browser.isConnected()) return browser;
    if (this.starting === starting) this.starting = this.launch();
    return this.starting;
  }

  async close(): Promise<void> {
    await this.starting?.then((browser) => browser.close()).catch(ignore('closing the browser'));
  }
}
