import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { check, inspect, record } from '../../lib/core';
import { file, json, redirect, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { page } from '../../mock-site/scenarios/scenario';

const VIDEO = '<video controls muted></video>';
const PLAY = "const { src } = await (await fetch('/api/film')).json(); $('video').src = src; $('video').play()";
const FILE_SITE = {
  '/': page(VIDEO, PLAY),
  '/api/film': json(() => ({ src: '/media/film.mp4', views: 1 })),
  '/media/film.mp4': file(clip('main-360.mp4')),
};
const track = (type, language, uri) =>
  `#EXT-X-MEDIA:TYPE=${type},GROUP-ID="g",NAME="${language}",LANGUAGE="${language}",URI="${uri}"`;
const streamSite = (...lines) => ({
  '/': page(
    `<script src="/players/hls.js/dist/hls.min.js"></script>${VIDEO}`,
    "const hls = new Hls(); hls.loadSource('/master.m3u8'); hls.attachMedia($('video')); $('video').play()",
  ),
  '/master.m3u8': file(['#EXTM3U', ...lines].join('\n')),
});
const variant = (name, more = '') =>
  `#EXT-X-STREAM-INF:BANDWIDTH=90000,RESOLUTION=640x360${more}\n/clips/${name}/index.m3u8`;
const dubbed = (...languages) =>
  streamSite(
    ...languages.map((one) => track('AUDIO', one, `/clips/fmp4-${one}/index.m3u8`)),
    variant('fmp4-360', ',AUDIO="g"'),
  );

const test = base.extend({
  /** Records a site, lays other routes over it, and lists what a check finds. */
  changesWith: ({ serve, quick, folder }, use) =>
    use(async (before, after, options) => {
      const site = await serve(before);
      await record(site.url(), join(folder, 'site.har'), { ...quick, media: 'sample' });
      Object.assign(site.routes, after);
      const { changes } = await check(join(folder, 'site.har'), { ...quick, ...options });
      return changes.map(({ severity, kind, message }) => `${severity} ${kind}: ${message}`);
    }),
  encoded: ({ folder }, use) =>
    use((args) => {
      run(
        'ffmpeg',
        ['-y', '-i', clipPath('main-360.mp4'), ...args.split(' '), '-movflags', '+faststart', 'other.mp4'],
        folder,
      );
      return { '/media/film.mp4': file(readFileSync(join(folder, 'other.mp4'))) };
    }),
});

for (const [args, expected] of [
  ['-c copy -an', ['breaking audio: there is no sound']],
  ['-c copy -t 2', ['breaking integrity: the length was 6s; it is now 2s']],
  [
    '-c:a copy -c:v mpeg4',
    [
      'breaking codec: the codec was H.264; it is now MPEG-4 Visual',
      'breaking playback: the video plays with no picture',
    ],
  ],
])
  test(`a new encode with ${args} is reported`, async ({ changesWith, encoded }) => {
    expect(await changesWith(FILE_SITE, encoded(args))).toEqual(expected);
  });

const SILENT = ['breaking audio: the audio track is silent'];
const volume = (filter) => `-c:v copy -af volume=${filter}`;

for (const [what, before, after, expected] of [
  ['has become silent is reported', '1', '0', SILENT],
  ['was always silent is no change', '0', '0', []],
  ['now starts with silence is no change', '1', "0:enable='lt(t,3)'", []],
])
  test(`an audio track that ${what}`, async ({ changesWith, encoded }) => {
    expect(await changesWith({ ...FILE_SITE, ...encoded(volume(before)) }, encoded(volume(after)))).toEqual(expected);
  });

test('silence is heard in a file from another origin', async ({ changesWith, encoded, serve }) => {
  let film = FILE_SITE['/media/film.mp4'];
  const cdn = await serve({ '/film.mp4': (hit) => film(hit) });
  const api = () => json(() => ({ src: cdn.url('/film.mp4') }));
  const silent = encoded(volume('0'))['/media/film.mp4'];
  const afterTheChange = (hit) => {
    film = silent;
    return api()(hit);
  };
  expect(await changesWith({ ...FILE_SITE, '/api/film': api() }, { '/api/film': afterTheChange })).toEqual(SILENT);
});

test('a file that is shorter than its index is reported', async ({ changesWith, encoded, folder }) => {
  const whole = encoded('-c copy');
  const cut = file(readFileSync(join(folder, 'other.mp4')).subarray(0, -300));
  expect(await changesWith({ ...FILE_SITE, ...whole }, { '/media/film.mp4': cut })).toContain(
    'breaking integrity: part of 360p is missing',
  );
});

const WALL = `<div role="dialog" style="position: fixed; inset: 0; background: #fff">We use cookies <button>Accept all</button></div>`;
const REFUSED = ['breaking access: access to the video is refused'];

for (const [what, before, after, expected] of [
  ['an unused field that leaves the API', {}, { '/api/film': json(() => ({ src: '/media/film.mp4' })) }, []],
  [
    'a player that is never given its video',
    {},
    { '/': page(VIDEO, "await fetch('/api/film')") },
    ['breaking playback: the video is never given to a player'],
  ],
  [
    'lost subtitles',
    { '/': page('<video controls muted><track srclang="fr" src="data:,WEBVTT"></video>', PLAY) },
    { '/': FILE_SITE['/'] },
    ['notice subtitles: the subtitles in fr are gone'],
  ],
  [
    'a new wall',
    {},
    { '/': page(VIDEO + WALL, `$('button').onclick = async () => { $('[role]').remove(); ${PLAY} }`) },
    [expect.stringMatching(/^notice player: .*dialog/)],
  ],
  ['a 401 from the API', {}, { '/api/film': status(401) }, REFUSED],
  ['an API that redirects to a sign-in', {}, { '/api/film': redirect('/sign-in'), '/sign-in': 'Hello' }, REFUSED],
  ['a 403 with no body', {}, { '/': status(403) }, REFUSED],
  ['a 410 with no body', {}, { '/': status(410) }, ['breaking no-video: the video is gone']],
])
  test(`a check tells of ${what}`, async ({ changesWith }) => {
    expect(await changesWith({ ...FILE_SITE, ...before }, after, { waitMs: 3000 })).toEqual(expected);
  });

test('a lost language is a notice', async ({ changesWith }) => {
  expect(await changesWith(dubbed('en', 'de'), dubbed('en'))).toEqual(['notice audio: the sound in de is gone']);
});

test('one missing segment is found', async ({ changesWith }) => {
  const site = streamSite(
    variant('ts-360'),
    variant('ts-720').replace('640x360', '1280x720').replace('90000', '900000000'),
  );
  expect(await changesWith(site, { '/clips/ts-720/4.ts': status(404) })).toContain(
    'breaking integrity: part of 720p is missing',
  );
});

test('a status with no body is a status to a download too', async ({ serve, quick }) => {
  const site = await serve({ '/': status(403) });
  await expect(inspect(site.url(), quick)).rejects.toMatchObject({
    code: 'denied',
    message: expect.stringContaining('403'),
  });
});

test('an autoplay that is slow to load is still an autoplay', async ({ serve, quick }) => {
  const site = await serve({
    '/': page('<video autoplay muted controls src="/film.mp4"></video>'),
    '/film.mp4': (hit) => setTimeout(file(clip('main-360.mp4')), 700, hit),
  });
  expect((await inspect(site.url(), quick)).playerStart).toBe('autoplay');
});
