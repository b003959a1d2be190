import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ffprobe, run, soundPackets } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { download } from '../../lib/core';
import { file, folder as served, status } from '../../mock-site/answers';
import { master, mpd, playlist, segments, variant } from '../../mock-site/playlists';

const X264 = '-c:v libx264 -preset veryfast -pix_fmt yuv420p -g 50 -bf 3 -sc_threshold 0';
const framesOf = (path) =>
  run('ffmpeg', [
    '-i',
    path,
    '-map',
    '0:v',
    '-fps_mode',
    'passthrough',
    '-autoscale',
    '0',
    '-f',
    'framemd5',
    '-',
  ]).match(/\w{32}$/gm);

/** When the sound starts to be loud, by its timestamps or, as a browser plays it, by its samples alone. */
function beepsOf(path, filter = 'anull') {
  const log = join(path, '..', 'beeps.txt');
  run('ffmpeg', [
    '-i',
    path,
    '-vn',
    '-af',
    `${filter},silencedetect=n=-20dB:d=0.1,ametadata=print:file=${log}`,
    '-f',
    'null',
    '-',
  ]);
  return [...readFileSync(log, 'utf8').matchAll(/silence_end=([\d.]+)/g)].map(([, at]) => Math.round(at * 10) / 10);
}

const test = base.extend({
  /** A film of 8 s that beeps at 1, 3, 5 and 7 s, and a silent ad of 2 s, each also in DASH and TS segments of 2 s. */
  async studio({ serve, quick }, use, testInfo) {
    const root = testInfo.outputPath('site');
    mkdirSync(root);
    const ffmpeg = (line) => run('ffmpeg', line.split(' '), root);
    ffmpeg(
      `-f lavfi -i testsrc2=s=96x54:r=25 -f lavfi -i aevalsrc='0.8*sin(2*PI*1000*t)*between(mod(t,2),1,1.4)':s=48000:c=stereo -t 8 ${X264} film.mp4`,
    );
    ffmpeg(`-f lavfi -i testsrc=s=64x36:r=25 -f lavfi -i anullsrc=r=48000:cl=stereo -t 2 ${X264} ad.mp4`);
    for (const name of ['film', 'ad']) {
      const names = `-init_seg_name ${name}$RepresentationID$-0.m4s -media_seg_name ${name}$RepresentationID$-$Number$.m4s`;
      ffmpeg(
        `-i ${name}.mp4 -c copy -f dash -seg_duration 2 -use_timeline 0 ${names} ${name}.mpd -c copy -f hls -hls_time 2 ${name}.m3u8`,
      );
    }
    const save = async (manifest, routes = {}) => {
      const site = await serve({ '/s/*': served(root), '/s/manifest': file(manifest), ...routes });
      return download(site.url('/s/manifest'), quick);
    };
    await use({ ffmpeg, save, path: (name) => join(root, name) });
  },
});

/** A period that shows a clip from one time to another. */
function period(name, from, to) {
  const [first, last] = [Math.floor(from / 2), Math.ceil(to / 2) - 1];
  const set = (kind, id) => `<AdaptationSet mimeType="${kind}/mp4"><Representation id="${id}" bandwidth="1">
    <SegmentTemplate timescale="1000" presentationTimeOffset="${from * 1000}" startNumber="${first + 1}" initialization="${name}${id}-0.m4s" media="${name}${id}-$Number$.m4s">
    <SegmentTimeline><S t="${first * 2000}" d="2000" r="${last - first}"/></SegmentTimeline></SegmentTemplate></Representation></AdaptationSet>`;
  return `<Period duration="PT${(to - from).toFixed(3)}S">${set('video', 0)}${set('audio', 1)}</Period>`;
}
const listed = (...names) =>
  names.flatMap((name) => (name === '|' ? '#EXT-X-DISCONTINUITY' : [`#EXTINF:${name[1] ?? 2},`, `${name[0]}.ts`]));
const FILM = [0, 1, 2, 3].map((index) => [`film${index}`]);

