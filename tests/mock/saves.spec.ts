import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { start } from '../../fixtures/cli';
import { decodedFrames, ffprobe, run, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';
import { findProgram } from '../../lib/base/programs';
import { download } from '../../lib/core';
import { file, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { master, playlist, segments, variant } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';
import { WITH_AUDIO } from '../../mock-site/scenarios/streams';

/** A stream of six segments under `/name/`. */
const stream = (name, handlerFor) => ({
  [`/${name}/film.m3u8`]: file(playlist(...segments((index) => `${index}.ts`))),
  [`/${name}/*`]: (hit) => handlerFor(Number.parseInt(basename(hit.url.pathname), 10))(hit),
});
const piece = (index, name = 'ts-720') => file(clip(`${name}/${index}.ts`));
const fetchedWhole = ({ hits }) =>
  hits
    .filter(({ url, request }) => url.pathname.endsWith('.ts') && !request.headers.range)
    .map(({ url }) => url.pathname);

test('an outage on one segment fails the run, and the next goes on at the same height', async ({ serve, quick }) => {
  let isDown = true;
  const site = await serve({
    '/all.m3u8': file(master(variant(360, '/clips/ts-360/index.m3u8'), variant(720, '/a/film.m3u8'))),
    ...stream('a', (index) => (isDown && index === 4 ? status(503) : piece(index))),
  });
  await expect(download(site.url('/all.m3u8'), { ...quick, retries: 1 })).rejects.toMatchObject({ status: 503 });
  [isDown, site.hits.length] = [false, 0];
  const video = await download(site.url('/all.m3u8'), quick);
  expect([video.height, video.warnings]).toEqual([720, undefined]);
  expect(fetchedWhole(site)).not.toContain('/a/0.ts');
});

test.describe('two dubs of one picture', () => {
  /** The picture is noise, so that each segment opens with more of it than a head sample holds. MP2 keeps the sizes equal. */
  function dub(pitch) {
    const folder = test.info().outputPath(String(pitch));
    mkdirSync(folder);
    const inputs = `-f lavfi -i nullsrc=s=320x180:r=2:d=6,geq=random(1)*255:128:128 -f lavfi -i sine=${pitch}:d=6`;
    const output =
      '-c:v libx264 -preset ultrafast -threads 1 -g 2 -c:a mp2 -b:a 32k -f hls -hls_time 1 -hls_list_size 0';
    run('ffmpeg', `${inputs} ${output} -hls_segment_filename %d.ts film.m3u8`.split(' '), folder);
    return {
      sound: soundPackets(join(folder, 'film.m3u8')),
      at: (index) => file(readFileSync(join(folder, `${index}.ts`))),
    };
  }

  test('are two files, and each is then found saved', async ({ serve, quick }) => {
    const [en, de] = [dub(440), dub(880)];
    const site = await serve({ ...stream('en', en.at), ...stream('de', de.at) });
    const save = (name) => download(site.url(`/${name}/film.m3u8`), quick);
    const [first, second] = [await save('en'), await save('de')];
    expect([soundPackets(first.file), soundPackets(second.file)]).toEqual([en.sound, de.sound]);
    expect(await save('de')).toMatchObject({ file: second.file, existed: true });
  });

  test('share no piece in a resume', async ({ serve, quick }) => {
    const [en, de] = [dub(440), dub(880)];
    const site = await serve({
      ...stream('en', (index) => (index === 5 ? status(404) : en.at(index))),
      ...stream('de', de.at),
    });
    await expect(download(site.url('/en/film.m3u8'), { ...quick, connections: 1 })).rejects.toThrow('404');
    expect(soundPackets((await download(site.url('/de/film.m3u8'), quick)).file)).toEqual(de.sound);
  });
});

test('an episode does not resume from another with which it shares all but one piece', async ({ serve, quick }) => {
  const lines = segments((index) => `${index % 6 ? '' : '#EXT-X-DISCONTINUITY\n'}${index}.ts`, 0, 18);
  const episode = (name, handlerFor) => ({
    ...stream(name, handlerFor),
    [`/${name}/film.m3u8`]: file(playlist(...lines)),
  });
  const site = await serve({
    ...episode('one', (index) => (index === 17 ? status(404) : piece(index % 6, index === 9 ? 'ts-other' : 'ts-720'))),
    ...episode('two', (index) => piece(index % 6)),
  });
  await expect(download(site.url('/one/film.m3u8'), { ...quick, connections: 1 })).rejects.toThrow('404');
  const frames = decodedFrames(clipPath('main-720.mp4'));
  expect(decodedFrames((await download(site.url('/two/film.m3u8'), quick)).file)).toEqual(
    [frames, frames, frames].flat(),
  );
});

test('a stream is sampled once, however many files have its name', async ({ serve, quick }) => {
  const counts = [];
  for (const number of [1, 2, 3, 4]) {
    const named = (index) =>
      file(
        Buffer.from(clip(`ts-720/${index}.ts`).toString('latin1').replace('Service01', `Service0${number}`), 'latin1'),
      );
    const site = await serve(stream('a', named));
    expect((await download(site.url('/a/film.m3u8'), quick)).existed).toBeUndefined();
    counts.push(site.hits.length);
  }
  expect(counts[3]).toBe(counts[1]);
});

test.describe('what version 1 left', () => {
  const copy = (name, folder) => cpSync(join(packageRoot, 'fixtures/saves-v1', name), folder, { recursive: true });

  test('of a finished stream is recognised', async ({ serve, quick, folder }) => {
    copy('finished', folder);
    expect(await download((await serve(stream('a', piece))).url('/a/film.m3u8'), quick)).toMatchObject({
      existed: true,
    });
  });

  test('of an unfinished stream is resumed', async ({ serve, quick, folder }) => {
    copy('unfinished', folder);
    const site = await serve(stream('a', piece));
    const video = await download(site.url('/a/film.m3u8'), quick);
    expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('main-720.mp4')));
    expect([fetchedWhole(site), readdirSync(folder)]).toEqual([['/a/5.ts'], ['film-720p.mp4']]);
  });
});

