import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, Network } from '../../lib/core';
import { readRecording } from '../../lib/har/format/read';
import { file, json } from '../../mock-site/answers';
import { clip, clipPath, noise } from '../../mock-site/clips';
import { page as markup } from '../../mock-site/scenarios/scenario';

const ECHO = {
  '/': 'Home',
  '/echo': json(({ request, body, url }) => ({ headers: request.headers, body: String(body), search: url.search })),
};
const ask = (page, path, init) =>
  page.evaluate(
    ([path, init]) =>
      fetch(path, init).then(
        (response) => response.text(),
        () => 'failed',
      ),
    [path, init],
  );

test('calls are captured with parsed bodies, never those of media, and saved with secrets masked', async ({
  page,
  network,
  folder,
}) => {
  const call = await network.waitFor('**/api/videos/*', () => page.goto('/watch/7'));
  expect(call).toMatchObject({
    method: 'GET',
    status: 200,
    type: 'fetch',
    body: { title: 'How tides work' },
    bytes: expect.any(Number),
    durationMs: expect.any(Number),
  });
  // The first media request to end may be one that the browser dropped before its response.
  await page.getByRole('button').click();
  await expect(network).toHaveRequested({ type: 'media' }, { with: { status: 206 } });
  expect((await network.calls({ type: 'media' })).filter(({ body }) => body !== undefined)).toEqual([]);

  const token = new URL(call.body.sources[0].src, page.url()).searchParams.get('token');
  const [lines, har, plain] = ['calls.jsonl', 'calls.har', 'plain.jsonl'].map((name) => join(folder, name));
  await Promise.all([
    network.save(lines, { filter: /videos/ }),
    network.save(har),
    network.save(plain, { showSecrets: true }),
  ]);
  expect(JSON.parse(readFileSync(lines, 'utf8'))).toMatchObject({ type: 'response', body: { views: 1042 } });
  expect(readRecording(har).url).toBe(page.url());
  expect([lines, har, plain].map((path) => readFileSync(path, 'utf8').includes(token))).toEqual([false, false, true]);
});

test('bodies survive a navigation, and popups, frames and sockets are seen', async ({ serve, page, network }) => {
  const site = await serve({
    '/': markup(
      '',
      'await Promise.all([1, 2, 3, 4, 5].map(async (id) => (await fetch("/api?id=" + id)).json())); location = "http://other.localhost:{port}/next"',
    ),
    '/next': markup(
      '<iframe src="http://frame.localhost:{port}/inner"></iframe>',
      'open("/inner"); const socket = new WebSocket("ws://" + location.host + "/socket"); socket.onopen = () => socket.send("[1]")',
    ),
    '/inner': markup('', 'fetch("/api?id=inner")'),
    '/api': json(({ url }) => ({ id: url.searchParams.get('id') })),
    '/socket': { socket: (socket) => socket.on('message', () => socket.send('[2]')) },
  });
  await page.goto(site.url(), { waitUntil: 'commit' });
  await expect(network).toHaveRequested('**/api', { times: 2, with: { body: { id: 'inner' } } });
  expect((await network.calls('**/api')).slice(0, 5).map(({ body }) => body.id)).toEqual(['1', '2', '3', '4', '5']);
  await expect
    .poll(() => network.frames())
    .toMatchObject([
      { direction: 'sent', body: [1] },
      { direction: 'received', body: [2] },
    ]);
});

test('requests can be blocked and rewritten, and JSON answers edited', async ({ serve, page, network }) => {
  await page.goto((await serve(ECHO)).url());
  network.use(
    {
      match: { method: 'post' },
      setHeaders: { 'X-Added': 'yes', 'x-removed': null },
      rewrite: ({ url }) => ({ url: `${url}?new`, body: { swapped: true } }),
    },
    { match: '**/echo', editJson: (body) => ({ ...body, edited: true }) },
  );
  const echoed = JSON.parse(await ask(page, '/echo', { method: 'POST', headers: { 'x-removed': 'no' }, body: 'old' }));
  expect(echoed).toMatchObject({
    headers: { 'x-added': 'yes' },
    body: '{"swapped":true}',
    search: '?new',
    edited: true,
  });
  expect(echoed.headers).not.toHaveProperty('x-removed');
  network.block({ type: 'fetch' });
  expect(await ask(page, '/echo')).toBe('failed');
});

