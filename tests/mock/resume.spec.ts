import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLI, start } from '../../fixtures/cli';
import { decodedFrames, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, SharedBrowser } from '../../lib/core';
import { file, guarded, json, status } from '../../mock-site/answers';
import { clipPath, noise, paddedClip } from '../../mock-site/clips';
import { slowly } from '../../mock-site/quirks';
import { page } from '../../mock-site/scenarios/scenario';
import { encrypted } from '../../mock-site/scenarios/streams';
import { standardSite } from '../../mock-site/standard';

const FILM = paddedClip(6_000_000);

const journalIn = (folder) => join(folder, readdirSync(folder).find((name) => name.endsWith('.journal')) ?? 'none');
function journaledBytes(folder) {
  const lines = existsSync(journalIn(folder)) ? readFileSync(journalIn(folder), 'utf8').split('\n').slice(1, -1) : [];
  return lines.flatMap((line) => JSON.parse(line).spans ?? []).reduce((sum, [from, to]) => sum + to - from, 0);
}

/** Stops a throttled run once part of the file is on disk. */
async function stopMidway(cli, folder, url, signal) {
  const running = cli(url, '-r', '1M');
  await expect.poll(() => journaledBytes(folder), { timeout: 30_000 }).toBeGreaterThan(500_000);
  running.child.kill(signal);
  return running;
}

for (const signal of ['SIGINT', 'SIGKILL']) {
  test(`after ${signal}, the same page goes on with a new token and the bytes kept`, {
    tag: signal === 'SIGINT' ? '@slow' : [],
  }, async ({ serve, cli, folder }) => {
    const site = await serve(standardSite({ best: FILM }));
    const { code } = await stopMidway(cli, folder, site.url('/watch/7'), signal);
    expect(code).toBe(signal === 'SIGINT' ? 130 : null);
    expect(readdirSync(folder).sort()).toEqual([
      'How tides work-720p.mp4.part',
      'How tides work-720p.mp4.part.journal',
    ]);
    expect(readFileSync(journalIn(folder), 'utf8')).not.toMatch(/token|session|127\.0/);
    const kept = journaledBytes(folder);

    const { lines, stderr } = await cli(site.url('/watch/7'), '--json');
    expect(hashOf(lines[0].file)).toBe(hashOf(FILM));
    expect(stderr).toContain(`Resuming with ${(kept / 2 ** 20).toFixed(2)}MB`);
    expect(readdirSync(folder)).toEqual(['How tides work-720p.mp4']);
  });
}

const OTHER = paddedClip(6_000_000, 2);
for (const [what, harm, notice, expected] of [
  ['a damaged journal', (folder) => writeFileSync(journalIn(folder), '{"garbage\n'), 'journal is damaged', FILM],
  [
    'damaged bytes',
    (folder) => writeFileSync(join(folder, 'film-720p.mp4.part'), noise(3_000_000, 9)),
    'damaged or gone',
    FILM,
  ],
  [
    'a file replaced in the meantime',
    (_, site) => Object.assign(site.routes, { '/film.mp4': file(OTHER) }),
    'changed on the server',
    OTHER,
  ],
]) {
  test(`${what} costs a restart, with a notice`, { tag: '@slow' }, async ({ serve, cli, folder }) => {
    const site = await serve({ '/film.mp4': file(FILM) });
    await stopMidway(cli, folder, site.url('/film.mp4'), 'SIGKILL');
    harm(folder, site);
    const { lines, stderr } = await cli(site.url('/film.mp4'), '--json');
    expect(stderr).toContain(notice);
    expect(hashOf(lines[0].file)).toBe(hashOf(expected));
  });
}

test('a write that the system refuses fails as disk, and the next run goes on', async ({ serve, cli, folder }) => {
  test.skip(process.platform === 'win32', 'It needs ulimit.');
  const site = await serve({ '/film.mp4': file(FILM) });
  const limited = await start(
    'bash',
    [
      '-c',
      'trap "" XFSZ; ulimit -f 2000; exec "$@"',
      '-',
      process.execPath,
      CLI,
      site.url('/film.mp4'),
      '--json',
      '-N',
      '1',
    ],
    folder,
  );
  expect(limited.lines[0].error.code).toBe('disk');
  const { lines, stderr } = await cli(site.url('/film.mp4'), '--json');
  expect(stderr).toContain('Resuming');
  expect(hashOf(lines[0].file)).toBe(hashOf(FILM));
});

test('two runs aimed at one file leave one exact file', async ({ serve, cli, folder }) => {
  const site = await serve({ '/film.mp4': slowly(30_000)(FILM) });
  const runs = await Promise.all([cli(site.url('/film.mp4')), cli(site.url('/film.mp4'))]);
  expect(runs.map(({ code }) => code)).toEqual([0, 0]);
  expect(readdirSync(folder)).toEqual(['film-720p.mp4']);
  expect(hashOf(join(folder, 'film-720p.mp4'))).toBe(hashOf(FILM));
});

test('a finished file is not fetched again, and a different one of its name is not overwritten', async ({
  serve,
  quick,
}) => {
  const site = await serve({ '/film.mp4': file(FILM), '/other/film.mp4': file(OTHER) });
  const first = await download(site.url('/film.mp4'), quick);
  const { mtimeMs } = statSync(first.file);
  expect(await download(site.url('/film.mp4'), quick)).toMatchObject({ file: first.file, existed: true });
  const other = await download(site.url('/other/film.mp4'), quick);
  expect(other.file).toMatch(/film-720p \(2\)\.mp4$/);
  expect([hashOf(first.file), hashOf(other.file), statSync(first.file).mtimeMs]).toEqual([
    hashOf(FILM),
    hashOf(OTHER),
    mtimeMs,
  ]);
});

