import { accessSync, constants, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { ReeltakeError } from '../errors';
import { lockPath } from '../lock';
import { chromium } from './playwright';

export interface FoundBrowser {
  path: string;
  source: 'chosen' | 'playwright' | 'system' | 'bundled';
}

export const INSTALL_ADVICE =
  'Install Chrome, Edge or Chromium, run "npx playwright install chromium", or pass --browser PATH';
const COMMANDS = ['google-chrome', 'google-chrome-stable', 'microsoft-edge', 'chromium', 'chromium-browser'];

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

const onPath = (command: string): string[] =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => join(folder, command));

function systemPaths(): string[] {
  const { LOCALAPPDATA, PROGRAMFILES, 'PROGRAMFILES(X86)': programFilesX86 } = process.env;
  const windowsRoots = [PROGRAMFILES, programFilesX86, LOCALAPPDATA].flatMap((root) => root ?? []);
  const windowsApps = ['Google/Chrome/Application/chrome.exe', 'Microsoft/Edge/Application/msedge.exe'];
  return [
    ...COMMANDS.flatMap(onPath),
    ...['Google Chrome', 'Microsoft Edge', 'Chromium'].map((app) => `/Applications/${app}.app/Contents/MacOS/${app}`),
    ...windowsApps.flatMap((app) => windowsRoots.map((root) => join(root, app))),
  ];
}

async function unpackBundled(): Promise<string | undefined> {
  if (process.platform !== 'linux' || process.arch !== 'x64') return undefined;
  // Two test workers must not unpack to the same place at once.
  const unlock = await lockPath(join(tmpdir(), 'chromium'), new AbortController().signal);
  try {
    const bundled: { executablePath(): Promise<string> } = require('@sparticuz/chromium');
    return await bundled.executablePath();
  } catch {
    return undefined;
  } finally {
    unlock();
  }
}

/** In order: the one chosen, Playwright's own, the system's, and the old one inside an optional package. */
export async function findBrowser(chosen: string | undefined = process.env.REELTAKE_BROWSER): Promise<FoundBrowser> {
  if (chosen) {
    const path = [chosen, ...onPath(chosen)].find(isProgram);
    if (path) return { path, source: 'chosen' };
    throw new ReeltakeError(
      'no-browser',
      `There is no browser at ${chosen}. Correct --browser or REELTAKE_BROWSER, or leave them out.`,
    );
  }
  const own = chromium().executablePath();
  if (isProgram(own)) return { path: own, source: 'playwright' };
  const system = systemPaths().find(isProgram);
  if (system) return { path: system, source: 'system' };
  const bundled = await unpackBundled();
  if (bundled) return { path: bundled, source: 'bundled' };
  throw new ReeltakeError('no-browser', `No browser was found. ${INSTALL_ADVICE}.`);
}
