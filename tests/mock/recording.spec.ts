import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { mergeTests } from '@playwright/test';
import { test as utils } from '@seontechnologies/playwright-utils/network-recorder/fixtures';
import { hashOf } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { record, replay } from '../../lib/core';
import { readRecording } from '../../lib/har/format/read';
import { Recorder } from '../../lib/har/record/recorder';
import { Replay } from '../../lib/har/replay/replay';
import { file, inTurn, json, redirect, status } from '../../mock-site/answers';
import { clip, paddedClip } from '../../mock-site/clips';
import { page } from '../../mock-site/scenarios/scenario';
import { standardSite } from '../../mock-site/standard';

const test = mergeTests(base, utils).extend({
  harPath: ({ folder }, use) => use(join(folder, 'tape', 'site.har')),
  /** Runs a flow in a recorded context, and again in a replayed one. */
  async bothWays({ browser, harPath }, use) {
    await use(async (flow, { between = () => {}, ...match } = {}) => {
      const recorder = new Recorder(harPath);
      const live = await browser.newContext({ ignoreHTTPSErrors: true });
      await recorder.watch(live);
      const recorded = await flow(await live.newPage(), 'record');
      await recorder.traffic.idle(1000);
      await recorder.save();
      recorder.close();
      await live.close();
      await between();
      const tape = await Replay.start(readRecording(harPath), match);
      const offline = await browser.newContext({ proxy: tape.proxy, ignoreHTTPSErrors: true });
      const replayed = await flow(await offline.newPage(), 'replay');
      await Promise.all([offline.close(), tape.close()]);
      return { recorded, replayed, misses: tape.misses.filter(({ url }) => !url.endsWith('.ico')) };
    });
  },
});

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile())
    .sort();
const bytesIn = (folder) => filesIn(folder).reduce((sum, path) => sum + statSync(path).size, 0);

test('the CLI records, replays and serves, and nothing reaches the site', async ({
  serve,
  cli,
  harPath,
  playwright: { request },
}) => {
  const film = paddedClip(3_000_000);
  const site = await serve(standardSite({ best: film }));
  expect((await cli('record', site.url('/watch/7'), '--har', harPath)).code).toBe(0);
  expect(bytesIn(join(harPath, '..'))).toBeLessThan(film.length + 200_000);
  site.hits.length = 0;

  const { lines } = await cli('replay', harPath, '-P', 'again', '--lane', 'browser', '--json');
  expect(hashOf(lines[0].file)).toBe(hashOf(film));
  const serving = cli('serve', harPath, '--json');
  await expect.poll(() => serving.soFar.stdout).toContain('proxy');
  const client = await request.newContext({ proxy: { server: JSON.parse(serving.soFar.stdout).proxy } });
  const slice = await client.get(site.url('/media/tides-720.mp4?token=another'), {
    headers: { range: 'bytes=50-149' },
  });
  expect([slice.status(), await slice.body()]).toEqual([206, film.subarray(50, 150)]);
  expect(await (await client.get(site.url('/api/videos/8'))).text()).toMatch(
    /Nearest entries:\n.*videos\/7: its path differs.*reeltake record/s,
  );
  expect(site.hits).toEqual([]);
});

test('a miss at another start page says to record that page, and prints no token', { tag: '@slow' }, async ({
  serve,
  cli,
  harPath,
}) => {
  const site = await serve(standardSite());
  expect((await cli('record', site.url('/watch/7'), '--har', harPath)).code).toBe(0);

  const plain = await cli('replay', harPath, '--url', site.url('/watch/8'));
  expect(plain.stderr).toContain(`reeltake record ${site.url('/watch/8')} --har`);
  const signed = await cli('replay', harPath, '--url', site.url('/watch/8?token=s3cr3t-t0ken'));
  expect(signed.stderr).toContain('reeltake record URL --har');
  expect(signed.stderr).not.toContain('s3cr3t-t0ken');
});

