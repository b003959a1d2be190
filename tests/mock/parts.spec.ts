import { readdirSync, readFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { decodedFrames, ffprobe, hashOf, run, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, record, replay } from '../../lib/core';
import { file, plan, send, status } from '../../mock-site/answers';
import { clipPath } from '../../mock-site/clips';
import { master, mpd, NUMBERED, pictureSet, playlist, segments, variant } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';

const FPS = 10;
const pathsOf = (site) => site.hits.map(({ url }) => url.pathname);
const framesOf = (name) => decodedFrames(clipPath(name));
const streamsOf = (path) => JSON.parse(run('ffprobe', ['-show_streams', '-show_format', '-of', 'json', path]));
const ts = (from, to, name = 'ts-720') => segments((index) => `/clips/${name}/${index}.ts`, from, to);
const SOURCES = {
  'an MP4': 'main-720.mp4',
  'an FLV': 'main-360.flv',
  'HLS in TS': 'ts-720/index.m3u8',
  DASH: 'dash/manifest.mpd',
};
const SUBTITLES = 'WEBVTT\n\n00:00.500 --> 00:01.500\nHigh tide\n\n00:03.000 --> 00:04.000\nLow tide\n';
const SUBTITLED = {
  '/': page(
    '<meta property="og:image" content="/clips/poster.jpg"><h1>Tides</h1><video controls autoplay muted src="/clips/main-720.mp4"><track kind="subtitles" srclang="en" src="/en.vtt"></video>',
  ),
  '/en.vtt': file(SUBTITLES),
};

for (const [name, path] of Object.entries(SOURCES)) {
  test(`-x copies the sound of ${name}`, async ({ serve, quick }) => {
    const site = await serve({});
    const whole = await download(site.url(`/clips/${path}`), quick);
    const sound = await download(site.url(`/clips/${path}`), { ...quick, extractAudio: true });
    expect([extname(sound.file), ffprobe(sound.file).video, sound.hasAudio]).toEqual(['.m4a', undefined, true]);
    expect(soundPackets(sound.file)).toEqual(soundPackets(whole.file));
  });

  test(`a section of ${name} holds just its frames, with sound, under a name of its own`, async ({ serve, quick }) => {
    const site = await serve({});
    const whole = await download(site.url(`/clips/${path}`), quick);
    const part = await download(site.url(`/clips/${path}`), { ...quick, downloadSections: '*2.5-4.5' });
    const skipped = Math.round((2.5 - ffprobe(whole.file).video.start) * FPS);
    expect(decodedFrames(part.file).slice(0, 2 * FPS - 1)).toEqual(
      decodedFrames(whole.file).slice(skipped, skipped + 2 * FPS - 1),
    );
    const { seconds, audio } = ffprobe(part.file);
    for (const length of [seconds, audio.seconds]) expect(Math.abs(length - 2)).toBeLessThan(0.15);
    expect([basename(part.file), part.section.start]).toEqual([expect.stringContaining('.2.5s-4.5s.mp4'), 2.5]);
    await expect(part).toBePlayable();
  });
}

test('-x fetches no picture where the sound is separate, and refuses a silent video', async ({ serve, quick }) => {
  const site = await serve({});
  await download(site.url('/clips/dash/manifest.mpd'), { ...quick, extractAudio: true });
  expect(pathsOf(site).filter((path) => /chunk-stream[01]-0000[2-5]/.test(path))).toEqual([]);
  await expect(download(site.url('/clips/picture-720.mp4'), { ...quick, extractAudio: true })).rejects.toThrow(
    /no sound/,
  );
});

test('a section fetches only the segments that it needs', async ({ serve, quick }) => {
  const site = await serve({ '/a.m3u8': file(playlist(...ts(0, 6))) });
  await download(site.url('/a.m3u8'), { ...quick, downloadSections: '*3.2-3.8' });
  expect(pathsOf(site).filter((path) => /\/[15]\.ts/.test(path))).toEqual([]);
});

test('a section of a long MP4 fetches a small share of its bytes', async ({ serve, quick, folder }) => {
  const source = join(folder, 'long.mp4');
  run('ffmpeg', ['-stream_loop', '199', '-i', clipPath('main-720.mp4'), '-c', 'copy', source]);
  const bytes = readFileSync(source);
  let sent = 0;
  const site = await serve({
    '/long.mp4': (hit) => {
      const planned = plan(hit, bytes);
      sent += planned.body.length;
      return send(hit, planned);
    },
  });
  const part = await download(site.url('/long.mp4'), { ...quick, downloadSections: '*10:00-10:06' });
  expect(ffprobe(part.file).seconds).toBeCloseTo(6, 0);
  expect(sent).toBeLessThan(bytes.length / 4);
});

test('a bad section or container is refused before anything is fetched', async ({ serve, quick }) => {
  const site = await serve({});
  const sections = ['1-2', '*5-2', '*a-b', '*1-2,*3-4'].map((downloadSections) => ({ downloadSections }));
  for (const bad of [...sections, { mergeOutputFormat: 'avi' }])
    await expect(download(site.url('/clips/main-720.mp4'), { ...quick, ...bad })).rejects.toMatchObject({
      code: 'bad-input',
    });
  expect(site.hits).toEqual([]);
});

test('a section past the end, or a container that cannot hold the codec, leaves no file', async ({
  serve,
  quick,
  folder,
}) => {
  const site = await serve({});
  for (const path of ['main-720.mp4', 'ts-720/index.m3u8'])
    for (const bad of [{ downloadSections: '*60-70' }, { mergeOutputFormat: 'webm' }])
      await expect(download(site.url(`/clips/${path}`), { ...quick, ...bad })).rejects.toMatchObject({
        code: 'bad-input',
      });
  // The stream's segments are kept, since a run with another container takes them up.
  expect(readdirSync(folder).filter((name) => !name.startsWith('ts-720.mp4.part.'))).toEqual([]);
  await download(site.url('/clips/ts-720/index.m3u8'), { ...quick, mergeOutputFormat: 'mkv' });
  expect(readdirSync(folder)).toEqual(['ts-720-720p.mkv']);
});

const BREAKS = {
  'cue tags': ['#EXT-X-CUE-OUT:2', '#EXT-X-CUE-IN'],
  'a cue with only a length': ['#EXT-X-CUE-OUT:DURATION=2', ''],
  'a date range': [
    '#EXT-X-PROGRAM-DATE-TIME:2026-01-01T00:00:03Z\n#EXT-X-DATERANGE:ID="1",START-DATE="2026-01-01T00:00:03Z",DURATION=2,SCTE35-OUT=0xFC',
    '',
  ],
};
for (const [name, [out, back]] of Object.entries(BREAKS))
  test(`an ad break marked by ${name} is told of, and left out when asked`, async ({ serve, quick }) => {
    const cut = '#EXT-X-DISCONTINUITY';
    const site = await serve({
      '/a.m3u8': file(playlist(...ts(0, 3), out, cut, ...ts(0, 2, 'ts-other'), back, cut, ...ts(3, 6))),
    });
    const whole = await download(site.url('/a.m3u8'), quick);
    expect([ffprobe(whole.file).video.frames, whole.warnings]).toEqual([
      8 * FPS,
      expect.arrayContaining([expect.stringContaining('--remove-ads')]),
    ]);
    site.hits.length = 0;
    const clean = await download(site.url('/a.m3u8'), { ...quick, removeAds: true });
    expect([decodedFrames(clean.file), clean.removedAdSeconds]).toEqual([framesOf('ts-720/index.m3u8'), 2]);
    expect(ffprobe(clean.file).audio.seconds).toBeCloseTo(6, 0);
    expect(pathsOf(site).filter((path) => path.includes('other'))).toEqual([]);
  });

test('a DASH period that an SCTE-35 event marks is left out', async ({ serve, quick }) => {
  const event = '<EventStream schemeIdUri="urn:scte:scte35:2013:xml"><Event duration="2"/></EventStream>';
  const periods = `<Period duration="PT2S">${event}${pictureSet(NUMBERED)}</Period><Period duration="PT6S">${pictureSet(NUMBERED)}</Period>`;
  const site = await serve({ '/a.mpd': file(mpd(8, periods)) });
  const clean = await download(site.url('/a.mpd'), { ...quick, removeAds: true });
  expect([decodedFrames(clean.file), clean.removedAdSeconds]).toEqual([framesOf('main-720.mp4'), 2]);
});

test('a lost segment is refused, or when asked is a gap with its times, which replays', async ({
  serve,
  quick,
  folder,
}) => {
  const site = await serve({ '/clips/ts-720/3.ts': status(404) });
  const [url, har] = [site.url('/clips/ts-720/index.m3u8'), join(folder, 'site.har')];
  await expect(download(url, quick)).rejects.toThrow();
  const holed = await record(url, har, { ...quick, skipUnavailableFragments: true });
  expect([holed.gaps, holed.warnings]).toEqual([
    [{ start: 3, end: 4 }],
    expect.arrayContaining([expect.stringContaining('has a gap from')]),
  ]);
  expect(decodedFrames(holed.file)).toEqual(framesOf('ts-720/index.m3u8').toSpliced(3 * FPS, FPS));
  expect(ffprobe(holed.file).seconds).toBeCloseTo(6, 0);
  await site.close();
  expect(hashOf((await replay(har, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(holed.file));
});

test('neither a part nor a file with gaps stands for the whole in an archive', { tag: '@slow' }, async ({
  serve,
  cli,
}) => {
  const site = await serve({ '/clips/ts-720/3.ts': status(404) });
  const take = async (...flags) =>
    (await cli(site.url('/clips/ts-720/index.m3u8'), '--download-archive', 'done.txt', '--json', ...flags)).lines[0];
  expect(await take('--skip-unavailable-fragments')).toHaveProperty('gaps');
  delete site.routes['/clips/ts-720/3.ts'];
  expect(await take('-x')).toHaveProperty('file');
  expect(await take('-x')).toHaveProperty('archived');
  expect(ffprobe((await take()).file).video.frames).toBe(6 * FPS);
});

for (const container of ['mp4', 'mkv'])
  test(`subtitles, tags and a cover go inside an ${container} file`, {
    tag: container === 'mkv' ? '@slow' : [],
  }, async ({ serve, quick, folder }) => {
    const site = await serve(SUBTITLED);
    const inside = { embedSubtitles: true, embedMetadata: true, embedThumbnail: true, mergeOutputFormat: container };
    const video = await download(site.url('/?token=s3cr3t'), { ...quick, ...inside });
    const { streams, format } = streamsOf(video.file);
    expect(readdirSync(folder)).toEqual([`Tides-720p.${container}`]);
    expect(streams.map(({ codec_name }) => codec_name.replace(/mov_text|webvtt|subrip/, 'text')).sort()).toEqual([
      'aac',
      'h264',
      'mjpeg',
      'text',
    ]);
    expect(JSON.stringify(format.tags)).toMatch(/Tides/);
    expect(JSON.stringify(format.tags)).toContain(site.url('/'));
    expect(readFileSync(video.file).includes('s3cr3t')).toBe(false);
    expect(run('ffmpeg', ['-i', video.file, '-map', '0:s', '-f', 'webvtt', '-'])).toMatch(
      /00:00\.5\d\d --> .*\nHigh tide\n\n00:03\.0.*\nLow tide/,
    );
    expect(await download(site.url('/?token=s3cr3t'), { ...quick, ...inside })).toMatchObject({
      file: video.file,
      existed: true,
    });
  });

test('subtitles are cut with a section', async ({ serve, quick }) => {
  const site = await serve(SUBTITLED);
  const { sidecars } = await download(site.url(), { ...quick, subtitles: true, downloadSections: '*2-5' });
  expect(readFileSync(sidecars[0], 'utf8')).toMatch(/^WEBVTT\s+(00:)?00:01\.000 --> (00:)?00:02\.000\nLow tide\s*$/);
});

test('a stream goes into MKV, and VP9 stays in WebM, with the same frames', async ({ serve, quick }) => {
  const site = await serve({});
  for (const [path, mergeOutputFormat, extension] of [
    ['ts-720/index.m3u8', 'webm/mkv', '.mkv'],
    ['vp9-720.webm', 'webm/mkv', '.webm'],
    ['vp9-720.webm', 'mp4', '.mp4'],
  ]) {
    const video = await download(site.url(`/clips/${path}`), { ...quick, mergeOutputFormat });
    expect([extname(video.file), decodedFrames(video.file)]).toEqual([extension, framesOf(path)]);
  }
});

for (const [name, answer] of Object.entries({ gone: status(404), 'never media': file('<html>Sorry</html>') }))
  test(`where a segment of the best rendition is ${name}, the next is saved, and that replays`, async ({
    serve,
    quick,
    folder,
  }) => {
    const site = await serve({
      '/a.m3u8': file(master(variant(360, '/clips/ts-360/index.m3u8'), variant(720, '/clips/ts-720/index.m3u8'))),
      '/clips/ts-720/3.ts': answer,
    });
    const har = join(folder, 'site.har');
    const video = await record(site.url('/a.m3u8'), har, quick);
    expect([decodedFrames(video.file), video.warnings]).toEqual([
      framesOf('ts-360/index.m3u8'),
      [expect.stringContaining('the next best')],
    ]);
    await site.close();
    const again = await replay(har, { ...quick, outputDir: join(folder, 'again') });
    expect([hashOf(again.file), again.warnings]).toEqual([hashOf(video.file), video.warnings]);
  });
