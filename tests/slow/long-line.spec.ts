import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { takeServersForFar } from '../../fixtures/far-servers';
import { decodedFrames, ffprobe, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, inspect, record, replay } from '../../lib/core';
import { selfSignedCertificate } from '../../lib/web/http/certificate';
import { file, guarded, inTurn } from '../../mock-site/answers';
import { clip, clipPath, paddedClip } from '../../mock-site/clips';
import { startLine } from '../../mock-site/line';
import { growing, playlist, segments } from '../../mock-site/playlists';
import { QUIRKS, slowly } from '../../mock-site/quirks';
import { page } from '../../mock-site/scenarios/scenario';

const FILM = paddedClip(2_000_000);
const INDEXES = [0, 1, 2, 3, 4, 5];
const INDEX = file(playlist(...segments((index) => `${index}.ts`)));
const streamWith = (quirk) => ({
  ...Object.fromEntries(INDEXES.map((index) => [`/${index}.ts`, quirk(clip(`ts-720/${index}.ts`))])),
  '/index.m3u8': INDEX,
});
const rangesOf = (site, path) =>
  site.hits.filter(({ url }) => url.pathname === path).map(({ request }) => request.headers.range);

test('over a real long line, a file takes one connection and one request', async ({ serve, quick }) => {
  const site = await serve({ '/film.mp4': file(FILM) });
  await selfSignedCertificate();
  const line = await startLine(site.port, { roundTripMs: 250, bytesPerSecond: 25e6 });
  const url = `https://127.0.0.1:${line.port}/film.mp4`;
  const video = await download(url, { ...quick, ignoreHTTPSErrors: true }).finally(line.close);
  expect(hashOf(video.file)).toBe(hashOf(FILM));
  expect(rangesOf(site, '/film.mp4')).toEqual(['bytes=0-']);
  expect(line.connections()).toBe(1);
});