/** Plays a file to its end in Chromium, and gives its length and the pitch that was heard in its last beep. */
async function playInChromium(page, serve, path) {
  const site = await serve({ '/': '<video src="/saved.mp4"></video>', '/saved.mp4': file(readFileSync(path)) });
  await page.goto(site.url());
  return page.evaluate(async () => {
    const video = document.querySelector('video');
    video.playbackRate = 4;
    await video.play();
    await new Promise((done) => Object.assign(video, { onended: done, onerror: done }));
    const sound = await new OfflineAudioContext(1, 1, 48_000).decodeAudioData(
      await (await fetch(video.src)).arrayBuffer(),
    );
    const beep = sound
      .getChannelData(0)
      .subarray(Math.round((sound.duration - 0.9) * 48_000))
      .subarray(0, 4800);
    const pitch = 10 * beep.filter((sample, index) => sample >= 0 && beep[index - 1] < 0).length;
    return {
      error: video.error?.message,
      seconds: Math.round(video.currentTime * 10) / 10,
      pitch: Math.round(pitch / 50) * 50,
    };
  });
}

for (const cut of [3.6, 2.52, 4]) {
  test(`a period that an ad splits at ${cut} s shows each frame once, in ffmpeg and in Chromium`, async ({
    studio,
    page,
    serve,
  }) => {
    const video = await studio.save(mpd(10, period('film', 0, cut) + period('ad', 0, 2) + period('film', cut, 8)));
    const [film, ad] = ['film.mp4', 'ad.mp4'].map((name) => framesOf(studio.path(name)));
    expect(framesOf(video.file)).toEqual(film.toSpliced(Math.round(cut * 25), 0, ...ad));
    expect(beepsOf(video.file).slice(0, 4)).toEqual([1, 3, 5, 7].map((at) => (at < cut ? at : at + 2)));
    expect([video.height, video.warnings]).toEqual([54, undefined]);
    expect(video.durationSeconds).toBeCloseTo(10, 1);
    expect(await playInChromium(page, serve, video.file)).toEqual({ seconds: 10, pitch: 1000 });
  });
}

test('a period that starts and ends between key frames shows only its own stretch', async ({ studio }) => {
  const video = await studio.save(mpd(4.2, period('film', 2.4, 6.6)));
  expect(framesOf(video.file)).toEqual(framesOf(studio.path('film.mp4')).slice(60, 165));
  expect(beepsOf(video.file).slice(0, 2)).toEqual([0.6, 2.6]);
  expect(video.durationSeconds).toBeCloseTo(4.2, 1);
});

test('a segment that two periods list is written once', async ({ studio }) => {
  const video = await studio.save(mpd(8, period('film', 0, 3.6) + period('film', 3.6, 8)));
  expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([200, undefined]);
  // The packager put the last packet in a fifth segment, which is not listed.
  expect(soundPackets(video.file)).toEqual(soundPackets(studio.path('film.mp4')).slice(0, -1));
});

test('segments that overlap are written once, and one that is played again is not', async ({ studio }) => {
  for (const [index, parts] of [
    [0, 1],
    [1, 2],
    [2, 3],
  ].entries())
    writeFileSync(
      studio.path(`both${index}.ts`),
      Buffer.concat(parts.map((part) => readFileSync(studio.path(`film${part}.ts`)))),
    );
  const film = framesOf(studio.path('film.mp4'));
  const overlapping = await studio.save(playlist(...listed(['both0', 4], ['both1', 4], ['both2', 4])));
  expect(framesOf(overlapping.file)).toEqual(film);
  expect(soundPackets(overlapping.file)).toEqual(soundPackets(studio.path('film.mp4')));
  const twice = await studio.save(playlist(...listed(['film0'], ['film0'])));
  expect(framesOf(twice.file)).toEqual([...film.slice(0, 50), ...film.slice(0, 50)]);
});

