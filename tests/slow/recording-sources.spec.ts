import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';

const WORKER = `importScripts('/lib.js');
  oninstall = (event) => event.waitUntil(caches.open('c').then((cache) => cache.add('/count?precached')));
  onactivate = (event) => event.waitUntil(clients.claim());
  onfetch = (event) => event.respondWith(caches.match(event.request).then((hit) => hit ?? fetch(event.request)));`;

/** Most responses differ each time, so a body that was fetched again would show. */
async function startApp() {
  const hits = [];
  const server = createServer(async (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://app');
    const sent = await buffer(request);
    const count = hits.push(pathname);
    const head = (type, headers = {}, status = 200) => response.writeHead(status, { 'content-type': type, ...headers });
    const routes = {
      '/': () =>
        head('text/html').end(
          '<a id=a href=/file download>a</a><form method=post action=/file><button>b</button></form><a id=p href=/count target=_blank>p</a>',
        ),
      '/sw.js': () => head('text/javascript').end(WORKER),
      '/lib.js': () => head('text/javascript').end('1'),
      '/count': () => head('text/plain').end(String(count)),
      '/echo': () => head('text/plain').end(`${count} ${sent.length}`),
      '/bytes': () => head(query.get('type')).end(Buffer.from(query.get('hex'), 'hex')),
      '/endless': () => head(query.get('type')).write(`data: é${count}\n\n`),
      '/long': () => head('text/plain').write(Buffer.alloc(9 * 2 ** 20, 'a')),
      '/file': () => head('text/csv', { 'content-disposition': 'attachment; filename=rows.csv' }).end(`é,${count}`),
      '/items.mp4': () => head('application/json', { 'content-range': 'items 0-0/9' }, 206).end(`[${count}]`),
      '/login': () => head('text/plain', { location: '/count', 'set-cookie': 'in=yes' }, 302).end(),
    };
    (routes[pathname] ?? (() => head('text/plain', {}, 404).end()))();
  });
  new WebSocketServer({ server }).on('connection', (socket, { url }) => url === '/bye' && socket.close(4001, 'bye'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  return { hits, origin: `http://127.0.0.1:${server.address().port}`, [Symbol.dispose]: close };
}

function writeProject(folder, baseURL, spec) {
  writeFiles(folder, {
    'playwright.config.js': `module.exports = { timeout: 20000, use: { baseURL: '${baseURL}' } };`,
    'a.spec.js': `const { test, expect } = require('reeltake');
      const saw = (value) => console.log('saw', test.info().title, JSON.stringify(value));
      const text = (page, url) => page.evaluate(async (url) => (await fetch(url)).text(), url);
      test.use({ har: true });
      ${spec}`,
  });
}

async function run(folder, mode) {
  const { code, stdout } = await playwright(folder, [], { PW_NET_MODE: mode });
  return { code, stdout, seen: stdout.match(/^saw .*/gm) };
}

const SOURCES = `
test.describe(() => {
  test.use({ har: 'routes.har' });
  test('routes', async ({ page, context }) => {
    await page.goto('/');
    await page.route('**/count?a', (route) => route.fulfill({ status: 500, body: 'faked' }), { times: 1 });
    await context.route('**/count?b', async (route) => route.fulfill({ body: (await (await route.fetch()).text()) + '!' }));
    await page.route('**/count?c', (route) => route.continue({ url: route.request().url() + 'd' }));
    const abort = (route) => route.abort();
    await page.route('**/count?e', abort);
    await expect(text(page, '/count?e')).rejects.toThrow();
    await page.unroute('**/count?e', abort);
    for (const name of 'aabce') saw(await text(page, '/count?' + name));
  });
});
test('worker', async ({ page }) => {
  await page.goto('/');
  await page.evaluate(() => new Promise((done) => Object.assign(navigator.serviceWorker, { oncontrollerchange: () => done() }).register('/sw.js')));
  for (const url of ['/count', '/count']) saw(await text(page, url));
  saw(await text(page, '/count?precached'));
  saw(await page.evaluate(async () => (await fetch('/echo', { method: 'POST', body: 'abc' })).text()));
});
test('streams', async ({ page }) => {
  await page.goto('/');
  for (const type of ['text/event-stream', 'application/x-ndjson'])
    saw(await page.evaluate(async (type) => [...(await (await fetch('/endless?type=' + type)).body.getReader().read()).value], type));
  saw(await page.evaluate(async () => {
    const reader = (await fetch('/endless?type=text/plain')).body.getReader();
    await reader.read();
    return Promise.race([reader.read().then(({ done }) => done), new Promise((open) => setTimeout(open, 300, false))]);
  }));
  saw(await page.evaluate(() => new Promise((done) => { new EventSource('/endless?type=text/event-stream&own').onmessage = (event) => done(event.data); })));
});
test('bytes', async ({ page }) => {
  await page.goto('/');
  for (const query of ['text/plain&hex=c3a9', 'text/html&hex=e9', 'text/plain;charset=shift_jis&hex=82a0', 'text/csv;charset=utf-8&hex=efbbbf61', 'application/json&hex=22ff22'])
    saw(await page.evaluate(async (query) => {
      const response = await fetch('/bytes?type=' + query);
      return [response.headers.get('content-type'), ...new Uint8Array(await response.arrayBuffer())];
    }, query));
  saw(await page.evaluate(async () => {
    const response = await fetch('/items.mp4');
    return [response.status, response.headers.get('content-range'), await response.text()];
  }));
});
test('request bodies', async ({ page, recording }) => {
  await page.goto('/');
  saw(await page.evaluate(async (isReversed) => {
    const form = (text) => { const data = new FormData(); data.set('f', new Blob([text]), 'f.txt'); return data; };
    const bodies = [...['a', 'bb', new Blob([Uint8Array.of(255, 1, 2)]), new Blob([Uint8Array.of(254, 1, 2)]), form('x'), form('yy')].entries()];
    const seen = [];
    for (const [index, body] of isReversed ? bodies.reverse() : bodies) {
      const request = new Request('/echo', { method: 'POST', body });
      seen[index] = await (await fetch(index < 2 ? request.clone() : request)).text();
    }
    return seen;
  }, recording.mode === 'playback'));
});
test('downloads and popups', async ({ page }) => {
  await page.goto('/');
  for (const target of ['#a', 'button']) {
    const [download] = await Promise.all([page.waitForEvent('download'), page.click(target)]);
    saw([download.suggestedFilename(), require('fs').readFileSync(await download.path(), 'utf8')]);
  }
  const [popup] = await Promise.all([page.waitForEvent('popup'), page.click('#p')]);
  saw(await popup.textContent('pre'));
});
test('socket', async ({ page }) => {
  await page.goto('/');
  saw(await page.evaluate(() => new Promise((done) => { new WebSocket('/bye').onclose = ({ code, reason }) => done([code, reason]); })));
});
test('own clients', async ({ browser, playwright }) => {
  const page = await browser.newPage({ proxy: undefined });
  await page.request.post('/login');
  await page.goto('/');
  saw([await page.evaluate(() => document.cookie), await text(page, '/count?page')]);
  await page.close();
  const api = await playwright.request.newContext();
  for (const a of ['1', '22']) saw(await (await api.post('/echo', { multipart: { a } })).text());
  await api.dispose();
});`;

test('a replay shows what routes, workers, streams, downloads, sockets and own clients saw live', async ({
  folder,
}) => {
  test.slow();
  using app = await startApp();
  writeProject(folder, app.origin, SOURCES);
  const live = await run(folder, 'record');
  expect(live.code, live.stdout).toBe(0);
  const { entries } = JSON.parse(readFileSync(join(folder, 'routes.har'), 'utf8')).log;
  expect(entries.filter(({ response }) => response.status !== 200)).toEqual([]);
  app.hits.length = 0;
  const replayed = await run(folder, 'playback');
  expect(replayed.seen, replayed.stdout).toEqual(live.seen);
  expect(replayed.code, replayed.stdout).toBe(0);
  expect(app.hits).toEqual([]);
});

const QUICK_STREAMS = `
// As on a busy machine, the order to follow a stream reaches the page after a near server's answer would.
test.beforeEach(async ({ page, context }) => {
  const sessions = Object.getPrototypeOf(await context.newCDPSession(page));
  const send = (sessions.plainSend ??= sessions.send);
  sessions.send = async function (method, ...rest) {
    if (method === 'Network.streamResourceContent') await new Promise((go) => setTimeout(go, test.info().title === 'POST' ? 1000 : 60));
    return send.call(this, method, ...rest);
  };
  await page.goto('/');
});
for (const method of ['GET', 'POST'])
  test(method, async ({ page }) => {
    saw(await page.evaluate(async (method) => {
      const { status, body } = await fetch('/endless?type=text/plain', { method });
      return status + ((await body.getReader().read()).done ? ' empty' : '');
    }, method));
  });
test('long', async ({ page, recording }) => {
  saw(await page.evaluate(async (bytes) => {
    const reader = (await fetch('/long')).body.getReader();
    while (bytes > 0) bytes -= (await reader.read()).value.length;
    return true;
  }, (recording.mode === 'record' ? 9 : 4) * 2 ** 20));
});`;

test('a stream that starts at once is replayed or reported as missing, never replayed empty', async ({ folder }) => {
  using app = await startApp();
  writeProject(folder, app.origin, QUICK_STREAMS);
  const live = await run(folder, 'record');
  expect(live.seen, live.stdout).toEqual(['saw GET "200"', 'saw POST "200"', 'saw long true']);
  const replayed = await run(folder, 'playback');
  expect(replayed.seen, replayed.stdout).toEqual(['saw GET "200"', 'saw POST "404"', 'saw long true']);
});

const OPTIONS = `
const withOptions = (title, harOptions, body) => test.describe(() => { test.use({ harOptions }); test(title, body); });
withOptions('only', { only: '**/count', onMiss: 'fail' }, async ({ request }) => {
  for (const url of ['/count', '/echo']) await request.get(url);
});
withOptions('mode', { mode: 'disabled' }, ({ recording }) => saw(recording.mode));
withOptions('miss', { onMiss: 'fail' }, ({ request, recording }) => request.get('/lib.js?' + recording.mode));
withOptions('bad', { only: { from: 'page' } }, () => {});
test('late', () => { process.env.PW_NET_MODE = 'disabled'; });`;

test('mode, only and onMiss take effect, and bad options and a late PW_NET_MODE are refused', async ({ folder }) => {
  using app = await startApp();
  writeProject(folder, app.origin, OPTIONS);
  const live = await run(folder, 'record');
  expect(live.stdout).toContain('The option "only" must be');
  expect(live.stdout).toContain('PW_NET_MODE was set to disabled after the test had started');
  expect(live.stdout).toContain('3 passed');
  app.hits.length = 0;
  const replayed = await run(folder, 'playback');
  expect(replayed.seen).toEqual(['saw mode "disabled"']);
  expect(replayed.stdout).toContain('lib.js is not in the recording');
  expect(replayed.stdout).toContain('2 passed');
  expect(app.hits).toEqual(['/echo']);
});
