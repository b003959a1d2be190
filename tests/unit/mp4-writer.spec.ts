import { closeSync, openSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { decodedFrames, ffprobe, run } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { withFile, writeAt } from '../../lib/base/bytes/byte-source';
import { describeTrack } from '../../lib/media/mp4/write/describe';
import { movieBox } from '../../lib/media/mp4/write/movie';
import { SampleTable } from '../../lib/media/mp4/write/sample-table';
import { readWithLibrary } from '../../lib/media/remux/library-demuxer';
import { Muxer } from '../../lib/media/remux/muxer';
import { clipPath } from '../../mock-site/clips';

const packetsOf = (path) =>
  withFile(path, async (source) => {
    const packets = [];
    for await (const batch of readWithLibrary(source)) packets.push(...batch);
    return packets;
  });

async function mux(path, packets, tags = { title: 'Tides' }) {
  const muxer = new Muxer(path, 'mp4', [...new Set(packets.map(({ format }) => format))], tags);
  await muxer.write(packets);
  await muxer.finish();
  await muxer.close();
  return path;
}

const entriesOf = (path, stream, entries) =>
  run('ffprobe', ['-select_streams', stream, '-show_entries', entries, '-of', 'csv=p=0', path]).trim().split(/\s+/);
// Newer ffmpegs trim the encoder's delay that Matroska states, so nothing is trimmed on either side.
const decodedSound = (path) =>
  run('ffmpeg', ['-xerror', '-flags2', '+skip_manual', '-i', path, '-map', '0:a', '-f', 'md5', '-']);

const TWO_SECONDS = '-f lavfi -i testsrc2=s=64x36:r=10:d=2 -f lavfi -i sine=r=48000:d=2 -strict -2'.split(' ');
for (const [name, codecs] of Object.entries({
  'avc-mp3.ts': '-c:v libx264 -c:a libmp3lame',
  'avc-eac3.ts': '-c:v libx264 -c:a eac3',
  'hevc-ac3.ts': '-c:v libx265 -x265-params log-level=none -c:a ac3',
  'vp9-flac.mkv': '-c:v libvpx-vp9 -c:a flac',
  'avc-opus.mp4': '-c:v libx264 -c:a libopus',
})) {
  test(`${name} decodes from our MP4 as it did before`, async ({ folder }) => {
    const source = join(folder, name);
    run('ffmpeg', [...TWO_SECONDS, '-g', '5', ...codecs.split(' '), source]);
    const film = await mux(join(folder, 'film.mp4'), await packetsOf(source));
    expect(decodedFrames(film)).toHaveLength(20);
    expect(decodedFrames(film)).toEqual(decodedFrames(source));
    expect(decodedSound(film)).toBe(decodedSound(source));
  });
}

test('frames keep their times and key marks, and the file its tags, rotation and bit rate', async ({ folder }) => {
  const source = clipPath('main-360.mp4');
  const packets = await packetsOf(source);
  Object.assign(packets.find(({ format }) => format.kind === 'video').format, { rotation: 90, matrix: undefined });
  const film = await mux(join(folder, 'film.mp4'), packets, { title: '潮 & <tide>', language: 'deu' });
  for (const stream of ['v', 'a']) {
    const listed = (path) => entriesOf(path, stream, 'packet=pts_time,size,flags');
    expect(listed(film)).toEqual(listed(source));
  }
  expect(ffprobe(film).title).toBe('潮 & <tide>');
  expect(entriesOf(film, 'a', 'stream_tags=language')).toEqual(['deu']);
  expect(entriesOf(film, 'v', 'stream_side_data=rotation')).toEqual(['-90']);
  const bytes = readFileSync(film);
  const statedRate = bytes.readUInt32BE(bytes.lastIndexOf('btrt') + 12);
  expect(statedRate / Number(entriesOf(film, 'a', 'stream=bit_rate')[0])).toBeCloseTo(1, 1);
});

test('short E-AC-3 frames are joined into samples of six blocks', async ({ folder }) => {
  const source = join(folder, 'short.mkv');
  run('ffmpeg', [...TWO_SECONDS, '-vn', '-c:a', 'eac3', '-b:a', '3000k', source]);
  const film = await mux(join(folder, 'film.mp4'), await packetsOf(source));
  expect(Number(entriesOf(film, 'a', 'stream=nb_frames')[0].split(',')[0])).toBe(
    Math.ceil(ffprobe(source).audio.packets / 3),
  );
  expect(decodedSound(film)).toBe(decodedSound(source));
});

test('sound that starts late stays late', async ({ folder }) => {
  const packets = await packetsOf(clipPath('main-360.mp4'));
  const late = packets.filter(({ format, timestamp }) => format.kind === 'video' || timestamp >= 2);
  const firstSound = late.find(({ format }) => format.kind === 'audio').timestamp;
  const { video, audio } = ffprobe(await mux(join(folder, 'film.mp4'), late));
  expect(video.start).toBe(0);
  expect(audio.start).toBeCloseTo(firstSound, 3);
});

test('an index reaches past 4 GB and past 14 hours', async ({ folder }) => {
  const small = await mux(join(folder, 'film.mp4'), await packetsOf(clipPath('main-360.mp4')));
  const { format, data } = (await packetsOf(small)).find((packet) => packet.format.kind === 'video');
  const table = new SampleTable(true);
  const offsets = Array.from({ length: 15 }, (_, hour) => 1e6 + hour * 4e8);
  for (const [hour, offset] of offsets.entries()) {
    table.addFrame(data.length, hour * 3600 * 90_000, 3600 * 90_000, true);
    table.addChunk(offset);
  }
  // The file is nearly all holes, so it takes no room.
  const path = join(folder, 'long.mp4');
  const fd = openSync(path, 'w');
  const track = { ...(await describeTrack(format, data)), kind: 'video', clock: 90_000, table };
  writeAt(fd, 0, Buffer.concat(movieBox([track], { title: 'Long' })));
  for (const offset of offsets) writeAt(fd, offset, data);
  closeSync(fd);
  try {
    expect(statSync(path).size).toBeGreaterThan(2 ** 32);
    expect(entriesOf(path, 'v', 'packet=pos').map(Number)).toEqual(offsets);
    expect(ffprobe(path).seconds).toBe(15 * 3600);
  } finally {
    rmSync(path);
  }
});