test.describe('where every server is taken to be far', () => {
  let restore = () => {};
  test.beforeAll(() => {
    restore = takeServersForFar();
  });
  test.afterAll(() => restore());

  for (const [name, quirk] of Object.entries(QUIRKS)) {
    test(`one that ${name} gives an exact file and a whole stream`, async ({ serve, quick, folder }) => {
      const site = await serve({ '/film.mp4': quirk(FILM), ...streamWith(quirk) });
      const options = { ...quick, stallMs: 700, lane: 'direct' };
      const har = join(folder, 'film.har');
      expect(hashOf((await record(site.url('/film.mp4'), har, options)).file)).toBe(hashOf(FILM));
      expect(ffprobe((await download(site.url('/index.m3u8'), options)).file).video.frames).toBe(60);
      await site.close();
      expect(hashOf((await replay(har, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(FILM));
    });
  }

  test('no segment is fetched twice, and the stream is still read again in samples', async ({ serve, quick }) => {
    const site = await serve(streamWith(file));
    const video = await download(site.url('/index.m3u8'), quick);
    expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('main-720.mp4')));
    for (const index of INDEXES)
      expect(rangesOf(site, `/${index}.ts`)).toEqual([undefined, expect.stringMatching(/^bytes=[1-9]/)]);
  });

  test('a stream that is replaced after its head start is never spliced', async ({ serve, quick }) => {
    let served = 0;
    const segment = (hit) => file(clip(`${++served > 3 ? 'ts-other' : 'ts-720'}${hit.url.pathname}`))(hit);
    const site = await serve({ '/index.m3u8': INDEX, '/*': segment });
    const video = await download(site.url('/index.m3u8'), quick);
    const whole = await download(site.url('/clips/ts-other/index.m3u8'), quick);
    expect(decodedFrames(video.file)).toEqual(decodedFrames(whole.file));
  });

  test('a file that is cut off, and then replaced, arrives as one whole version', async ({ serve, quick }) => {
    const next = paddedClip(2_000_000, 2);
    const site = await serve({ '/film.mp4': inTurn(QUIRKS['cuts bodies short'](FILM), file(next)) });
    expect(hashOf((await download(site.url('/film.mp4'), quick)).file)).toBe(hashOf(next));
  });

  test('a file whose connections are capped is shared among several, from its end', async ({ serve, quick }) => {
    const film = paddedClip(8_000_000);
    const site = await serve({ '/film.mp4': slowly(20_000)(film) });
    expect(hashOf((await download(site.url('/film.mp4'), quick)).file)).toBe(hashOf(film));
    const [first, ...later] = rangesOf(site, '/film.mp4');
    expect(first).toBe('bytes=0-');
    expect(later).toContainEqual(expect.stringMatching(/^bytes=[1-9]\d+-7999999$/));
  });

  test('a file whose address works once is saved', async ({ serve, quick }) => {
    let served = 0;
    const site = await serve({ '/film.mp4': guarded(() => !served++, file(FILM)) });
    expect(hashOf((await download(site.url('/film.mp4'), quick)).file)).toBe(hashOf(FILM));
  });

  test("a connection to the media's host is opened while the player waits, and carries nothing before it is served", async ({
    serve,
    quick,
  }) => {
    const media = await serve({
      '/film.mp4': async (hit) => {
        if (media.hits.length === 1) {
          await expect.poll(line.connections).toBeGreaterThan(1);
          hitsWhileWaiting = media.hits.length;
        }
        return file(FILM)(hit);
      },
    });
    const line = await startLine(media.port, { roundTripMs: 1, bytesPerSecond: 1e9 });
    let hitsWhileWaiting = 0;
    const site = await serve({
      '/': page(`<video controls autoplay src="http://127.0.0.1:${line.port}/film.mp4"></video>`),
    });
    const video = await download(site.url(), quick).finally(line.close);
    expect([hashOf(video.file), hitsWhileWaiting]).toEqual([hashOf(FILM), 1]);
  });

  test('a live playlist is never read from the head start a second time', async ({ serve, quick }) => {
    const opening = file(growing(...segments((index) => `${index}.ts`, 0, 3)));
    const site = await serve({ ...streamWith(file), '/index.m3u8': inTurn(opening, INDEX) });
    expect(await download(site.url('/index.m3u8'), quick)).toMatchObject({
      live: true,
      durationSeconds: expect.closeTo(6, 0),
    });
  });

  test('a survey, a size limit and a rate limit each get no head start', async ({ serve, quick }) => {
    const site = await serve({ '/film.mp4': file(FILM) });
    await inspect(site.url('/film.mp4'), quick);
    await expect(download(site.url('/film.mp4'), { ...quick, maxFileBytes: 1000 })).rejects.toMatchObject({
      code: 'limit',
    });
    await download(site.url('/film.mp4'), { ...quick, bytesPerSecond: 1e9 });
    expect(rangesOf(site, '/film.mp4')).not.toContain('bytes=0-');
  });

  test('a wrong guess leaves nothing behind', async ({ serve, quick, folder }) => {
    const site = await serve({
      '/': page(
        '<h1>Talk</h1><video controls autoplay width=640></video>',
        `$('video').src = '/pre-roll.mp4'; $('video').onended = () => { $('video').onended = null; $('video').src = '/film.mp4' }`,
      ),
      '/pre-roll.mp4': file(paddedClip(500_000, 1, 'short-360.mp4')),
      '/film.mp4': file(FILM),
    });
    const video = await download(site.url('/'), quick);
    expect(hashOf(video.file)).toBe(hashOf(FILM));
    const ours = site.hits.filter(({ request }) => request.headers['accept-encoding'] === 'identity');
    expect(ours.map(({ url, request }) => `${url.pathname} ${request.headers.range}`)).toContain(
      '/pre-roll.mp4 bytes=0-',
    );
    expect(readdirSync(folder)).toEqual(['Talk-720p.mp4']);
  });
});
