import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodedFrames, ffprobe, run, soundPackets } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { bufferSource } from '../../lib/base/bytes/byte-source';
import { download } from '../../lib/core';
import { demuxTrack } from '../../lib/media/remux/demux';
import { plainSegment } from '../../lib/media/segment';
import { file } from '../../mock-site/answers';
import { playlist, segments } from '../../mock-site/playlists';

const SOURCE = '-f lavfi -i testsrc2=s=96x64:r=25:d=3 -f lavfi -i sine=d=3:r=48000 -c:v libx264 -pix_fmt yuv420p -g 25';
const HLS = '-f hls -hls_time 1 -hls_playlist_type vod';
const FMP4 = `${HLS} -hls_segment_type fmp4`;
const TAG = Buffer.concat([Buffer.from('ID3\x04\0\0\0\0\x40\0', 'latin1'), Buffer.alloc(8192, 0x47)]);

const test = base.extend({
  /** A folder to make a stream in, and a download of it. `first` replaces a file's first response. */
  async studio({ serve, quick }, use, testInfo) {
    const root = testInfo.outputPath('site');
    mkdirSync(root);
    const path = (name) => join(root, name);
    const read = (name) => readFileSync(path(name));
    const studio = {
      path,
      read,
      ffmpeg: (line) => run('ffmpeg', line.split(' '), root),
      write: (name, bytes) => writeFileSync(path(name), bytes),
      edit: (name, change) => writeFileSync(path(name), change(read(name))),
      requests: {},
      async save(entry = 'i.m3u8', first = {}) {
        const route = (name) => (hit) => {
          if (/^bytes=0-/.test(hit.request.headers.range ?? 'bytes=0-'))
            studio.requests[name] = (studio.requests[name] ?? 0) + 1;
          return file((studio.requests[name] === 1 && first[name]) || read(name))(hit);
        };
        const site = await serve(Object.fromEntries(readdirSync(root).map((name) => [`/${name}`, route(name)])));
        return download(site.url(`/${entry}`), quick);
      },
    };
    await use(studio);
  },
});

async function demuxed(list, track?, init?) {
  async function* arrivals() {
    for (const [index, bytes] of list.entries())
      yield { segment: { index, discontinuity: 0 }, init, ...(await plainSegment(bufferSource(bytes))) };
  }
  const packets = [];
  for await (const batch of demuxTrack(arrivals(), track)) packets.push(...batch.packets);
  return packets;
}

const formatsOf = (packets, kind) => [...new Set(packets.map(({ format }) => format))].filter((f) => f.kind === kind);
const decodedSound = (path, ...options) => run('ffmpeg', [...options, '-i', path, '-map', '0:a', '-f', 'md5', '-']);
const packetsOf = (bytes) =>
  Array.from({ length: bytes.length / 188 }, (_, n) => bytes.subarray(n * 188, n * 188 + 188));
const isVideo = (packet) => (packet.readUInt16BE(1) & 0x1fff) === 0x100;
function withoutVideoPacket(bytes, place) {
  const packets = packetsOf(bytes);
  const lost = packets.filter(isVideo).at(place);
  return Buffer.concat(packets.filter((packet) => packet !== lost));
}

for (const codec of ['mp2', 'libmp3lame -ar 22050', 'ac3 -ar 44100', 'eac3 -ac 6']) {
  test(`${codec} in TS keeps each frame, through cuts between key frames and a wrap of the clock`, async ({
    studio,
  }) => {
    studio.ffmpeg(`${SOURCE} -c:a ${codec} source.ts`);
    studio.ffmpeg(`-i source.ts -c copy -output_ts_offset 95441 ${HLS} -hls_time 0.7 -hls_flags split_by_time i.m3u8`);
    const video = await studio.save();
    expect(soundPackets(video.file)).toEqual(soundPackets(studio.path('source.ts')));
    expect(decodedFrames(video.file)).toEqual(decodedFrames(studio.path('source.ts')));
    expect(video.durationSeconds).toBeCloseTo(3, 0);
    expect(video.warnings ?? []).toEqual([]);
  });
}

