import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ReeltakeError } from '../../base/errors';
import { findProgram, isProgram } from '../../base/programs';
import { chromium } from './playwright';

export interface FoundBrowser {
  path: string;
  source: 'chosen' | 'playwright' | 'system';
}

const COMMANDS = ['google-chrome', 'google-chrome-stable', 'microsoft-edge', 'chromium', 'chromium-browser'];

export function systemBrowser(): string | undefined {
  const { LOCALAPPDATA, PROGRAMFILES, 'PROGRAMFILES(X86)': programFilesX86 } = process.env;
  const windowsRoots = [PROGRAMFILES, programFilesX86, LOCALAPPDATA].flatMap((root) => root ?? []);
  const windowsApps = ['Google/Chrome/Application/chrome.exe', 'Microsoft/Edge/Application/msedge.exe'];
  return [
    ...COMMANDS.flatMap((command) => findProgram(command) ?? []),
    ...['Google Chrome', 'Microsoft Edge', 'Chromium'].map((app) => `/Applications/${app}.app/Contents/MacOS/${app}`),
    ...windowsApps.flatMap((app) => windowsRoots.map((root) => join(root, app))),
  ].find(isProgram);
}

/** On Linux, Playwright's download needs libraries that a slim container lacks. */
export function canStart(path: string): boolean {
  if (process.platform !== 'linux') return isProgram(path);
  return spawnSync(path, ['--version'], { stdio: 'ignore', timeout: 20_000 }).status === 0;
}

/** Playwright runs headless tests in this build. It has no API for the path, which lies beside its full build's. */
export function hasHeadlessShell(): boolean {
  const [, root, revision] = /^(.*[\\/])chromium-(\d+)[\\/]/.exec(chromium().executablePath()) ?? [];
  return existsSync(`${root}chromium_headless_shell-${revision}`);
}

/** In order: the one chosen, Playwright's own, the system's. It installs nothing. */
export function findBrowser(chosen: string | undefined = process.env.REELTAKE_BROWSER): FoundBrowser | undefined {
  if (chosen) {
    const path = isProgram(chosen) ? chosen : findProgram(chosen);
    if (path) return { path, source: 'chosen' };
    throw new ReeltakeError(
      'no-browser',
      `There is no browser at ${chosen}. Correct --browser or REELTAKE_BROWSER, or leave them out.`,
    );
  }
  const [own, system] = [chromium().executablePath(), systemBrowser()];
  if (isProgram(own) && (!system || canStart(own))) return { path: own, source: 'playwright' };
  return system ? { path: system, source: 'system' } : undefined;
}