test('durations that a playlist overstates are saved with a warning, but a last segment that is cut is not', async ({
  studio,
}) => {
  const video = await studio.save(playlist(...listed(...FILM.map(([name]) => [name, 6]))));
  expect(ffprobe(video.file).video.frames).toBe(200);
  expect(video.warnings).toEqual([expect.stringContaining('the manifest says 24.0 s')]);

  const last = readFileSync(studio.path('film3.ts'));
  const isFull = (at) => at > 1880 && !(last[at + 3] & 0x20) && (last.readUInt16BE(at + 1) & 0x1fff) === 0x100;
  const at = Array.from({ length: last.length / 188 }, (_, index) => index * 188).find(isFull);
  writeFileSync(studio.path('film3.ts'), last.subarray(0, at + 188));
  await expect(studio.save(playlist(...listed(...FILM)))).rejects.toMatchObject({ code: 'incomplete' });
});

test('a gap in the sound is warned of, and filled so that a browser stays in sync', async ({ studio }) => {
  studio.ffmpeg("-i film.mp4 -c copy -bsf:a noise=drop='between(n,170,216)' -f hls -hls_time 2 holed.m3u8");
  const video = await studio.save(playlist(...listed(...[0, 1, 2, 3].map((index) => [`holed${index}`]))));
  expect(video.warnings).toEqual([expect.stringMatching(/sound has a gap from 3.6 s to 4.6 s/)]);
  expect(beepsOf(video.file, 'asetpts=N/SR/TB').slice(0, 4)).toEqual([1, 3, 5, 7]);
});

test('sound on a clock of its own is placed by the manifest, with a warning', async ({ studio }) => {
  studio.ffmpeg(
    '-i film.mp4 -an -c copy -f hls -hls_time 2 v.m3u8 -vn -c copy -output_ts_offset 500 -f hls -hls_time 2 a.m3u8',
  );
  const video = await studio.save(
    master('#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="a",URI="a.m3u8"', variant(54, 'v.m3u8', ',AUDIO="a"')),
  );
  expect(video.warnings).toEqual([expect.stringContaining('may be out of sync')]);
  expect(beepsOf(video.file).slice(0, 4)).toEqual([1, 3, 5, 7]);
});

for (const [what, sound] of [
  ['another sample rate', '-c:a aac -ar 22050'],
  ['six channels', '-c:a aac -ac 6'],
  ['MP3', '-c:a libmp3lame -ar 44100'],
]) {
  test(`a pre-roll with ${what} is converted, and the programme's sound is not`, async ({ studio, page, serve }) => {
    studio.ffmpeg(`-i ad.mp4 -i film.mp4 -map 0:v -map 1:a -t 2 -c:v copy ${sound} odd.ts`);
    const video = await studio.save(playlist(...listed(['odd'], '|', ...FILM)));
    expect(video.warnings).toEqual([expect.stringMatching(/2.\d s of it were converted/)]);
    expect(basename(video.file)).toBe('s-54p.mp4');
    const own = soundPackets(studio.path('film.mp4'));
    expect(soundPackets(video.file).slice(-own.length)).toEqual(own);
    const beeps = beepsOf(video.file, 'bandpass=1000:width_type=h:w=60').slice(0, 5);
    expect(beeps.map(Math.round)).toEqual([1, 3, 5, 7, 9]);
    expect(await playInChromium(page, serve, video.file)).toMatchObject({ error: undefined, pitch: 1000 });
  });
}

test('where the best rendition cannot be saved, the next is, with a warning', async ({ studio }, { outputDir }) => {
  const video = await studio.save(master(variant(720, '/best.m3u8'), variant(360, '/clips/ts-360/index.m3u8')), {
    '/best.m3u8': file(playlist(...segments((index) => (index === 3 ? '/gone.ts' : `/clips/ts-720/${index}.ts`)))),
    '/gone.ts': status(404),
  });
  expect([video.height, ffprobe(video.file).video.frames]).toEqual([360, 60]);
  expect(video.warnings).toEqual([expect.stringMatching(/hls-720p could not be saved.*This is hls-360p/)]);
  expect(readdirSync(join(outputDir, 'out'))).toEqual(['s-360p.mp4']);
});