for (const codec of ['ac3', 'eac3']) {
  test(`packed ${codec} is read behind a long tag`, async ({ studio }) => {
    studio.ffmpeg(
      `-f lavfi -i sine=d=3 -map 0 -c:a ${codec} -f segment -segment_time 1 -segment_format ${codec} %d.bin`,
    );
    studio.ffmpeg(`-f lavfi -i sine=d=3 source.${codec}`);
    for (const n of [0, 1, 2]) studio.edit(`${n}.bin`, (bytes) => Buffer.concat([TAG, bytes]));
    studio.write('i.m3u8', playlist(...segments((n) => `${n}.bin`, 0, 3)));
    expect(soundPackets((await studio.save()).file)).toEqual(soundPackets(studio.path(`source.${codec}`)));
  });
}

test('AAC that states its layout in its first frame decodes the same', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} -af pan=5.1(side)|FL=c0|SR=c0 -c:a aac -aac_pce 1 ${HLS} i.m3u8`);
  expect(decodedSound((await studio.save()).file, '-ignore_editlist', '1')).toBe(decodedSound(studio.path('i.m3u8')));
});

for (const [what, change] of Object.entries({
  'a tag in front': (bytes) => [TAG, bytes],
  'zeros in front and behind': (bytes) => [Buffer.alloc(700), bytes, Buffer.alloc(376)],
  'a tag and padding between': (bytes) => [bytes.subarray(0, 940), TAG, Buffer.alloc(9, 255), bytes.subarray(940)],
  'tags at both ends': (bytes) => [TAG, bytes, TAG],
  'each packet twice': (bytes) => packetsOf(bytes).flatMap((packet) => [packet, packet]),
})) {
  test(`TS segments with ${what} are whole`, async ({ studio }) => {
    studio.ffmpeg(`${SOURCE} ${HLS} i.m3u8`);
    const frames = decodedFrames(studio.path('i.m3u8'));
    for (const n of [0, 1, 2]) studio.edit(`i${n}.ts`, (bytes) => Buffer.concat(change(bytes)));
    const video = await studio.save();
    expect(decodedFrames(video.file)).toEqual(frames);
    expect([video.warnings ?? [], studio.requests['i1.ts']]).toEqual([[], 1]);
  });
}

test('a segment that lost a packet on the way is fetched again', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} ${HLS} i.m3u8`);
  const video = await studio.save('i.m3u8', { 'i1.ts': withoutVideoPacket(studio.read('i1.ts'), 3) });
  expect(decodedFrames(video.file)).toEqual(decodedFrames(studio.path('i.m3u8')));
  expect(video.warnings ?? []).toEqual([]);
});

for (const place of [0, 3, -1]) {
  test(`a server that lacks packet ${place} of a segment gets a warning`, async ({ studio }) => {
    studio.ffmpeg(`${SOURCE} ${HLS} i.m3u8`);
    studio.edit('i1.ts', (bytes) => withoutVideoPacket(bytes, place));
    expect(String((await studio.save()).warnings)).toContain('missing or garbled packets in 1 segment');
  });
}

test('counters may start anew in each segment', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} -f segment -segment_time 1 -segment_list i.m3u8 i%d.ts`);
  expect((await studio.save()).warnings ?? []).toEqual([]);
});

test('the same damaged bytes end the retries early', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} ${HLS} i.m3u8`);
  studio.edit('i1.ts', (bytes) => bytes.subarray(0, -50));
  await expect(studio.save()).rejects.toThrow(/ends inside a TS packet.*3 attempts/);
});

