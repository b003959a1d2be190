import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../../fixtures/project';
import { shopRoutes, showsLamp, suiteIn } from '../../fixtures/shop';
import { expect, test } from '../../fixtures/test';
import { readRecording } from '../../lib/har/format/read';
import { file, json } from '../../mock-site/answers';

const PASSED = /exit 0$/;
const namesOf = (stored, pattern) => Object.keys(stored).filter((name) => pattern.test(name));

test('update and verify heed a change of shape or script, and not of values', async ({ serve, folder, cli }) => {
  const site = await serve(shopRoutes());
  const suite = suiteIn(folder, site.url());
  suite.write('shop', showsLamp('lists'));
  expect(await suite.run('record')).toMatch(PASSED);
  const recorded = suite.stored();
  cpSync(join(folder, 'har'), join(folder, 'old'), { recursive: true });

  site.routes['/api/items'] = json(() => ({
    at: 1,
    items: [
      { name: 'lamp', price: 9 },
      { name: 'rope', price: 2, note: 'new' },
    ],
  }));
  expect(await suite.run('update')).toMatch(/kept, as only values differ.*exit 0$/s);
  site.routes['/api/items'] = json(() => ({ at: 1, items: [{ name: 'lamp', price: '9' }] }));
  expect(await suite.run('verify')).toMatch(
    /GET \S+\/api\/items: the field items\[\].price was a number, and is now a string.*exit 1$/s,
  );
  expect(suite.stored()).toEqual(recorded);

  site.routes['/app.js'] = file(`fetch('/api/items').then((r) => r.json()).then(() => out.textContent = 'lamp')`);
  expect(await suite.run('update')).toMatch(/updated.*app.js: its content has changed.*exit 0$/s);
  const [name] = namesOf(recorded, /\.har$/);
  const changed = await cli('diff', `old/${name}`, `har/${name}`, '--json');
  expect([changed.code, changed.lines[0].changes.map(({ kind }) => kind)]).toEqual([3, ['type', 'code']]);
  expect((await cli('diff', `har/${name}`, `har/${name}`)).code).toBe(0);
});

