import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../lib/base/package-root';
import { LOGIN, SERVERS } from './apps/servers';

const TESTS = 30;
/** Inside the package, so that "reeltake" resolves to the build. */
const FOLDER = join(packageRoot, 'test-results/suite');

const SPEC = `const { PEER } = process.env, { test } = require(PEER ? '@playwright/test' : 'reeltake');
test.describe.configure({ mode: 'parallel' });
if (!PEER) test.use({ har: true });
for (let number = 1; number <= ${TESTS}; number++)
  test('opens the editor ' + number, async ({ page, context }) => {
    if (/record|replay/.test(PEER)) await context.routeFromHAR('peer/' + number + '/app.har', { update: PEER === 'record' });
    await page.goto('/');
    await page.fill('#node-dialog-login-username', '${LOGIN.name}');
    await page.fill('#node-dialog-login-password', '${LOGIN.password}');
    await page.click('#node-dialog-login-submit');
    await page.waitForSelector('#horn');
  });`;

function secondsOf(env: NodeJS.ProcessEnv): number {
  const startedAt = performance.now();
  const args = [require.resolve('@playwright/test/cli'), 'test', '--workers=2', '--reporter=dot', '--output=results'];
  const { status, stdout } = spawnSync(process.execPath, args, {
    cwd: FOLDER,
    env: { ...process.env, ...env },
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`The suite failed with ${JSON.stringify(env)}: ${stdout}`);
  return (performance.now() - startedAt) / 1000;
}

const megabytesIn = (name: string): number =>
  readdirSync(join(FOLDER, name), { recursive: true }).reduce(
    (sum, path) => sum + statSync(join(FOLDER, name, String(path))).size,
    0,
  ) / 1e6;

/** Times tests of Node-RED's editor: live, recorded and replayed, by us and by `routeFromHAR`. */
export async function suiteCosts(executablePath: string): Promise<string> {
  const app = await SERVERS['node-red']?.();
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  const config = { timeout: 60_000, use: { baseURL: app?.url, launchOptions: { executablePath } } };
  writeFileSync(join(FOLDER, 'playwright.config.js'), `module.exports = ${JSON.stringify(config)};`);
  writeFileSync(join(FOLDER, 'editor.spec.js'), SPEC);
  const row = (work: string, ours: number, other: string, theirs: number, unit: string, target: number): string =>
    `| ${work} | ${ours.toFixed(1)} ${unit} | ${other}: ${theirs.toFixed(1)} ${unit} | ${(ours / theirs).toFixed(2)}× | ${target}×${ours > target * theirs ? ', missed' : ''} |`;
  try {
    secondsOf({ PEER: 'record' });
    const [live, recorded] = [secondsOf({ PEER: 'live' }), secondsOf({ PW_NET_MODE: 'record' })];
    return [
      row(`recording of ${TESTS} tests`, recorded, 'live run', live, 's', 1.15),
      row(
        'their replay',
        secondsOf({ PW_NET_MODE: 'playback' }),
        'routeFromHAR',
        secondsOf({ PEER: 'replay' }),
        's',
        0.8,
      ),
      row('their size', megabytesIn('har'), 'routeFromHAR', megabytesIn('peer'), 'MB', 0.1),
    ].join('\n');
  } finally {
    await app?.close();
  }
}
