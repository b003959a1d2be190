import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { makeFolder } from '../base/folders';
import { version } from '../base/package-root';
import { addRules, addToPackage } from './amend';
import { configText, SPEC, workflowText } from './templates';

export interface Scaffolded {
  written: string[];
  /** Files that were there already. */
  kept: string[];
  /** Those of `kept` that were added to. */
  updated: string[];
  warnings: string[];
}

const SIDE_CONFIG = 'playwright.sites.config.ts';
const MAX_TEST_DEPTH = 5;
const DEPENDENCIES = { '@playwright/test': '^1.57.0', reeltake: `^${version}` };
const OUTPUT_RULES = ['node_modules/', 'test-results/', 'playwright-report/', 'blob-report/'];
/** A rule such as `*.har` or `*.mp4` would leave part of a recording out of a commit. */
const RECORDING_RULES = ['!har/sites/*.har', '!har/sites/*.bodies/*'];
const BODY_RULE = 'har/**/*.bodies/** -text';

function hasTests(folder: string, depth = MAX_TEST_DEPTH): boolean {
  try {
    return readdirSync(folder, { withFileTypes: true }).some((entry) =>
      entry.isDirectory()
        ? depth > 0 && !/^(\.|node_modules$)/.test(entry.name) && hasTests(join(folder, entry.name), depth - 1)
        : /\.(spec|test)\.[cm]?[jt]sx?$/.test(entry.name),
    );
  } catch {
    return false;
  }
}

/** Where a repo has a suite of its own, ours gets a separate config, so that neither runs the other's tests. */
function needsSideConfig(folder: string): boolean {
  if (existsSync(join(folder, SIDE_CONFIG))) return true;
  const configs = ['ts', 'js', 'mts', 'mjs', 'cts', 'cjs']
    .map((extension) => join(folder, `playwright.config.${extension}`))
    .filter((path) => existsSync(path));
  const isOurs = (path: string): boolean =>
    path.endsWith('.ts') && readFileSync(path, 'utf8').includes('REELTAKE_LIVE');
  return configs.length ? !configs.some(isOurs) : hasTests(folder);
}

/** The command that runs a repo's site tests. */
export function playwrightCommand(folder: string): string {
  return `npx playwright test${existsSync(join(folder, SIDE_CONFIG)) ? ` -c ${SIDE_CONFIG}` : ''}`;
}

/** reeltake is not on the npm registry, so a plain `npm install` cannot get it. */
export function installStep(folder: string): string {
  return existsSync(join(folder, 'node_modules', 'reeltake'))
    ? 'npm install'
    : `copy in reeltake-${version}.tgz (made by "npm pack" in reeltake's clone), then npm install -D ./reeltake-${version}.tgz`;
}

function suiteFiles(isBeside: boolean): Record<string, string> {
  // Beside another suite, the spec has a name that no test runner picks up by default.
  return isBeside
    ? { [SIDE_CONFIG]: configText("testDir: 'site-checks',\n  testMatch: 'sites.ts',"), 'site-checks/sites.ts': SPEC }
    : { 'playwright.config.ts': configText("testDir: 'tests',"), 'tests/sites.spec.ts': SPEC };
}

/** Makes a repo check sites. Its package and git files are added to, and any other file that exists is left as it is. */
export function scaffold(folder: string): Scaffolded {
  const isBeside = needsSideConfig(folder);
  const run = `playwright test${isBeside ? ` -c ${SIDE_CONFIG}` : ''}`;
  const scripts = { sites: run, 'sites:live': `${run} --project=live` };
  const freshPackage = {
    private: true,
    scripts: { test: run, live: scripts['sites:live'], ...scripts },
    devDependencies: DEPENDENCIES,
  };
  const files = {
    'package.json': `${JSON.stringify(freshPackage, null, 2)}\n`,
    ...suiteFiles(isBeside),
    'fixtures/sites/.gitkeep': '',
    '.github/workflows/sites.yml': workflowText(`npx ${run}`),
    '.gitignore': [...OUTPUT_RULES, 'login*.json', 'cookies*.txt', ...RECORDING_RULES, ''].join('\n'),
    '.gitattributes': `# Bodies are named by their hash, so not one byte may change on checkout.\n${BODY_RULE}\n`,
  };
  const amenders: Record<string, (path: string) => boolean> = {
    'package.json': (path) => addToPackage(path, { scripts, devDependencies: DEPENDENCIES }),
    // Only at the root: an app may have a source file such as locales/login.json.
    '.gitignore': (path) => addRules(path, [...OUTPUT_RULES, '/login*.json', '/cookies*.txt', ...RECORDING_RULES]),
    '.gitattributes': (path) => addRules(path, [BODY_RULE]),
  };
  const result: Scaffolded = { written: [], kept: [], updated: [], warnings: [] };
  for (const [name, text] of Object.entries(files)) {
    const path = join(folder, name);
    if (!existsSync(path)) {
      makeFolder(dirname(path));
      writeFileSync(path, text, { flag: 'wx' });
      result.written.push(name);
      continue;
    }
    result.kept.push(name);
    try {
      if (amenders[name]?.(path)) result.updated.push(name);
    } catch (error) {
      if (!(error instanceof ReeltakeError)) throw error;
      result.warnings.push(`${error.message} Then run init again.`);
    }
  }
  return result;
}
