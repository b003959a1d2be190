import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { FullProject, TestInfo } from '@playwright/test';
import { escapeRegExp, shellWord } from '../../base/text/printable';
import { withVariable } from '../../base/text/shell';
import { SHARED_BODIES } from '../../har/format/bodies';
import type { NetMode } from '../../har/mode';
import { chooseMode, inProject, recordingPath } from '../../har/mode';
import type { HarOptions } from './options';

/** Where a recording is, and what this run does with it. */
export interface Place {
  path: string;
  mode: NetMode;
  /** Set for one that is filed by spec and title. */
  sharedBodies?: string;
}

/** Projects that differ only in these can replay each other's recordings. */
const OF_BROWSER =
  /^(browserName|defaultBrowserType|channel|launchOptions|headless|userAgent|viewport|screen|deviceScaleFactor)$/;

export const rootOf = ({ config }: TestInfo): string =>
  config.configFile ? dirname(config.configFile) : process.cwd();
export const hasPassed = ({ status, errors }: TestInfo): boolean => status === 'passed' && !errors.length;

/** The title path starts with the spec. `file` would be where the test is written, which for a site is our own code. */
export function recordCommand({ titlePath: [spec = '', ...titles], config: { configFile } }: TestInfo): string {
  const isDefault = !configFile || basename(configFile).startsWith('playwright.config.');
  const config = isDefault ? '' : ` -c ${shellWord(relative('.', configFile).replaceAll('\\', '/'))}`;
  const command = `npx playwright test${config} ${shellWord(spec.replaceAll('\\', '/'))} -g ${shellWord(escapeRegExp(titles.join(' ')))}`;
  return withVariable('PW_NET_MODE', 'record', command);
}

const visitorOf = ({ use }: FullProject): string =>
  JSON.stringify(
    Object.entries(use)
      .filter(([name]) => !OF_BROWSER.test(name))
      .sort(),
  );

/** Where this project writes a recording, and then where else it may read one: at the path for no project, or at another browser's. */
export function pathsFor(
  plain: string,
  { config: { projects }, project }: TestInfo,
): { own: string; found?: string; borrowed?: string } {
  const [named, alike] = [
    inProject(plain, project.name),
    projects.filter((one) => visitorOf(one) === visitorOf(project)),
  ];
  const own = projects.length > 1 ? named : plain;
  return {
    own,
    found: [own, plain, named].find(existsSync),
    borrowed: alike.map(({ name }) => inProject(plain, name)).find(existsSync),
  };
}

export function placeOf(har: true | string, { mode: chosen }: HarOptions, testInfo: TestInfo): Place {
  const [root, [spec = '', ...titles]] = [rootOf(testInfo), testInfo.titlePath];
  const path = har === true ? undefined : resolve(root, har);
  const { own, found, borrowed } = path
    ? { own: path, found: [path].find(existsSync), borrowed: undefined }
    : pathsFor(recordingPath(root, spec, titles), testInfo);
  const modeWith = (read: string | undefined): NetMode =>
    chooseMode(
      process.env,
      { path: relative('.', own), exists: Boolean(read), recordCommand: recordCommand(testInfo) },
      chosen,
    );
  const sharedBodies = path ? undefined : join(root, 'har', SHARED_BODIES);
  try {
    const mode = modeWith(found);
    return { path: mode === 'record' || mode === 'update' ? own : (found ?? own), mode, sharedBodies };
  } catch (error) {
    if (!borrowed) throw error;
    return { path: borrowed, mode: modeWith(borrowed), sharedBodies };
  }
}