test('recording again changes one line and no body, and a failed run changes nothing', { tag: '@slow' }, async ({
  serve,
  quick,
  harPath,
}) => {
  const switches = {};
  const url = (await serve(standardSite(switches))).url('/watch/7');
  const state = () => [
    filesIn(join(harPath, '..')),
    readFileSync(harPath, 'utf8').replace(/"(recordedAt|reconSeconds)".*/g, ''),
  ];
  await record(url, harPath, quick);
  const first = state();
  await record(url, harPath, quick);
  expect(state()).toEqual(first);

  const whole = readFileSync(harPath, 'utf8');
  switches.denied = true;
  await expect(record(url, harPath, quick)).rejects.toMatchObject({ code: 'denied' });
  expect([state()[0], readFileSync(harPath, 'utf8')]).toEqual([first[0], whole]);
});

test('a large file is stored while it arrives, even if it is replaced midway, and one altered byte is found', {
  tag: '@slow',
}, async ({ serve, quick, harPath, folder }) => {
  const [old, film] = [paddedClip(40_000_000, 1), paddedClip(40_000_000, 2)];
  let isReplaced = false;
  const site = await serve({
    '/film.mp4': (hit) => {
      isReplaced ||= /^bytes=3[0-4]\d{6}-/.test(hit.request.headers.range ?? '');
      return file(isReplaced ? film : old)(hit);
    },
  });
  await record(site.url('/film.mp4'), harPath, quick);
  const bodies = filesIn(join(harPath, '..')).filter((name) => name.endsWith('.bin'));
  expect(bodies.map((name) => basename(name))).toEqual([`${hashOf(film)}.bin`]);
  expect(hashOf((await replay(harPath, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(film));

  const altered = Buffer.from(film);
  altered[30_000_000] ^= 1;
  writeFileSync(bodies[0], altered);
  await expect(replay(harPath, { ...quick, outputDir: join(folder, 'altered') })).rejects.toMatchObject({
    code: 'bad-recording',
  });
  writeFileSync(bodies[0], film);
  const restored = await replay(harPath, { ...quick, outputDir: join(folder, 'altered') });
  expect(hashOf(restored.file), 'the altered bytes are not resumed').toBe(hashOf(film));
});

for (const [what, path, size] of [
  ['file', '/watch/7', 40_000_000],
  ['stream', '/watch/8', undefined],
]) {
  test(`a sample of a ${what} is small, replays, and says what it is`, { tag: '@slow' }, async ({
    serve,
    quick,
    harPath,
    folder,
  }) => {
    const film = size && paddedClip(size);
    const site = await serve(standardSite({ best: film }));
    const sample = await record(site.url(path), harPath, { ...quick, media: 'sample' });
    expect(bytesIn(join(harPath, '..'))).toBeLessThan(2_000_000);
    await site.close();

    const again = await replay(harPath, { ...quick, outputDir: join(folder, 'again') });
    expect(again).toMatchObject({ sample: true, height: 720, file: expect.stringMatching(/-720p\.sample\.mp4$/) });
    expect(hashOf(again.file)).toBe(hashOf(film ? film.subarray(0, again.bytes) : sample.file));
    await expect(again).not.toBePlayable();
  });
}

test('no secret reaches the disk in any form, and the replay still works', async ({
  serve,
  quick,
  harPath,
  folder,
}) => {
  const secrets = {
    cookie: 'c00kie-8f3a9b1c',
    token: 'tok+en/9d8c7b6a==',
    password: 'correct horse',
    bearer: 'b3arer-5e4d3c2b1a',
    frame: 'fr4me-1a2b3c4d5e',
    own: 'Ada Lovelace',
  };
  const src = `/film.mp4?sig=${encodeURIComponent(secrets.token)}`;
  const site = await serve({
    '/': page(
      '<video controls autoplay></video>',
      `
      const { access_token } = await (await fetch('/login', { method: 'POST', body: new URLSearchParams({ user: 'ada', password: 'correct' + ' horse' }) })).json();
      const { packed } = await (await fetch('/api', { headers: { authorization: 'Bearer ' + access_token } })).json();
      new WebSocket('ws://' + location.host + '/socket').onmessage = () => { $('video').src = JSON.parse(atob(packed)).src }`,
    ),
    '/login': status(
      200,
      { 'set-cookie': `sid=${secrets.cookie}; HttpOnly` },
      JSON.stringify({ access_token: secrets.bearer, name: secrets.own, echo: btoa(`x${secrets.cookie}`) }),
    ),
    '/api': json(() => ({ packed: btoa(JSON.stringify({ src })) })),
    '/socket': { socket: (socket) => socket.send(JSON.stringify({ sessionToken: secrets.frame })) },
    '/film.mp4': file(clip('main-360.mp4')),
  });
  const video = await record(site.url(), harPath, { ...quick, secrets: [/Ada \w+/] });
  const stored = filesIn(join(harPath, '..'))
    .map((path) => readFileSync(path, 'latin1'))
    .join('\n');
  const unpacked = stored.match(/[\w+/]{16,}/g).map((run) => Buffer.from(run, 'base64').toString('latin1'));
  for (const secret of Object.values(secrets)) {
    for (const form of [secret, encodeURIComponent(secret), secret.replace(' ', '+')])
      expect(
        [stored, ...unpacked].some((text) => text.includes(form)),
        form,
      ).toBe(false);
  }
  await site.close();
  expect(hashOf((await replay(harPath, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(video.file));
});

test('a page replays as it ran: order, forms, cookies, gzip, redirects, failures and requests from Node', async ({
  serve,
  bothWays,
}) => {
  const items = [];
  const site = await serve({
    '/': status(200, { 'content-type': 'text/html', 'set-cookie': ['a=1', 'b=2'] }, 'Home'),
    '/items': json(({ request, body }) => (request.method === 'POST' ? items.push(JSON.parse(body).name) : items)),
    '/echo': json(({ url }) => url.searchParams.get('id')),
    '/upload': json(() => 'uploaded'),
    '/packed': status(200, { 'content-encoding': 'gzip' }, gzipSync('"unpacked"')),
    '/moved': redirect('/echo?id=3'),
    '/flaky': inTurn(
      ({ response }) => response.end(),
      json(() => 'good'),
    ),
    '/silent': () => {},
  });
  const { recorded, replayed, misses } = await bothWays(
    async (shown) => {
      await shown.goto(site.url('/', 'localhost', 'https'));
      const seen = await shown.evaluate(async () => {
        const get = async (path, init) => (await fetch(path, init)).text();
        const form = new FormData();
        form.set('note', 'hello');
        await fetch('/silent', { signal: AbortSignal.timeout(100) }).catch(() => {});
        return [
          await get('/items'),
          await get('/items', { method: 'POST', body: JSON.stringify({ name: 'tide', timestamp: Date.now() }) }),
          await get('/items'),
          await get(`/echo?_=${Math.random()}&id=2`),
          await get(`/echo?id=1&t=${Date.now()}`),
          await get('/upload', { method: 'POST', body: form }),
          await get('/packed'),
          await get('/moved'),
          await get('/flaky'),
          await get('/flaky'),
          document.cookie,
        ];
      });
      return [...seen, await (await shown.request.get(site.url('/echo'), { params: { id: 9 } })).text()];
    },
    { between: site.close },
  );
  expect(recorded).toEqual([
    '[]',
    '1',
    '["tide"]',
    '"2"',
    '"1"',
    '"uploaded"',
    '"unpacked"',
    '"3"',
    '',
    '"good"',
    'a=1; b=2',
    '"9"',
  ]);
  expect(replayed).toEqual(recorded);
  expect(misses.map(({ url }) => url).filter((url) => !url.endsWith('/silent'))).toEqual([]);
});

test('hosts can be mapped, CORS headers too', async ({ serve, bothWays }) => {
  const site = await serve({
    '/': 'Home',
    '/api': (hit) => status(200, { 'access-control-allow-origin': hit.request.headers.origin }, 'hello')(hit),
  });
  const { replayed } = await bothWays(
    async (shown, mode) => {
      const [home, api] =
        mode === 'record'
          ? [site.url('/', 'www.localhost'), site.url('/api', 'api.localhost')]
          : ['https://www.staging.test/', 'https://api.staging.test/api'];
      await shown.goto(home);
      return shown.evaluate(async (url) => (await fetch(url)).text(), api);
    },
    { hosts: { 'www.staging.test': 'www.localhost', 'api.staging.test': 'api.localhost' } },
  );
  expect(replayed).toBe('hello');
});

test('a recording serves Playwright, and what it lacks or has lost is named', { tag: '@slow' }, async ({
  serve,
  quick,
  harPath,
  folder,
  page: shown,
}) => {
  const site = await serve(standardSite());
  await record(site.url('/watch/7'), harPath, quick);
  await site.close();
  await shown.routeFromHAR(harPath);
  await shown.goto(site.url('/watch/7'));
  await expect(shown.locator('h2')).toHaveText('How tides work');

  const text = readFileSync(harPath, 'utf8');
  const { log } = JSON.parse(text);
  const without = (part) =>
    JSON.stringify({ log: { ...log, entries: log.entries.filter(({ request }) => !request.url.includes(part)) } });
  for (const part of ['/api/videos/', 'tides-720']) {
    writeFileSync(harPath, without(part));
    await expect(replay(harPath, quick)).rejects.toMatchObject({
      code: 'replay-miss',
      message: expect.stringContaining(part),
    });
  }

  writeFileSync(harPath, text);
  const body = join(
    harPath,
    '..',
    log.entries.find(({ request }) => request.url.includes('tides-720')).response.content._file,
  );

  writeFileSync(body, readFileSync(body).fill(7, 20_000, 20_001));
  const outputDir = join(folder, 'again');
  mkdirSync(outputDir);
  await expect(replay(harPath, { ...quick, outputDir })).rejects.toMatchObject({
    code: 'bad-recording',
    message: expect.stringContaining('altered'),
  });
  expect(readdirSync(outputDir).filter((name) => name.endsWith('.mp4'))).toEqual([]);
  rmSync(body);
  await expect(replay(harPath, quick)).rejects.toMatchObject({
    code: 'bad-recording',
    message: expect.stringContaining('missing'),
  });
});

const API_PAGE = {
  '/': page('<h1></h1>', '$("h1").textContent = await (await fetch("/api")).json()'),
  '/api': json(() => 'From the API'),
};
async function expectReplayed(browser, har, url) {
  const tape = await Replay.start(readRecording(har));
  await tape.verified;
  const shown = await browser.newPage({ proxy: tape.proxy });
  await shown.goto(url);
  await expect(shown.locator('h1')).toHaveText('From the API');
  await Promise.all([shown.close(), tape.close()]);
}

test("Playwright's HARs replay: embedded, attached and zipped", { tag: '@slow' }, async ({
  serve,
  browser,
  folder,
}) => {
  const site = await serve(API_PAGE);
  const forms = [
    ['embed', 'a.har'],
    ['attach', 'b.har'],
    ['attach', 'c.zip'],
  ];
  for (const [content, name] of forms) {
    const context = await browser.newContext({ recordHar: { path: join(folder, name), content } });
    const shown = await context.newPage();
    await shown.goto(site.url());
    await shown.getByText('From the API').waitFor();
    await context.close();
  }
  await site.close();
  for (const [, name] of forms) await expectReplayed(browser, join(folder, name), site.url());
});

test("a recording by playwright-utils' networkRecorder replays", async ({
  serve,
  browser,
  folder,
  networkRecorder,
  context,
  page: shown,
}) => {
  const site = await serve(API_PAGE);
  await networkRecorder.setup(context, { forceMode: 'record', harFile: { harDir: folder } });
  await shown.goto(site.url());
  await shown.getByText('From the API').waitFor();
  await networkRecorder.cleanup();
  await site.close();
  await expectReplayed(
    browser,
    filesIn(folder).find((path) => path.endsWith('.har')),
    site.url(),
  );
});
