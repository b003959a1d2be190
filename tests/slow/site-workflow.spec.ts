import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, start } from '../../fixtures/cli';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { unmetExpectations } from '../../lib/check/expectations';
import { file, guarded } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';

const KEY = 'k3y-9f27c1d08b';
const read = (folder, name) => readFileSync(join(folder, name), 'utf8');
const committed = (folder) =>
  ['har', 'fixtures']
    .flatMap((name) => readdirSync(join(folder, name), { recursive: true, withFileTypes: true }))
    .flatMap((entry) => (entry.isFile() ? read(entry.parentPath, entry.name) : []))
    .join('\n');

function lockedSite(title, height) {
  const isAllowed = ({ request: { headers } }) => headers['x-api-key'] === KEY && headers['user-agent'] === 'Checker';
  const html = `<title>${title}</title><h1>${title}</h1><p>ACCT-90210</p><video src="/film.mp4" autoplay muted></video>`;
  return {
    '/': guarded(isAllowed, ({ response }) => response.writeHead(200, { 'content-type': 'text/html' }).end(html)),
    '/film.mp4': guarded(isAllowed, file(clip(`main-${height}.mp4`))),
  };
}

test('init adds to the files of a repo once, and leaves its suite alone', async ({ cli, folder }) => {
  writeFiles(folder, {
    'playwright.config.mjs': 'export default {};',
    'mine.spec.js': "require('@playwright/test').test('mine', () => {});",
    'package.json': '{\r\n\t"scripts": { "test": "own" },\r\n\t"dependencies": { "@playwright/test": "1.60.0" }\r\n}',
    '.gitignore': 'dist\r\n/node_modules',
    '.gitattributes': '* text=auto',
  });
  const { lines, stderr } = await cli('init', '--json');
  expect(lines[0].updated).toEqual(['package.json', '.gitignore', '.gitattributes']);
  expect(stderr).toContain('npx playwright test -c playwright.sites.config.ts');
  expect(read(folder, '.gitignore')).toMatch(
    /^dist\r\n\/node_modules\r\n# reeltake\r\ntest-results.*login\*\.json\r\n/s,
  );
  expect(read(folder, '.gitattributes')).toMatch(/^\* text=auto\n.*-text\n$/s);
  expect(read(folder, 'package.json')).toMatch(/^{\r\n\t"scripts": {\r\n\t\t"test": "own",/);
  expect(Object.keys(JSON.parse(read(folder, 'package.json')).devDependencies)).toEqual(['reeltake']);
  expect((await cli('init', '--json')).lines).toMatchObject([{ written: [], updated: [] }]);

  // With no package.json of its own, the repo finds "reeltake" in this one.
  rmSync(join(folder, 'package.json'));
  writeFiles(folder, { 'fixtures/sites/tides.json': '{"url":"localhost"}' });
  expect((await playwright(folder, ['--list'])).stdout).toMatch(/mine\s+Total: 1 test/);
  expect((await playwright(folder, ['--list', '-c', 'playwright.sites.config.ts'])).stdout).toMatch(
    /tides › replays from its recording\s+Total: 1 test/,
  );
});

test('what add was given holds for a preview and a new recording', async ({ serve, cli, folder }) => {
  const [site, preview] = [await serve(lockedSite('Tides', 720)), await serve(lockedSite('Tides', 720))];
  const env = { REELTAKE_TIDES_X_API_KEY: KEY };
  await cli('init');
  rmSync(join(folder, 'package.json'));
  const headers = [`X-Api-Key:${KEY}`, 'User-Agent:Checker'].flatMap((header) => ['--add-headers', header]);
  const added = await cli('add', site.url(), '--name', 'tides', '--secret', '/ACCT-\\d+/', ...headers);
  expect(added.stderr).toMatch(/Replaced \d+ secrets.*Set REELTAKE_TIDES_X_API_KEY/s);
  expect(await cli('check', 'fixtures/sites')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('REELTAKE_TIDES_X_API_KEY is not set'),
  });

  site.hits.length = 0;
  const onPreview = { ...env, REELTAKE_BASE_URL: preview.url('/', 'preview.localhost') };
  expect(await start(process.execPath, [CLI, 'check', 'fixtures/sites'], folder, onPreview)).toMatchObject({ code: 0 });
  expect((await playwright(folder, ['--project=live'], onPreview)).stdout).toContain('1 passed');
  expect(site.hits).toEqual([]);

  site.routes = lockedSite('Currents', 360);
  expect((await playwright(folder, [], { ...env, PW_NET_MODE: 'record' })).stdout).toMatch(/Accepted.*1 passed/s);
  expect(JSON.parse(read(folder, 'fixtures/sites/tides.json')).expect).toMatchObject({
    minHeight: 360,
    title: 'Currents',
  });
  expect(committed(folder).match(new RegExp(`${KEY}|ACCT-90210`))?.[0]).toBeUndefined();
  expect((await playwright(folder)).stdout).toContain('1 passed');
});

test("a token in a site's address stays out of its file, and a check reads it from a variable", async ({
  serve,
  cli,
  folder,
}) => {
  const site = await serve(lockedSite('Tides', 720));
  const [url, headers] = [
    site.url('/?token=Zp7Lw4Vn8Rt5k3Jx9Qm2'),
    ['--add-headers', `X-Api-Key:${KEY}`, '--user-agent', 'Checker'],
  ];
  expect((await cli('add', url, '--name', 'tides', ...headers)).stderr).toContain('Set REELTAKE_TIDES_URL');
  expect(committed(folder)).not.toContain('Zp7Lw4Vn8Rt5');
  expect((await cli('check', 'fixtures/sites', ...headers)).stderr).toContain('REELTAKE_TIDES_URL is not set');
  const checked = await start(process.execPath, [CLI, 'check', 'fixtures/sites', ...headers], folder, {
    REELTAKE_TIDES_URL: url,
  });
  expect([checked.code, checked.stdout.includes('Zp7Lw4Vn8Rt5')]).toEqual([0, false]);
});

test('a broken site file, or a base URL that is no origin, exits 2', async ({ cli, folder }) => {
  writeFiles(folder, { 'site.json': '{"url":"localhost","secrets":["as text"]}' });
  expect(await cli('check', 'site.json')).toMatchObject({ code: 2, stderr: expect.stringContaining('secrets.0') });
  expect(await cli('check', 'site.json', '--base-url', 'http://localhost/pr/1')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--base-url must be an http(s) origin'),
  });
});

test('an expected title is met whatever its numbers', () => {
  const unmet = (title) => unmetExpectations({ expect: { title: 'Tides (980 views)' } }, { title, best: {} });
  expect(unmet('(2) Tides (1,042 views)')).toEqual([]);
  expect(unmet('Currents (980 views)')).toHaveLength(1);
});
