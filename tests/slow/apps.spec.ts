import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import validate from 'har-validator';
import { chatApp, notesApp, todoApp } from '../../fixtures/apps';
import { playwright, writeFiles } from '../../fixtures/project';
import { test as base, expect } from '../../fixtures/test';
import { file, json, redirect, status } from '../../mock-site/answers';

const PRELUDE = `const { test, expect } = require('reeltake');
  const { randomUUID } = require('node:crypto');
  test.use({ har: true });
  const isPlayback = process.env.PW_NET_MODE === 'playback';
  /** A replay lingers where the recording did not, so that pages poll more often before each write. */
  const linger = async (page) => {
    for (let polls = isPlayback ? 4 : 0; polls; polls--) await page.waitForEvent('requestfinished');
  };
  /** What a replay pushed too early was sent before these responses, so it has arrived once they have. */
  const drain = async (page) => {
    for (let trips = isPlayback ? 3 : 0; trips; trips--) await page.evaluate(() => fetch(location.href).then((reply) => reply.text()));
  };
  const missed = (recording, path) => expect.poll(() => recording.misses.some(({ url }) => url.includes(path))).toBe(true);
  const add = async (page, text) => { await page.fill('input', text); await page.click('button') };`;

const test = base.extend({
  /** Records a team's spec against an app, stops the app, and replays the spec under another baseURL. */
  async recordAndReplay({ folder }, use) {
    await use(async (app, spec) => {
      writeFiles(folder, {
        'playwright.config.js': 'module.exports = { use: { baseURL: process.env.APP } };',
        'app.spec.js': PRELUDE + spec,
      });
      const recorded = await playwright(folder, [], { PW_NET_MODE: 'record', APP: app.url });
      await app.close();
      expect(recorded.code, recorded.stdout).toBe(0);
      const replayed = await playwright(folder, [], { PW_NET_MODE: 'playback', APP: 'http://localhost:1234' });
      expect(replayed.code, replayed.stdout).toBe(0);
      const hars = readdirSync(join(folder, 'har/app')).filter((name) => name.endsWith('.har'));
      expect(hars).toHaveLength(spec.match(/\btest\(/g).length);
      for (const name of hars) await validate.har(JSON.parse(readFileSync(join(folder, 'har/app', name), 'utf8')));
    });
  },
});

test('json-server: a polled list follows the writes, with fresh names, headers and conditions', async ({
  recordAndReplay,
}) => {
  await recordAndReplay(
    await todoApp(),
    `test('adds and deletes', async ({ page }) => {
      const [first, second] = ['Call ' + randomUUID(), 'Visit ' + Date.now()];
      await page.goto('/');
      const items = page.locator('li');
      for (const [act, after] of [
        [() => {}, []],
        [() => add(page, first), [first]],
        [() => add(page, second), [first, second]],
        [() => page.getByText(first).dispatchEvent('pointerdown'), [second]],
        [() => page.getByText(second).dispatchEvent('pointerdown'), []],
      ]) {
        await act();
        await expect(items).toHaveText(['Feed the cat', ...after]);
        await linger(page);
        expect(await items.allTextContents()).toEqual(['Feed the cat', ...after]);
      }
    });
    test('reads headers', async ({ request }) => {
      const listed = await request.get('/todos?_start=0&_end=1');
      expect(listed.headers()['x-total-count']).toBe('1');
      const again = (etag) => request.get('/todos?_start=0&_end=1', { headers: { 'if-none-match': etag } });
      expect((await again(listed.headers().etag)).status()).toBe(304);
      expect((await again('"other"')).status()).toBe(200);
      expect((await request.get('/todos?due=2024-03-01')).status()).toBe(200);
      if (isPlayback) expect((await request.get('/todos?due=2024-04-01')).status()).toBe(404);
    });
    test('does not take another write for the recorded one', async ({ page }) => {
      await page.goto('/');
      await expect(page.locator('li')).toHaveCount(1);
      await add(page, isPlayback ? 'Sell the house' : 'Buy milk');
      await expect(page.locator('p')).toHaveText(isPlayback ? '404' : '201');
      await linger(page);
      await expect(page.locator('li')).toHaveCount(isPlayback ? 1 : 2);
    });`,
  );
});

test('Socket.IO: each transport answers what was said, and nothing else', async ({ recordAndReplay }) => {
  const chat = (path) => `test('chats at ${path}', async ({ page, recording }) => {
      await page.goto('${path}');
      await expect(page.locator('p')).toHaveText('ready');
      const lines = ['Hello', 'I am ' + randomUUID()];
      for (const [index, line] of lines.entries()) {
        await drain(page);
        expect(await page.locator('li').count()).toBe(index);
        await add(page, line);
        await expect(page.locator('p')).toHaveText(index + 1 + ' said');
        await expect(page.locator('li')).toHaveText(lines.slice(0, index + 1));
      }
      await add(page, isPlayback ? 'Something else' : 'Goodbye');
      if (isPlayback) await missed(recording, '/socket.io/');
      await drain(page);
      await expect(page.locator('li')).toHaveCount(isPlayback ? 2 : 3);
    });`;
  await recordAndReplay(await chatApp(), ['/', '/?by=polling', '/?by=websocket'].map(chat).join('\n'));
});

test('GraphQL Yoga: a query by POST is a read, and a mutation is a write', async ({ recordAndReplay }) => {
  await recordAndReplay(
    await notesApp(),
    `test('adds a note', async ({ page }) => {
      const note = 'note-' + randomUUID().replaceAll('-', '');
      await page.goto('/');
      await expect(page.locator('li')).toHaveText(['First']);
      await linger(page);
      expect(await page.locator('li').count()).toBe(1);
      await add(page, note);
      await expect(page.locator('li')).toHaveText(['First', note]);
    });`,
  );
});

function shop() {
  const state = { count: 0, theme: 'light', items: ['a', 'b'], users: [], job: 0 };
  const [listeners, news] = [[], []];
  const deliver = () => listeners.length && news.length && json(() => news.shift())(listeners.shift());
  const body = (hit) => JSON.parse(hit.body);
  return {
    '/': '<form method="post" action="/users"><input name="name"><button>Join</button></form>',
    '/users': (hit) => {
      state.users.push(new URLSearchParams(String(hit.body)).get('name'));
      redirect(`/people/${encodeURIComponent(state.users.at(-1))}`)(hit);
    },
    '/people/*': (hit) => status(200, { 'content-type': 'text/html' }, `<h1>${state.users.at(-1)}</h1>`)(hit),
    '/count': json(({ request }) => (request.method === 'POST' ? ++state.count : state.count)),
    '/theme': json((hit) => Object.assign(state, hit.request.method === 'PUT' && body(hit)).theme),
    '/items': json(() => state.items),
    '/items/*': json(() => state.items.shift()),
    '/job': json(() => (++state.job < 3 ? 'running' : 'done')),
    '/rpc': json((hit) => ({ jsonrpc: '2.0', id: body(hit).id, result: body(hit).params[0] * 2 })),
    '/news': (hit) => listeners.push(hit) && deliver(),
    '/publish': json((hit) => {
      news.push(body(hit));
      deliver();
      return 'sent';
    }),
    '/socket': {
      socket: (socket) =>
        socket.on('message', (data) => {
          const { requestId, sum } = JSON.parse(data);
          socket.send(JSON.stringify({ requestId, total: sum[0] + sum[1] }));
        }),
    },
  };
}

test('reads follow writes of every kind, and what was never recorded is a miss', async ({ serve, recordAndReplay }) => {
  const site = await serve(shop());
  await recordAndReplay(
    { url: site.url(), close: () => {} },
    `const read = async (request, path) => (await request.get(path)).json();
    test('counts', async ({ request }) => {
      for (const count of [0, 1, 2]) {
        if (count) await request.post('/count');
        for (let ask = 0; ask < (isPlayback ? 3 : 1); ask++) expect(await read(request, '/count')).toBe(count);
      }
      if (isPlayback) expect((await request.post('/count')).status()).toBe(404);
    });
    test('switches back and forth', async ({ request }) => {
      for (const theme of ['dark', 'light', 'dark']) {
        await request.put('/theme', { data: { theme } });
        for (let ask = 0; ask < (isPlayback ? 1 : 3); ask++) expect(await read(request, '/theme')).toBe(theme);
      }
    });
    test('deletes another item', async ({ request }) => {
      await request.delete(isPlayback ? '/items/b' : '/items/a');
      expect((await request.get('/items')).status()).toBe(isPlayback ? 404 : 200);
    });
    test('waits for a job', async ({ request }) => {
      for (const state of ['running', 'running', 'done', 'done']) expect(await read(request, '/job')).toBe(state);
    });
    test('joins by a form', async ({ page }) => {
      const name = 'user' + Date.now() + '@a.test';
      await page.goto('/');
      await add(page, name);
      await expect(page.locator('h1')).toHaveText(name);
      expect(page.url()).toContain(encodeURIComponent(name));
    });
    test('orders a code that the spec spells out', async ({ request }) => {
      const reply = await request.put('/theme', { data: { theme: isPlayback ? 'x7k2q9' : 'p4m8z1' } });
      expect(reply.status()).toBe(isPlayback ? 404 : 200);
    });
    test('calls by JSON-RPC', async ({ request }) => {
      for (const [index, value] of (isPlayback ? [3, 2, 1] : [1, 2, 3]).entries()) {
        const id = value === 2 ? randomUUID() : index;
        const reply = await request.post('/rpc', { data: { jsonrpc: '2.0', id, method: 'getDouble', params: [value] } });
        expect(await reply.json()).toMatchObject({ id, result: 2 * value });
      }
    });
    test('asks a socket', async ({ page, recording }) => {
      await page.goto('/');
      const ask = (sum) => page.evaluate((sum) => new Promise((resolve) => {
        const socket = new WebSocket('ws://' + location.host + '/socket');
        const requestId = crypto.randomUUID();
        socket.onopen = () => socket.send(JSON.stringify({ requestId, sum }));
        socket.onmessage = ({ data }) => JSON.parse(data).requestId === requestId && resolve(JSON.parse(data).total);
        window.giveUp = () => resolve('no answer');
      }), sum);
      expect(await ask([1, 2])).toBe(3);
      if (!isPlayback) return;
      const unrecorded = ask([9, 2]);
      await missed(recording, '/socket');
      await drain(page);
      await page.evaluate('giveUp()');
      expect(await unrecorded).toBe('no answer');
    });
    test('hears news by long polls', async ({ page, request }) => {
      await page.goto('/');
      let polls = 0;
      page.on('request', (sent) => { polls += sent.url().endsWith('/news') });
      await page.evaluate(() => void (async () => { for (;;) document.title += await (await fetch('/news')).json() })());
      for (const [before, news] of [['', 'one'], ['one', 'two']]) {
        await drain(page);
        expect(await page.title()).toBe(before);
        await request.post('/publish', { data: JSON.stringify(news) });
        await expect(page).toHaveTitle(before + news);
      }
      await expect.poll(() => polls).toBe(3);
    });`,
  );
});

test('what pages and workers generate replays, and an unread body is not fetched again', async ({
  serve,
  recordAndReplay,
}) => {
  const script = (text) => file(text, { 'content-type': 'text/javascript' });
  let hits = 0;
  const site = await serve({
    '/': '<p></p>',
    '/worker.js': script(`const id = crypto.randomUUID();
      fetch('/echo?id=' + id).then((reply) => reply.json()).then((echo) => postMessage(echo === id))`),
    '/echo': json(({ url }) => url.searchParams.get('id')),
    '/jsonp': (hit) => script(`${hit.url.searchParams.get('callback')}(7)`)(hit),
    '/hit': (hit) => file(String(++hits).repeat(3_000_000), { 'content-type': 'text/plain' })(hit),
  });
  await recordAndReplay(
    { url: site.url('/'), close: site.close },
    `test.use({ harOptions: { onMiss: 'fail' } });
    test('draws in a worker', async ({ page }) => {
      await page.goto('/');
      expect(await page.evaluate(() => new Promise((done) => { new Worker('/worker.js').onmessage = ({ data }) => done(data) }))).toBe(true);
    });
    test('names a callback', async ({ page }) => {
      await page.goto('/');
      expect(await page.evaluate(() => new Promise((done) => {
        const name = 'cb' + Math.random().toString().slice(2) + '_' + Date.now();
        window[name] = done;
        document.head.append(Object.assign(document.createElement('script'), { src: '/jsonp?callback=' + name }));
      }))).toBe(7);
    });
    test('reads a status alone', async ({ page }) => {
      await page.goto('/');
      expect(await page.evaluate(async () => (await fetch('/hit')).status)).toBe(200);
    });`,
  );
  expect(hits).toBe(1);
});

test('Socket.IO: two people hear each other, whoever connects first', async ({ recordAndReplay }) => {
  await recordAndReplay(
    await chatApp({ isShared: true }),
    `test.use({ harOptions: { onMiss: 'fail' } });
    test('chats', async ({ page: ann, browser }) => {
      const bob = await (await browser.newContext()).newPage();
      for (const page of isPlayback ? [bob, ann] : [ann, bob]) {
        await page.goto('/');
        await expect(page.locator('p')).toHaveText('ready');
      }
      const said = [];
      for (const [page, text] of [[ann, 'Ahoy ' + randomUUID()], [bob, 'Who is there?'], [ann, 'Ann']]) {
        said.push(text);
        await add(page, text);
        for (const reader of [ann, bob]) await expect(reader.locator('li')).toHaveText(said);
      }
    });`,
  );
});

test('a rehearsal notes what differs, and the report lists what was forgiven', async ({ folder }) => {
  const app = await todoApp();
  writeFiles(folder, {
    'playwright.config.js': `module.exports = { use: { baseURL: '${app.url}' } };`,
    'app.spec.js': `${PRELUDE} test('books', async ({ request }) => {
      const text = 'Room ' + process.env.ROOM;
      expect(await (await request.post('/todos', { data: { text } })).json()).toMatchObject({ text });
    });`,
  });
  const run = (PW_NET_MODE, ROOM, ...args) => playwright(folder, args, { PW_NET_MODE, ROOM });
  expect((await run('record', '4711')).code).toBe(0);
  await app.close();
  expect((await run('playback', '12')).stdout).toContain('replay misses');
  expect(await run('rehearse', '12')).toMatchObject({ code: 0, stdout: expect.stringContaining('/todos: body text') });
  const { code, stdout } = await run('playback', '830', '--reporter=json');
  const [{ name, body }] = JSON.parse(stdout).suites[0].specs[0].tests[0].results[0].attachments;
  expect([code, name, atob(body)]).toEqual([
    0,
    'replay forgave',
    expect.stringContaining('body text: it differed in a rehearsal'),
  ]);
});