test('a finished stream is not fetched again, but another of the same shape is', async ({ serve, quick }) => {
  const site = await serve({});
  const options = { ...quick, template: 'film.%(ext)s' };
  const first = await download(site.url('/clips/ts-720/index.m3u8'), options);
  expect(await download(site.url('/clips/ts-720/index.m3u8'), options)).toMatchObject({
    file: first.file,
    existed: true,
  });
  expect((await download(site.url('/clips/ts-other/index.m3u8'), options)).file).toMatch(/film \(2\)\.mp4$/);
});

test('a stream that lacks a segment fails with its pieces kept, and decrypts after a resume', async ({
  serve,
  quick,
  folder,
}) => {
  const routes = encrypted((index) => ({ key: index >> 1 }));
  const site = await serve({ ...routes, '/3.ts': status(404) });
  await expect(download(site.url('/index.m3u8'), quick)).rejects.toMatchObject({ code: 'incomplete' });
  expect(readdirSync(folder).every((name) => name.includes('.part'))).toBe(true);

  Object.assign(site.routes, routes);
  site.hits.length = 0;
  const video = await download(site.url('/index.m3u8'), quick);
  expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('main-720.mp4')));
  const fetchedWhole = site.hits.filter(({ url, request }) => url.pathname.endsWith('.ts') && !request.headers.range);
  expect(fetchedWhole.map(({ url }) => url.pathname)).toEqual(['/3.ts']);
});

for (const lane of ['direct', 'browser']) {
  test(`a token that expires midway is renewed on the ${lane} lane, with the bytes kept`, { tag: '@slow' }, async ({
    serve,
    recon,
    takeover,
  }) => {
    let token = 1;
    const site = await serve({
      '/': page('<video controls autoplay></video>', '$("video").src = (await (await fetch("/api")).json()).src'),
      '/api': json(() => ({ src: `/film.mp4?token=${token}` })),
      '/film.mp4': guarded(({ url, request }) => {
        if (token === 1 && /^bytes=[3-5]\d{6}-\d/.test(request.headers.range)) token = 2;
        return url.searchParams.get('token') === String(token);
      }, file(FILM)),
    });
    const video = await takeover.download(await recon.inspect(site.url()), {
      lane,
      pieceBytes: 1_000_000,
      connections: 1,
    });
    expect(hashOf(video.file)).toBe(hashOf(FILM));
    const renewed = site.hits
      .filter(({ url }) => url.search === '?token=2')
      .map(({ request }) => request.headers.range);
    expect(renewed).not.toContain('bytes=0-999999');
    expect(renewed.some((range) => /^bytes=3\d{6}-/.test(range))).toBe(true);
  });
}

test('a refresh that brings no progress ends the run as denied', { tag: '@slow' }, async ({
  serve,
  recon,
  takeover,
}) => {
  const site = await serve({
    '/': page('<video controls src="/film.mp4"></video>'),
    '/film.mp4': guarded(({ request }) => !/^bytes=[3-5]\d{6}-/.test(request.headers.range), file(FILM)),
  });
  await expect(
    takeover.download(await recon.inspect(site.url()), { lane: 'direct', pieceBytes: 1_000_000 }),
  ).rejects.toMatchObject({ code: 'denied' });
});

test('a browser crash on the browser lane costs no bytes', { tag: '@slow' }, async ({ serve, quick }) => {
  const site = await serve({ '/film.mp4': slowly(20_000)(FILM) });
  const sharedBrowser = new SharedBrowser({});
  const counts = [];
  let crash = null;
  const onProgress = ({ bytes }) => {
    counts.push(bytes);
    if (bytes > 500_000)
      crash ??= sharedBrowser
        .get()
        .then((browser) => browser.newBrowserCDPSession())
        .then((cdp) => cdp.send('Browser.crash'))
        .catch(() => {});
  };
  const video = await download(site.url('/film.mp4'), { ...quick, sharedBrowser, lane: 'browser', onProgress }).finally(
    () => sharedBrowser.close(),
  );
  expect(crash).not.toBeNull();
  expect(counts).toEqual(counts.toSorted((a, b) => a - b));
  expect(hashOf(video.file)).toBe(hashOf(FILM));
});

/** A slim container has no ps. */
function commandLines() {
  if (process.platform !== 'linux') return execFileSync('ps', ['axww'], { encoding: 'utf8' });
  return execFileSync('sh', ['-c', 'cat /proc/[0-9]*/cmdline 2>/dev/null; true'], { encoding: 'utf8' });
}

test('no browser process or temporary file outlives an interrupted run', { tag: '@slow' }, async ({
  serve,
  folder,
}) => {
  test.skip(process.platform === 'win32', 'It needs ps.');
  const site = await serve(standardSite({ best: FILM }));
  // Short, because the browser puts a socket in it.
  const temporary = join(tmpdir(), `reeltake-spec-${process.pid}`);
  mkdirSync(temporary);
  // PulseAudio keeps one lasting folder per user, and on its first use would make it in TMPDIR.
  const env = { TMPDIR: temporary, PULSE_RUNTIME_PATH: test.info().outputPath('pulse') };
  const run = (...args) => start(process.execPath, [CLI, '--lane', 'browser', ...args], folder, env);
  await stopMidway(run, folder, site.url('/watch/7'), 'SIGINT');
  await expect.poll(commandLines).not.toContain(temporary);
  expect(readdirSync(temporary)).toEqual([]);
  rmdirSync(temporary);
});
