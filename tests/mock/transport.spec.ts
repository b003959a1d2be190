import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { decodedFrames, ffprobe, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, record, replay } from '../../lib/core';
import { file, inTurn, plan, send, status } from '../../mock-site/answers';
import { clip, paddedClip } from '../../mock-site/clips';
import { playlist, segments } from '../../mock-site/playlists';
import { ignoresRanges, QUIRKS, slowly } from '../../mock-site/quirks';

const FILM = paddedClip(2_000_000);
const PIECES = { pieceBytes: 500_000, stallMs: 700 };

const streamWith = (quirk) => ({
  ...Object.fromEntries([0, 1, 2, 3, 4, 5].map((index) => [`/${index}.ts`, quirk(clip(`ts-720/${index}.ts`))])),
  '/index.m3u8': file(playlist(...segments((index) => `${index}.ts`))),
});

for (const lane of ['direct', 'browser']) {
  test.describe(`on the ${lane} lane`, { tag: lane === 'browser' ? '@slow' : [] }, () => {
    for (const [name, quirk] of Object.entries(QUIRKS)) {
      test(`a server that ${name} gives an exact file and a whole stream`, async ({ serve, quick, folder }) => {
        const site = await serve({ '/film.mp4': quirk(FILM), ...streamWith(quirk) });
        const options = { ...quick, ...PIECES, lane };
        const har = join(folder, 'film.har');
        const video = await record(site.url('/film.mp4'), har, options);
        expect(hashOf(video.file)).toBe(hashOf(FILM));
        // No browser can read a body that only claims to be packed.
        expect(video.lane).toBe(name.includes('sends plain') ? 'direct' : lane);
        expect(ffprobe((await download(site.url('/index.m3u8'), options)).file).video.frames).toBe(60);
        expect(readdirSync(folder).filter((one) => one.includes('.part'))).toEqual([]);

        await site.close();
        expect(hashOf((await replay(har, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(FILM));
      });
    }

    for (const [what, next, headers] of [
      ['by one of another size', paddedClip(2_100_000, 2), {}],
      ['by one of the same size', paddedClip(2_000_000, 2), {}],
      ['with no validator to show it', paddedClip(2_000_000, 2), { etag: undefined }],
    ]) {
      test(`a file that is replaced midway ${what} arrives as one whole version`, async ({ serve, quick, folder }) => {
        const old = file(FILM, headers);
        const site = await serve({ '/film.mp4': inTurn(old, old, old, file(next, headers)) });
        const har = join(folder, 'film.har');
        const video = await record(site.url('/film.mp4'), har, { ...quick, ...PIECES, lane, connections: 1 });
        expect(hashOf(video.file)).toBe(hashOf(next));
        expect(hashOf((await replay(har, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(next));
      });
    }
  });
}

test('a stream that is replaced midway is never spliced', async ({ serve, quick }) => {
  let served = 0;
  const segment = (hit) => file(clip(`${++served > 4 ? 'ts-other' : 'ts-720'}${hit.url.pathname}`))(hit);
  const site = await serve({ '/index.m3u8': file(playlist(...segments((index) => `${index}.ts`))), '/*': segment });
  const video = await download(site.url('/index.m3u8'), { ...quick, connections: 1 });
  const whole = await download(site.url('/clips/ts-other/index.m3u8'), quick);
  expect(decodedFrames(video.file)).toEqual(decodedFrames(whole.file));
});

test('Retry-After is waited for', async ({ serve, hurried }) => {
  const times = [];
  const answers = inTurn(file(FILM), status(429, { 'retry-after': '9' }), file(FILM));
  const site = await serve({ '/film.mp4': (hit) => times.push(hurried.clock.now()) && answers(hit) });
  await download(site.url('/film.mp4'), { ...hurried, connections: 1 });
  expect(times[2] - times[1]).toBeGreaterThan(8990);
});

test('connections start few, and stay under the ceiling', async ({ serve, quick }) => {
  const film = paddedClip(24_000_000);
  const counts = [];
  let open = 0;
  const counted = (hit) => {
    counts.push(++open);
    hit.response.on('close', () => open--);
    return slowly(60_000)(film)(hit);
  };
  const site = await serve({ '/film.mp4': counted });
  await download(site.url('/film.mp4'), { ...quick, connections: 6, pieceBytes: 2_000_000 });
  expect(Math.max(...counts.slice(0, 5))).toBeLessThanOrEqual(4);
  expect(Math.max(...counts)).toBeGreaterThan(4);
  // The server may hear of a new request just before it hears that an old one closed.
  expect(Math.max(...counts)).toBeLessThanOrEqual(7);
});

test('an idle connection takes over from a slow one', async ({ serve, quick }) => {
  // Left alone, the slow piece would outlast the test.
  const site = await serve({ '/film.mp4': inTurn(file(FILM), slowly(50)(FILM), file(FILM)) });
  expect(hashOf((await download(site.url('/film.mp4'), { ...quick, pieceBytes: 500_000 })).file)).toBe(hashOf(FILM));
});

test('a piece gets the retries asked for, and then the run fails with no final file', async ({
  serve,
  quick,
  folder,
}) => {
  const site = await serve({ '/film.mp4': inTurn(file(FILM), status(500)) });
  await expect(download(site.url('/film.mp4'), { ...quick, connections: 1, retries: 1 })).rejects.toMatchObject({
    code: 'network',
    message: expect.stringContaining('2 attempts'),
  });
  expect(site.hits).toHaveLength(3);
  expect(readdirSync(folder)).toEqual([]);
});

const cut = clip('main-720.mp4').subarray(0, 20_000);
const wrongPlace = (hit) => send(hit, { ...plan(hit, FILM, 'bytes=1500000-') });
for (const [what, handler, options, code] of [
  ['a file that is cut on the server', file(cut), {}, 'incomplete'],
  ['a cut file with no ranges', ignoresRanges(cut), {}, 'incomplete'],
  ['ranges that start after the byte asked for', inTurn(file(FILM), wrongPlace), { retries: 1 }, 'incomplete'],
  ['a 404', status(404), {}, 'network'],
  ['a 403', status(403), { lane: 'direct' }, 'denied'],
  ['a redirect loop', status(302, { location: '/film.mp4' }), {}, 'limit'],
  ['a file over the limit', file(FILM), { maxFileBytes: 1_000_000 }, 'limit'],
  [
    'a file larger than the disk',
    (hit) => send(hit, { ...plan(hit, FILM), headers: { 'content-range': 'bytes 0-65535/900000000000000' } }),
    {},
    'disk',
  ],
  ['encrypted media', file(clip('encrypted-360.mp4')), {}, 'drm'],
]) {
  test(`${what} fails as ${code}, and leaves no file`, async ({ serve, quick, folder }) => {
    const site = await serve({ '/film.mp4': handler });
    await expect(download(site.url('/film.mp4'), { ...quick, ...options })).rejects.toMatchObject({ code });
    expect(readdirSync(folder)).toEqual([]);
  });
}

test('http-server, with its own quirks, gives an exact file', async ({ recon, takeover }) => {
  const video = await takeover.download(await recon.inspect('/watch/10'), { pieceBytes: 8000 });
  expect(hashOf(video.file)).toBe(hashOf(clip('main-720.mp4')));
});
