import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../lib/base/package-root';
import { installed } from './apps/servers';
import { WWW } from './inputs';

const TESTS = 30;
/** Inside the package, so that "reeltake" resolves to the build. */
const FOLDER = join(packageRoot, 'test-results/suite');

/** `routeFromHAR` is replayed under Playwright's own `test`, as its users run it. */
const SPEC = `const { PEER } = process.env, { test } = require(PEER === 'replay' ? '@playwright/test' : 'reeltake');
test.describe.configure({ mode: 'parallel' });
if (!PEER) test.use({ har: true });
for (let number = 1; number <= ${TESTS}; number++)
  test('tries an operation ' + number, async ({ page, context }) => {
    if (/record|replay/.test(PEER)) await context.routeFromHAR('peer/' + number + '/app.har', { update: PEER === 'record' });
    await page.goto('index.html');
    await page.click('.opblock-summary-control');
    await page.click('.try-out__btn');
    await page.click('.execute');
    await page.waitForSelector('.live-responses-table :text("lamp")');
  });`;

/** Swagger UI, a React app of 1.8 MB, with an API of one operation. */
function writeApp(): void {
  const modules = installed('swagger-ui', 'npm', (folder) => [
    'install',
    '--prefix',
    folder,
    '--ignore-scripts',
    'swagger-ui-dist@5',
  ]);
  const api = {
    openapi: '3.0.0',
    info: { title: 'Shop', version: '1' },
    servers: [{ url: '.' }],
    paths: { '/items.json': { get: { responses: { 200: { description: 'Items' } } } } },
  };
  cpSync(join(modules, 'node_modules/swagger-ui-dist'), join(WWW, 'suite'), { recursive: true });
  writeFileSync(
    join(WWW, 'suite/swagger-initializer.js'),
    `SwaggerUIBundle({ url: 'api.json', dom_id: '#swagger-ui', validatorUrl: null })`,
  );
  writeFileSync(join(WWW, 'suite/api.json'), JSON.stringify(api));
  writeFileSync(join(WWW, 'suite/items.json'), '["lamp"]');
}

function secondsOf(env: NodeJS.ProcessEnv): number {
  const startedAt = performance.now();
  const args = [
    require.resolve('@playwright/test/cli'),
    'test',
    '--workers=2',
    '-x',
    '--reporter=dot',
    '--output=results',
  ];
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

/** Times tests of a single-page app: live, recorded and replayed, by us and by `routeFromHAR`. */
export function suiteCosts(origin: string, executablePath: string): string {
  writeApp();
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  const config = { timeout: 20_000, use: { baseURL: `${origin}/open/suite/`, launchOptions: { executablePath } } };
  writeFileSync(join(FOLDER, 'playwright.config.js'), `module.exports = ${JSON.stringify(config)};`);
  writeFileSync(join(FOLDER, 'app.spec.js'), SPEC);
  const row = (work: string, ours: number, other: string, theirs: number, unit: string, target: number): string =>
    `| ${work} | ${ours.toFixed(1)} ${unit} | ${other}: ${theirs.toFixed(1)} ${unit} | ${(ours / theirs).toFixed(2)}× | ${target}×${ours > target * theirs ? ', missed' : ''} |`;
  secondsOf({ PEER: 'record' });
  const [live, recorded] = [secondsOf({ PEER: 'live' }), secondsOf({ PW_NET_MODE: 'record' })];
  const replayed = secondsOf({ PW_NET_MODE: 'playback' });
  return [
    row(`recording of ${TESTS} tests`, recorded, 'live run', live, 's', 1.15),
    row('their replay', replayed, 'routeFromHAR', secondsOf({ PEER: 'replay' }), 's', 0.8),
    row('their size', megabytesIn('har'), 'routeFromHAR', megabytesIn('peer'), 'MB', 0.1),
  ].join('\n');
}
