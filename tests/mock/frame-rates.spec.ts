import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, soundPackets } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { download } from '../../lib/core';
import { TransportStream } from '../../lib/media/ts/transport-stream';
import { folder as served } from '../../mock-site/answers';
import { playlist } from '../../mock-site/playlists';

const STILL = 'not(between(t,2,5))';
const SLIDES = 'lt(mod(n*n,97),4)+lt(n,3)+gt(n,476)';

const frameNumbers = (path) =>
  run('ffprobe', ['-select_streams', 'v', '-show_entries', 'packet=pts_time', '-of', 'csv=p=0', path])
    .match(/^[\d.]+/gm)
    .map((seconds) => Math.round(seconds * 30));

function firstFrameTime(segment) {
  const stream = new TransportStream();
  return [...stream.push(segment, true), ...stream.flush()].find(({ kind }) => kind === 'video').pts;
}

const test = base.extend({
  /** Encodes the frames that `select` keeps of a 16 s film, and serves them as HLS. */
  async streamOf({ serve }, use, testInfo) {
    await use(async (select, encoding) => {
      const root = testInfo.outputPath('site');
      mkdirSync(root);
      const ffmpeg = (line) => run('ffmpeg', line.split(' '), root);
      const inputs = '-f lavfi -i testsrc2=s=64x36:r=30:d=16 -f lavfi -i sine=d=16';
      const keyFrames = '-g 30 -force_key_frames expr:gte(t,n_forced*2)';
      ffmpeg(`${inputs} -vf select='${select}' -fps_mode vfr -pix_fmt yuv420p ${keyFrames} ${encoding} source.mp4`);
      ffmpeg('-i source.mp4 -c copy -f hls -hls_time 2 -hls_playlist_type vod film.m3u8');
      // ffmpeg states durations as if the frame rate were steady.
      const names = readFileSync(join(root, 'film.m3u8'), 'utf8').match(/^film\d+\.ts$/gm);
      const starts = names.map((name) => firstFrameTime(readFileSync(join(root, name))));
      const listed = names.map(
        (name, index) => `#EXTINF:${(starts[index + 1] ?? starts[0] + 16) - starts[index]},\n${name}`,
      );
      writeFileSync(join(root, 'film.m3u8'), playlist(...listed));
      return { root, url: (await serve({ '/site/*': served(root) })).url('/site/film.m3u8') };
    });
  },
});

for (const [what, select, encoding] of [
  ['a still between segments and no sound', STILL, '-bf 0 -an'],
  ['a still among reordered frames', STILL, '-bf 3'],
  ['a still among reordered frames and no sound', STILL, '-bf 3 -an'],
  ['slides and sound', SLIDES, '-bf 0'],
  ['reordered slides and no sound', SLIDES, '-bf 3 -an'],
]) {
  test(`a stream with ${what} keeps each frame at its time`, async ({ streamOf, quick }) => {
    const { root, url } = await streamOf(select, encoding);
    const source = join(root, 'source.mp4');
    const video = await download(url, quick);
    expect(frameNumbers(video.file)).toEqual(frameNumbers(source));
    expect(video.durationSeconds).toBeCloseTo(16, 0);
    if (!encoding.includes('-an')) expect(soundPackets(video.file)).toEqual(soundPackets(source));
  });
}

test('a cut segment with no sound is not taken for a still', async ({ streamOf, quick }) => {
  const { root, url } = await streamOf('1', '-bf 0 -an -crf 1 -s 320x180 -preset ultrafast');
  const whole = readFileSync(join(root, 'film2.ts'));
  const offsets = Array.from({ length: whole.length / 188 }, (_, index) => index * 188);
  const pictures = offsets.filter((at) => (whole.readUInt16BE(at + 1) & 0x1fff) === 0x100);
  const endsFrame = (index) => Boolean(whole[pictures[index + 1] + 1] & 0x40);
  const isFull = (index) => !(whole[pictures[index] + 3] & 0x20);
  const foolsCounter = (index) => (pictures.length - 1 - index) % 16 === 0;
  for (const isCut of [
    (index) => endsFrame(index) && !foolsCounter(index),
    (index) => isFull(index) && foolsCounter(index),
  ]) {
    const last = pictures.find((_, index) => index > pictures.length / 8 && isCut(index));
    writeFileSync(join(root, 'film2.ts'), whole.subarray(0, last + 188));
    await expect(download(url, quick)).rejects.toThrow(/film2.ts lacks [\d.]+ s of its frames/);
  }
});