test.describe('with default rules that refuse the rest', () => {
  test.use({
    networkOptions: {
      unhandled: 'refuse',
      rules: [
        { match: 'http://app.test/', respond: { body: '<h1>Home</h1>' } },
        { match: '**/me', respond: { json: 'default' } },
      ],
    },
  });

  test('they hold for a test that does not name the fixture', async ({ page }) => {
    await page.goto('http://app.test/');
    await expect(page.locator('h1')).toHaveText('Home');
  });

  test('answers can be fixed, computed, conditional or a sequence, and reset undoes them', async ({
    page,
    network,
  }) => {
    await page.goto('http://app.test/');
    network.use(
      { match: '**/me', respond: ({ query }) => (query.name ? { json: query.name } : undefined) },
      { match: '**/job', respond: [{ status: 202, body: 'running' }, { body: 'done' }] },
    );
    const answers = [];
    for (const path of ['/me?name=ada', '/me', '/job', '/job', '/job', '/other']) answers.push(await ask(page, path));
    expect(answers).toEqual(['"ada"', '"default"', 'running', 'done', 'done', 'failed']);
    await network.reset();
    expect([await ask(page, '/me?name=ada'), await ask(page, '/job')]).toEqual(['"default"', 'failed']);
  });

  for (const lane of ['direct', 'browser']) {
    test(`a folder stands in for a host, and the third range fails twice, on the ${lane} lane`, {
      tag: '@slow',
    }, async ({ network, recon, takeover }) => {
      network.use(
        { match: { host: 'cdn.test' }, respond: { folder: clipPath('') } },
        { match: '**/watch', respond: { body: '<video controls src="https://cdn.test/main-720.mp4"></video>' } },
      );
      network.use({ match: { from: 'takeover' }, nth: 3, times: 2, abort: 'connectionreset' });
      const video = await takeover.download(await recon.inspect('https://app.test/watch'), {
        lane,
        pieceBytes: 8000,
        retryDelayMs: 10,
      });
      expect(hashOf(video.file)).toBe(hashOf(clip('main-720.mp4')));
      const failed = (await network.calls({ from: 'takeover' })).filter(({ failure }) => failure);
      expect(failed.map(({ requestHeaders }) => requestHeaders.range)).toEqual([
        'bytes=11904-23999',
        'bytes=11904-23999',
      ]);
    });
  }
});

test('delay, a bandwidth cap and going offline reach the page and the lanes', async ({
  serve,
  page,
  network,
  recon,
  takeover,
}) => {
  const site = await serve({ ...ECHO, '/data': file(noise(60_000, 1)) });
  const survey = await recon.inspect(site.url('/clips/main-720.mp4'));
  const msFor = async (work) => -performance.now() + (await work().then(() => performance.now()));
  await page.goto(site.url());
  network.use({ match: '**/echo', delayMs: 300 });
  expect(await msFor(() => ask(page, '/echo'))).toBeGreaterThan(290);

  await network.setOffline(true);
  expect(await ask(page, '/data')).toBe('failed');
  await expect(takeover.download(survey, { retries: 0 })).rejects.toMatchObject({ code: 'network' });
  await network.setOffline(false);

  await network.setBandwidth(60_000);
  expect(await msFor(() => ask(page, '/data'))).toBeGreaterThan(700);
  expect(await msFor(() => takeover.download(survey))).toBeGreaterThan(300);
});

test('a failed assertion shows the calls that were made', async ({ serve, page, network }) => {
  await page.goto((await serve(ECHO)).url());
  await ask(page, '/echo', { method: 'POST', body: '{"id":7}' });
  await expect(network).toHaveRequested('**/echo', { times: 1, with: { requestBody: { id: 7 } } });
  await expect(network).not.toHaveRequested('**/other');
  await expect(expect(network).toHaveRequested('**/echo', { times: 2, timeout: 100 })).rejects.toThrow(
    /Found: 1.*POST \S+\/echo -> 200 sent \{"id":7\}/s,
  );
});

test('a script can use the same rules, and block service workers', async ({ serve, quick }) => {
  const site = await serve({
    '/': markup(
      '<video controls></video>',
      '$("video").src = (await navigator.serviceWorker.register("/worker.js")) ? "/with.mp" + 4 : "/without.mp" + 4',
    ),
    '/worker.js': file(''),
  });
  const network = new Network({ rules: [{ match: '**/without.mp4', respond: { file: clipPath('main-360.mp4') } }] });
  expect((await download(site.url(), { ...quick, network, serviceWorkers: 'block' })).height).toBe(360);
});

test('capture prints API responses and frames, scrolls for more, and masks secrets', { tag: '@slow' }, async ({
  serve,
  cli,
}) => {
  const site = await serve({
    '/': markup(
      '<p style="height: 2000px"></p><hr>',
      `fetch('/other'); new WebSocket('ws://' + location.host + '/api/live'); let next = 1;
      new IntersectionObserver(([{ isIntersecting }]) => isIntersecting && next < 3 && fetch('/api/feed?page=' + next++).then(() => { $('p').style.height = next * 2000 + 'px' })).observe($('hr'))`,
    ),
    '/api/feed': json(({ url }) => ({ page: Number(url.searchParams.get('page')), token: 'f00dfeed12345678' })),
    '/api/live': { socket: (socket) => socket.send('{"viewers":3}') },
  });
  const [{ lines }, { stdout }] = await Promise.all([
    cli('capture', site.url(), '--match', '**/api/**', '--json'),
    cli('capture', site.url(), '--show-secrets'),
  ]);
  expect(lines).toMatchObject([
    { type: 'frame', direction: 'received', body: { viewers: 3 } },
    ...[1, 2].map((page) => ({ type: 'response', method: 'GET', status: 200, body: { page, token: 'REDACTED1X' } })),
  ]);
  expect(stdout).toMatch(/^METHOD +STATUS +URL +BODY\nGET +404 .*\/other.*f00dfeed12345678/s);
});