test('a map table may span packets', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} ${'-map 1 '.repeat(18)}-map 0 -c:a mp2 -metadata:s:a language=eng ${HLS} i.m3u8`);
  expect(ffprobe((await studio.save()).file).video.frames).toBe(75);
  expect(ffprobe((await studio.save('i0.ts')).file).video.frames).toBe(25);
});

for (const type of ['free', 'uuid', 'abcd']) {
  test(`a ${type} box may open init and media segments`, async ({ studio }) => {
    studio.ffmpeg(`${SOURCE} ${FMP4} i.m3u8`);
    const box = Buffer.alloc(5000);
    box.write(type, box.writeUInt32BE(box.length));
    for (const name of ['init.mp4', 'i0.m4s', 'i1.m4s']) studio.edit(name, (bytes) => Buffer.concat([box, bytes]));
    studio.edit('i2.m4s', (bytes) => bytes.fill(0, bytes.indexOf('mdat') - 4, bytes.indexOf('mdat')));
    expect(ffprobe((await studio.save()).file).video.frames).toBe(75);
  });
}

test('a file may open with its media data', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} f.mov`);
  const bytes = studio.read('f.mov');
  const at = bytes.indexOf('mdat') - 4;
  bytes.write('mdat', bytes.writeUInt32BE(bytes.readUInt32BE(at) + at));
  studio.write('f.mov', bytes);
  expect(readFileSync((await studio.save('f.mov')).file).equals(bytes)).toBe(true);
});

for (const [what, muxing] of Object.entries({ TS: HLS, MP4: FMP4 })) {
  test(`a byte range of ${what} may run past the end`, async ({ studio }) => {
    studio.ffmpeg(`${SOURCE} ${muxing} -hls_flags single_file i.m3u8`);
    studio.edit('i.m3u8', (text) => String(text).replace(/(?<=RANGE:)\d+(?!.*RANGE:)/s, (n) => `${Number(n) + 999}`));
    expect(ffprobe((await studio.save()).file).video.frames).toBe(75);
  });

  test(`audio inside ${what} is picked by language, then by order, or refused`, async ({ studio }) => {
    const audios =
      '-map 1 -map 1 -map 1 -ar:a:1 32000 -ar:a:2 24000 -metadata:s:a:0 language=eng -metadata:s:a:1 language=ger';
    const name = what === 'TS' ? 'all.ts' : 'all.mp4';
    studio.ffmpeg(`${SOURCE} -map 0 ${audios} -c:v libx264 -c:a aac -movflags frag_keyframe+empty_moov ${name}`);
    const rateOf = async (innerAudio) =>
      formatsOf(await demuxed([studio.read(name)], { innerAudio }), 'audio')[0].config.sampleRate;
    expect(await rateOf({ language: 'de-AT', index: 0 })).toBe(32000);
    expect(await rateOf({ language: 'fr', index: 2 })).toBe(24000);
    await expect(rateOf({ language: 'fr', index: 1 })).rejects.toThrow('audio in "fr"');
  });
}

test('formats that change inside a TS segment are passed on', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} -c:v libx264 -c:a aac a.ts`);
  studio.ffmpeg(`${SOURCE} -c:v libx264 -vf scale=64:48,setsar=2 -color_trc smpte2084 -c:a aac -ar 44100 b.ts`);
  studio.ffmpeg(`${SOURCE} -c:v libx265 -x265-params log-level=none -c:a ac3 c.ts`);
  const packets = await demuxed([Buffer.concat(['a.ts', 'b.ts', 'c.ts'].map(studio.read))]);
  expect(formatsOf(packets, 'audio').map(({ codec, config }) => `${codec} ${config.sampleRate}`)).toEqual([
    'aac 48000',
    'aac 44100',
    'ac3 48000',
  ]);
  expect(formatsOf(packets, 'video')).toMatchObject([
    { codec: 'avc', config: { codedWidth: 96, codedHeight: 64 } },
    { config: { codedWidth: 64, codedHeight: 48, displayAspectWidth: 128, colorSpace: { transfer: 'pq' } } },
    { codec: 'hevc', config: { codedWidth: 96 } },
  ]);
  expect(packets.filter(({ format }) => format.kind === 'video')).toHaveLength(225);
});

test('an intra-refresh stream may be joined after its only IDR', async ({ studio }) => {
  studio.ffmpeg(`${SOURCE} -tune zerolatency -x264-params intra-refresh=1:repeat-headers=1 ${HLS} i.m3u8`);
  const packets = await demuxed(['i1.ts', 'i2.ts'].map(studio.read));
  expect(packets.filter(({ format }) => format.kind === 'video')).toHaveLength(50);
});
