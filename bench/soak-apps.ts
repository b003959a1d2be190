import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JSONReport } from '@playwright/test/reporter';
import { playwright, writeFiles } from '../fixtures/project';
import { SERVERS } from './apps/servers';

const RUNS = Number(process.env.SEEDS ?? 500);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
/** Only loopback resolves. */
const LAUNCH = { args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'] };

/** By title, each test's errors, or '' where it passed. */
async function runSpec(folder: string, env: NodeJS.ProcessEnv): Promise<Map<string, string>> {
  const report = join(folder, 'report.json');
  await playwright(folder, ['--reporter=json', '--workers=2'], { ...env, PLAYWRIGHT_JSON_OUTPUT_FILE: report });
  const { suites, errors }: JSONReport = JSON.parse(readFileSync(report, 'utf8'));
  if (errors.length) throw new Error(errors[0]?.message);
  return new Map(
    suites
      .flatMap(({ specs }) => specs)
      .map(({ title, ok, tests }) => [
        title,
        ok ? '' : (tests[0]?.results[0]?.errors.map(({ message }) => message.slice(0, 600)).join('\n') ?? 'failed'),
      ]),
  );
}

/** Changes what each real app's client sends, one thing at a time, and compares the live result with the offline one. */
export async function soakApps(
  count: (outcome: string, detail?: string) => void,
  { outputDir }: { outputDir: string },
): Promise<void> {
  const apps = Object.entries(SERVERS).filter(([name]) => name.includes(process.env.APP ?? ''));
  let nextSeed = FIRST_SEED;
  for (const [index, [name, start]] of apps.entries()) {
    const seeds = Array.from({ length: Math.ceil((RUNS - index) / apps.length) }, () => nextSeed++);
    const [folder, app] = [join(outputDir, name), await start()];
    const timeout = /gitea|node-red/.test(name) ? 8000 : 2500;
    const use = { baseURL: app.url, actionTimeout: timeout, launchOptions: LAUNCH };
    const config = {
      testDir: join(__dirname, 'apps'),
      testMatch: 'runs.js',
      fullyParallel: true,
      expect: { timeout },
      use,
    };
    mkdirSync(folder);
    writeFiles(folder, { 'playwright.config.js': `module.exports = ${JSON.stringify(config)};` });
    const run = (mode: string): Promise<Map<string, string>> =>
      runSpec(folder, { PW_NET_MODE: mode, APP: name, SEED_LIST: seeds.join() });
    const failure = (await run('record')).get('record');
    const live = failure ? new Map<string, string>() : await run('disabled');
    await app.close();
    if (failure) count('NOT RECORDED', `${name}: ${failure}`);
    for (const [title, offline] of failure ? [] : await run('playback')) {
      const what = `${name}, ${title}: ${offline || live.get(title)}`;
      const isUnchanged = title.endsWith('unchanged');
      if (isUnchanged && offline) count('UNCHANGED AND FAILED', what);
      else if (isUnchanged) count('unchanged and passed');
      else if (live.get(title) && !offline) count('FAILED LIVE AND PASSED OFFLINE', what);
      else count(offline ? (live.get(title) ? 'failed both ways' : 'failed offline only') : 'passed both ways');
    }
  }
}