test('a body is stored once, and prune removes only what no test uses', async ({ serve, folder, cli }) => {
  const site = await serve(shopRoutes());
  const suite = suiteIn(folder, site.url());
  suite.write('a', `${showsLamp('lists')} test('terms', ({ page }) => page.goto('/terms'));`);
  suite.write('b', showsLamp('in a shared worker', '/shared') + showsLamp('lists again'));
  expect(await suite.run('record', '--workers=2')).toMatch(PASSED);
  expect(Object.values(suite.stored()).filter((text) => text.startsWith("fetch('/api/items')"))).toHaveLength(1);
  await site.close();
  writeFiles(folder, { 'har/a/notes.txt': 'mine', 'har/a/mine-0123abcd.har': '{"log":{"entries":[]}}' });
  const before = suite.stored();

  suite.write('a', 'test(');
  expect(await cli('prune')).toMatchObject({ code: 2, stderr: expect.stringContaining('nothing was removed') });
  suite.write('a', showsLamp('lists').replace('test', 'test.skip'));
  const { removed } = (await cli('prune', '--dry-run', '--json')).lines[0];
  expect(suite.stored()).toEqual(before);
  expect((await cli('prune')).stdout).toContain('Removed 2 files');
  const gone = Object.keys(before).filter((name) => !(name in suite.stored()));
  expect(gone).toEqual([expect.stringMatching(/^a\/terms-/), expect.stringMatching(/^shared\.bodies\//)]);
  expect(removed).toEqual(gone.map((name) => join('har', name)));
  expect(await suite.run('playback')).toMatch(/2 passed.*exit 0$/s);
});

test('the clients of beforeAll and of a worker fixture replay for any choice of tests', async ({ serve, folder }) => {
  const site = await serve(shopRoutes());
  const suite = suiteIn(folder, site.url());
  suite.write(
    'shop',
    `test = test.extend({ api: [async ({ playwright }, use, { project }) => {
      const api = await playwright.request.newContext({ baseURL: project.use.baseURL });
      expect((await api.get('/login')).status()).toBe(200);
      await use(api);
    }, { scope: 'worker' }] });
    let page;
    test.beforeAll(async ({ browser }) => { page = await browser.newPage(); await page.goto('/'); await page.getByText('lamp').waitFor(); });
    test('first', async ({ api }) => { await expect(page.locator('#out')).toHaveText('lamp'); await api.get('/api/items'); });
    test('second', async ({ api }) => {
      await page.goto('/terms');
      await expect(page.locator('p')).toContainText('Returns');
      expect(await (await api.get('/api/notes')).json()).toEqual([]);
    });`,
  );
  expect(await suite.run('record')).toMatch(PASSED);
  expect(JSON.stringify(suite.stored())).not.toContain('c1f0a7d93be2485f');
  site.hits.length = 0;
  expect(await suite.run('playback', '-g', 'second')).toMatch(PASSED);
  expect(await suite.run('playback')).toMatch(PASSED);
  expect(site.hits).toEqual([]);
});

for (const [recordedIn, replayedIn] of [
  ['hook', 'test'],
  ['test', 'hook'],
]) {
  test(`a request that beforeAll's page made during the ${recordedIn} replays during the ${replayedIn}`, async ({
    serve,
    folder,
  }) => {
    const suite = suiteIn(folder, (await serve(shopRoutes())).url());
    const write = (place) => {
      const ask = `await page.evaluate(() => void (window.items = fetch('/api/items').then((r) => r.status)));`;
      const sent = `await Promise.all([page.waitForRequest('**/items'), (async () => { ${ask} })()]);`;
      suite.write(
        'shop',
        `let page;
        test.beforeAll(async ({ browser }) => { page = await browser.newPage(); await page.goto('/terms'); ${place === 'hook' ? sent : ''} });
        test('lists', async () => { ${place === 'test' ? sent : ''} expect(await page.evaluate(() => items)).toBe(200); });`,
      );
    };
    write(recordedIn);
    expect(await suite.run('record')).toMatch(PASSED);
    write(replayedIn);
    expect(await suite.run('playback')).toMatch(PASSED);
  });
}

test('each project has its own recording, and a new test is not sent live with a replayed login', async ({
  serve,
  folder,
}) => {
  const site = await serve(shopRoutes());
  const speaking = (locale) => ({
    name: locale,
    testMatch: 'shop*',
    dependencies: ['login'],
    use: { locale, storageState: 'state.json' },
  });
  const suite = suiteIn(folder, site.url(), {
    projects: [{ name: 'login', testMatch: 'login*' }, speaking('de'), speaking('fr')],
  });
  suite.write(
    'login',
    `test('logs in', async ({ request }) => { await request.get('/login'); await request.storageState({ path: 'state.json' }); });`,
  );
  const speaks = `test('speaks', async ({ page, locale }) => { expect((await (await page.goto('/api/me')).json()).name).toContain(locale); });`;
  suite.write('shop', speaks);
  expect(await suite.run('record')).toMatch(PASSED);
  expect(namesOf(suite.stored(), /^shop/)).toEqual([
    expect.stringMatching(/\.de\.har$/),
    expect.stringMatching(/\.fr\.har$/),
  ]);
  suite.write('shop', speaks + showsLamp('is new'));
  site.hits.length = 0;
  expect(await suite.run(undefined)).toMatch(
    /holds no real login.*PW_NET_MODE=record npx playwright test shop.spec.js -g 'is new'.*2 failed.*3 passed/s,
  );
  expect(site.hits).toEqual([]);
});

test("a server's own calls belong to the test that caused them, also when tests run at once", async ({
  serve,
  folder,
}) => {
  const [site, spare] = [await serve(shopRoutes()), await serve({})];
  await spare.close();
  writeFiles(folder, {
    'front.js': `const http = require('node:http'), api = '${site.url('/api/me')}';
      http.createServer(async (request, response) => {
        const headers = { 'x-visitor': request.url.slice(1) };
        const byHttp = new Promise((resolve, reject) => http.get(api + '?http', { headers }, async (answer) => resolve(JSON.parse(Buffer.concat(await answer.toArray())))).on('error', reject));
        const names = await Promise.all([fetch(api, { headers }).then((answer) => answer.json()), byHttp]).then((all) => all.map(({ name }) => name), (error) => [error]);
        response.end(names.join(' '));
      }).listen(${spare.port}, '127.0.0.1');`,
  });
  const suite = suiteIn(folder, spare.url(), {
    fullyParallel: true,
    use: { harOptions: { only: '**/api/**' } },
    webServer: { command: 'node --require reeltake/register front.js', port: spare.port },
  });
  suite.write(
    'front',
    `for (const name of ['north', 'south']) test(name, async ({ page }) => expect(await (await page.goto('/' + name)).text()).toBe(name + ' ' + name));`,
  );
  expect(await suite.run('record', '--workers=2')).toMatch(PASSED);
  expect(
    site.hits.filter(({ request }) => Object.keys(request.headers).some((name) => name.includes('reeltake'))),
  ).toEqual([]);
  await site.close();
  expect(await suite.run('playback', '--workers=2')).toMatch(PASSED);
});

test('a spec for playwright-utils creates, edits and deletes, and replays under another baseURL', async ({
  serve,
  folder,
}) => {
  const site = await serve(shopRoutes());
  const suite = suiteIn(folder, site.url(), { use: { har: false } });
  suite.write(
    'notes',
    `test = require('@playwright/test').mergeTests(require('reeltake/network-recorder').test,
      require('@seontechnologies/playwright-utils/intercept-network-call/fixtures').test);
    test('notes', async ({ page, context, networkRecorder, interceptNetworkCall }) => {
      await networkRecorder.setup(context);
      const items = interceptNetworkCall({ url: '**/api/items' });
      await page.goto('/');
      expect((await items).responseJson.items[0].name).toBe('lamp');
      const after = (method, path, body) => page.evaluate(([method, path, body]) =>
        fetch(path, { method, body }).then(() => fetch('/api/notes')).then((r) => r.json()), [method, path, body]);
      expect(await after('POST', '/api/notes', 'oil')).toEqual([{ id: 1, text: 'oil' }]);
      expect(await after('PUT', '/api/notes/1', 'wick')).toEqual([{ id: 1, text: 'wick' }]);
      expect(await after('DELETE', '/api/notes/1')).toEqual([]);
    });`,
  );
  expect(await suite.run('record')).toMatch(PASSED);
  await site.close();
  suiteIn(folder, 'https://preview.localhost', { use: { har: false } });
  expect(await suite.run('playback')).toMatch(PASSED);
});

test('playback refuses the default context of connectOverCDP, and sends it nowhere', async ({
  serve,
  folder,
  playwright,
  launchOptions,
}) => {
  const [site, spare] = [await serve(shopRoutes()), await serve({})];
  await spare.close();
  const own = await playwright.chromium.launchPersistentContext('', {
    ...launchOptions,
    args: [`--remote-debugging-port=${spare.port}`],
  });
  const suite = suiteIn(folder, site.url());
  suite.write(
    'attached',
    `test('visits', async ({ playwright, baseURL }) => {
      const [context] = (await playwright.chromium.connectOverCDP('${spare.url()}')).contexts();
      await (await context.newPage()).goto(baseURL + 'terms');
    });`,
  );
  expect(await suite.run('record')).toMatch(PASSED);
  site.hits.length = 0;
  expect(await suite.run('playback')).toMatch(/default context of connectOverCDP.*exit 1$/s);
  expect(site.hits).toEqual([]);
  await own.close();
});

test("a socket's messages are read from Playwright's attached and zipped HARs", async ({ serve, folder, browser }) => {
  const site = await serve(shopRoutes());
  for (const name of ['attached.har', 'zipped.zip']) {
    const context = await browser.newContext({ recordHar: { path: join(folder, name), content: 'attach' } });
    const page = await context.newPage();
    await page.goto(site.url('/terms'));
    await page.evaluate(
      `new Promise((onmessage) => Object.assign(new WebSocket('/echo'), { onmessage, onopen() { this.send('ahoy') } }))`,
    );
    await context.close();
    const frames = readRecording(join(folder, name)).entries.flatMap((entry) => entry.frames ?? []);
    expect(frames.map(({ payload }) => payload.toString())).toEqual(['ahoy', 'ahoy!']);
  }
});

test('what beforeAll opens stays live, with a warning, beside a recording of version 2', async ({ serve, folder }) => {
  const site = await serve(shopRoutes());
  const suite = suiteIn(folder, site.url());
  suite.write('shop', showsLamp('lists'));
  expect(await suite.run('record')).toMatch(PASSED);
  const path = join(folder, 'har', namesOf(suite.stored(), /\.har$/)[0]);
  writeFileSync(path, readFileSync(path, 'utf8').replace('"version": 3', '"version": 2'));
  suite.write(
    'shop',
    `test.beforeAll(async ({ browser }) => { await (await browser.newPage()).goto('/terms'); }); ${showsLamp('lists')}`,
  );
  site.hits.length = 0;
  expect(await suite.run('playback')).toMatch(/Warning: What beforeAll opens goes live.*exit 0$/s);
  expect(site.hits.map(({ url }) => url.pathname).filter((path) => path !== '/favicon.ico')).toEqual(['/terms']);
});
