import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { childScope } from '../../../base/abort';
import { isProgram, runProgram } from '../../../base/programs';
import { canStart, systemBrowser } from '../find';
import { chromium, playwrightCli } from '../playwright';
import { canUseApt } from './apt';
import { type InstallContext, progressLines } from './progress';

/** Where a firewall drops packets, the installer would wait 30 s on each of five tries. */
const FIRST_BYTE_MS = 7000;

async function download({ say, signal }: InstallContext): Promise<string | undefined> {
  const scope = childScope(signal);
  const watchdog = setTimeout(scope.abort, FIRST_BYTE_MS);
  const progress = progressLines('downloading', say);
  let problem: string | undefined;
  const onLine = (line: string): void => {
    const percent = /(\d+)% of /.exec(line)?.[1];
    if (percent) {
      clearTimeout(watchdog);
      progress(Number(percent));
    }
    problem ??= /^\w*Error: (?:ERROR: )?(.{1,160}?)\.?$/.exec(line.slice(0, 160))?.[1];
  };
  // A stopped installer leaves its download behind, so it gets a folder that we remove.
  const scratch = mkdtempSync(join(tmpdir(), 'reeltake-install-'));
  const env = {
    ...{ TMPDIR: scratch, TEMP: scratch, TMP: scratch },
    // Otherwise it deletes the browsers that it takes for unused, which may be another project's.
    PLAYWRIGHT_SKIP_BROWSER_GC: '1',
    PLAYWRIGHT_DOWNLOAD_NO_PROGRESS: undefined,
  };
  try {
    const args = [playwrightCli(), 'install', 'chromium', '--no-shell'];
    const isDone = await runProgram(process.execPath, args, { env, signal: scope.signal, onLine });
    signal?.throwIfAborted();
    if (isDone) return undefined;
    return problem ?? (scope.signal.aborted ? `no answer in ${FIRST_BYTE_MS / 1000} s` : 'its installer failed');
  } finally {
    clearTimeout(watchdog);
    scope.release();
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Installs Playwright's own Chromium. Resolves to the reason that it could not, if any. */
export async function playwrightInstall(context: InstallContext): Promise<string | undefined> {
  const problem = await download(context);
  const path = chromium().executablePath();
  // The installer also fetches a video encoder, and a failure there does not concern us.
  if (!isProgram(path)) return problem ?? 'its installer left no browser';
  if (canStart(path)) return undefined;
  if (canUseApt()) {
    context.say('  installing the libraries that it needs');
    const env = { DEBIAN_FRONTEND: 'noninteractive' };
    await runProgram(process.execPath, [playwrightCli(), 'install-deps', 'chromium'], { env, onLine: () => {} });
    context.signal?.throwIfAborted();
  }
  return canStart(path) ? undefined : 'it does not start on this system';
}

/** Installs Google's own Debian package of Chrome, as root. Resolves to the reason that it could not, if any. */
export async function chromeInstall({ signal }: InstallContext): Promise<string | undefined> {
  let problem: string | undefined;
  const onLine = (line: string): void => {
    problem ??= /^(?:E: |ERROR: |curl: \(\d+\) )(.{1,160}?)\.?$/.exec(line.slice(0, 160))?.[1];
  };
  // The signal is not passed on: a killed dpkg leaves the system's packages half configured.
  const env = {
    DEBIAN_FRONTEND: 'noninteractive',
    PLAYWRIGHT_SKIP_BROWSER_GC: '1',
    // It goes on to fetch a video encoder from the host that has just failed, which does not concern us.
    PLAYWRIGHT_DOWNLOAD_CONNECTION_TIMEOUT: '1000',
  };
  await runProgram(process.execPath, [playwrightCli(), 'install', 'chrome'], { env, onLine });
  signal?.throwIfAborted();
  return systemBrowser() ? undefined : (problem ?? "Chrome's installer failed");
}
