import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JSONReport } from '@playwright/test/reporter';
import { playwright, writeFiles } from '../fixtures/project';
import { SERVERS } from './apps/servers';

const RUNS = Number(process.env.SEEDS ?? 500);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
/** A run of these takes five times as long, so they get fewer. */
const HEAVY = /gitea|node-red/;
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

/** Changes what each real app's client sends, one thing at a time. A change that passes offline must pass live too. */
export async function soakApps(
  count: (outcome: string, detail?: string) => void,
  { outputDir }: { outputDir: string },
): Promise<void> {
  const apps = Object.entries(SERVERS).filter(([name]) => name.includes(process.env.APP ?? ''));
  const shareOf = (name: string): number => (HEAVY.test(name) ? 1 : 5);
  let [nextSeed, sharesLeft] = [FIRST_SEED, apps.reduce((sum, [name]) => sum + shareOf(name), 0)];
  for (const [name, start] of apps) {
    const length = Math.round(((FIRST_SEED + RUNS - nextSeed) * shareOf(name)) / sharesLeft);
    const seeds = Array.from({ length }, () => nextSeed++);
    sharesLeft -= shareOf(name);
    const [folder, app] = [join(outputDir, name), await start()];
    const timeout = HEAVY.test(name) ? 15_000 : 2500;
    const use = { baseURL: app.url, actionTimeout: timeout, launchOptions: LAUNCH };
    const config = {
      testDir: join(__dirname, 'apps'),
      testMatch: 'runs.js',
      fullyParallel: true,
      timeout: 60_000,
      expect: { timeout },
      use,
    };
    writeFiles(folder, { 'playwright.config.js': `module.exports = ${JSON.stringify(config)};` });
    const run = (mode: string, list = seeds): Promise<Map<string, string>> =>
      runSpec(folder, { PW_NET_MODE: mode, APP: name, SEED_LIST: list.join() });
    try {
      const failure = (await run('record')).get('record');
      if (failure) count('NOT RECORDED', `${name}: ${failure}`);
      const unnoticed: number[] = [];
      for (const [title, error] of failure ? [] : await run('playback')) {
        const isUnchanged = title.endsWith('unchanged');
        if (isUnchanged && error) count('UNCHANGED AND FAILED', `${name}, ${title}: ${error}`);
        else if (isUnchanged || error) count(isUnchanged ? 'unchanged and passed' : 'changed and failed offline');
        else unnoticed.push(Number(/\d+/.exec(title)));
      }
      for (const [title, error] of unnoticed.length ? await run('disabled', unnoticed) : []) {
        // A recording holds no password, so a replay cannot tell a wrong one from a stand-in.
        if (error && title.includes('value password')) count('another password, taken as a stand-in');
        else if (error) count('FAILED LIVE AND PASSED OFFLINE', `${name}, ${title}: ${error}`);
        else count('changed and passed both ways');
      }
    } finally {
      await app.close();
    }
  }
}
