import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ReeltakeError } from '../../../base/errors';
import { lockPath } from '../../../base/lock';
import { printable } from '../../../base/text/printable';
import { type FoundBrowser, findBrowser } from '../find';
import { installAdvice, isUbuntu } from './advice';
import { aptInstall, canUseApt } from './apt';
import { chromeInstall, playwrightInstall } from './playwright-installer';
import { type InstallContext, sayOnStderr } from './progress';

export interface EnsureOptions extends Partial<InstallContext> {
  chosen?: string;
  /** A file that the workers of one test run share, so that a failed install is not tried by each. */
  failurePath?: string;
}

export const isInstallAllowed = (): boolean => !/^(0|false|no|off)$/i.test(process.env.REELTAKE_INSTALL?.trim() ?? '');

export function noBrowserError(why = ''): ReeltakeError {
  return new ReeltakeError('no-browser', `No browser was found${why}. ${installAdvice()}.`);
}

/** Holds off other runs. A browser that one of them is still unpacking is on disk, and does not work yet. */
export async function withInstallLock<T>(
  { say = sayOnStderr, signal = new AbortController().signal }: Partial<InstallContext>,
  work: () => Promise<T> | T,
): Promise<T> {
  // A run that only looks holds the lock for a moment, which is not worth a message.
  const slow = setTimeout(() => say('Another run is installing a browser. Waiting for it.'), 3000);
  const unlock = await lockPath(join(tmpdir(), 'reeltake-install'), signal).finally(() => clearTimeout(slow));
  try {
    return await work();
  } finally {
    unlock();
  }
}

async function install(context: InstallContext): Promise<FoundBrowser> {
  const { say } = context;
  say("No browser was found. Installing Playwright's Chromium (REELTAKE_INSTALL=0 turns this off).");
  let problem = await playwrightInstall(context);
  if (problem && canUseApt() && isUbuntu()) {
    say(`That failed (${printable(problem)}). Installing Google's Chrome package with apt-get.`);
    problem = await chromeInstall(context);
  } else if (problem && canUseApt()) {
    say(`That failed (${printable(problem)}). Installing Debian's chromium with apt-get.`);
    problem = await aptInstall('chromium', context);
  }
  const found = problem ? undefined : findBrowser('');
  if (!found) throw noBrowserError(`, and none could be installed (${printable(problem ?? 'it is not on PATH')})`);
  say(`Installed ${found.path}.`);
  return found;
}

/** The browser to run. Where there is none, it installs one. */
export async function ensureBrowser(options: EnsureOptions = {}): Promise<FoundBrowser> {
  const { chosen, failurePath, say = sayOnStderr, signal } = options;
  // Looking loads Playwright, which is too slow to do under the lock.
  const seen = findBrowser(chosen);
  if (seen?.source === 'chosen') return seen;
  return withInstallLock(options, async () => {
    const found = seen ?? findBrowser(chosen);
    if (found) return found;
    if (!isInstallAllowed()) throw noBrowserError(', and REELTAKE_INSTALL=0 forbids installing one');
    if (failurePath && existsSync(failurePath))
      throw new ReeltakeError('no-browser', readFileSync(failurePath, 'utf8'));
    return install({ say, signal }).catch((error) => {
      if (failurePath && error instanceof ReeltakeError) writeFileSync(failurePath, error.message);
      throw error;
    });
  });
}