test("a page's second video has its own title inside it", { tag: '@slow' }, async ({ serve, quick }) => {
  const figure = (name, caption) =>
    `<figure><video controls src="/clips/${name}"></video><figcaption>${caption}</figcaption></figure>`;
  const site = await serve({
    '/': page(figure('ts-720/index.m3u8', 'High water') + figure('ts-other/index.m3u8', 'Low water')),
  });
  const video = await download(site.url(), { ...quick, video: 2 });
  expect([video.title, ffprobe(video.file).title]).toEqual(['Low water', 'Low water']);
});

test('a draft that a killed run had set aside is cleared away', async ({ serve, quick, folder }) => {
  writeFileSync(join(folder, 'main-720-720p.mp4.part.first'), 'left');
  await download((await serve({})).url('/clips/main-720.mp4'), quick);
  expect(readdirSync(folder)).toEqual(['main-720-720p.mp4']);
});

test('a run waits for one that shares only its folder, as another container does', async ({ serve, cli, folder }) => {
  test.skip(!findProgram('flock'), 'It needs flock.');
  const holder = start('flock', ['-o', 'main-720-720p.mp4.part.journal', '-c', 'echo held; read line'], folder);
  await expect.poll(() => holder.soFar.stdout).toContain('held');
  const running = cli((await serve({})).url('/clips/main-720.mp4'));
  await expect.poll(() => running.soFar.stderr).toContain('Another run is saving this file');
  holder.child.stdin.end('\n');
  expect([(await running).code, readdirSync(folder)]).toEqual([0, ['main-720-720p.mp4']]);
});

for (const [path, options, name, warnings] of [
  ['main-720.mp4', { template: 'clip.mp4', mergeOutputFormat: 'mkv' }, 'clip.mp4.mkv'],
  ['main-720.mp4', { template: 'song.mp3', extractAudio: true }, 'song.mp3.m4a'],
  ['main-720.mp4', { template: 'song.M4A', extractAudio: true }, 'song.M4A'],
  ['vp9-720.webm', { template: 'clip.mp4' }, 'clip.mp4', [expect.stringContaining('webm format')]],
]) {
  test(`${JSON.stringify(options)} saves ${path} as ${name}, and finds it again`, async ({ serve, quick }) => {
    const url = (await serve({})).url(`/clips/${path}`);
    const video = await download(url, { ...quick, ...options });
    expect([basename(video.file), video.warnings]).toEqual([name, warnings]);
    expect(await download(url, { ...quick, ...options })).toMatchObject({ file: video.file, existed: true });
  });
}

test("-g prints the chosen variant's playlist, and that of its sound", async ({ serve, cli }) => {
  const site = await serve({
    '/ladder.m3u8': file(master(...[360, 720].map((height) => variant(height, `/clips/ts-${height}/index.m3u8`)))),
    '/apart.m3u8': file(WITH_AUDIO),
  });
  const printed = async (...args) => (await cli('-g', ...args)).stdout.match(/(?<=clips\/)[\w-]+/g);
  expect(await printed(site.url('/ladder.m3u8'), '-f', 'worst')).toEqual(['ts-360']);
  expect(await printed(site.url('/apart.m3u8'), '--audio-lang', 'de')).toEqual(['fmp4-720', 'fmp4-de']);
});
