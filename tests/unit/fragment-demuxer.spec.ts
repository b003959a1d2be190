import { expect, test } from '@playwright/test';
import { bufferSource } from '../../lib/base/bytes/byte-source';
import { audioPicker } from '../../lib/media/audio/inner-audio';
import { FragmentDemuxer } from '../../lib/media/mp4/fragment-demuxer';
import { samplesOfSegment, trackDefaultsOf } from '../../lib/media/mp4/fragment-runs';
import { readWithLibrary } from '../../lib/media/remux/library-demuxer';
import { clip } from '../../mock-site/clips';

const plain = (packets) =>
  packets.map(({ data, timestamp, duration, isKey }) => [
    Buffer.from(data).toString('base64'),
    timestamp,
    duration,
    isKey,
  ]);

async function byLibrary(init, segment) {
  const packets = [];
  for await (const batch of readWithLibrary(bufferSource(Buffer.concat([init, segment])))) packets.push(...batch);
  return plain(packets);
}

for (const folder of ['fmp4-720', 'fmp4-en']) {
  const init = clip(`${folder}/init.mp4`);
  const segments = [0, 1, 2].map((index) => clip(`${folder}/${index}.m4s`));

  test(`${folder}: later segments are read without the library, and give its packets`, async () => {
    const demuxer = new FragmentDemuxer(audioPicker());
    const [first] = await demuxer.read(init, segments[0]);
    for (const segment of [segments[1], Buffer.concat(segments)]) {
      const packets = await demuxer.read(init, segment);
      expect(packets[0].format).toBe(first.format);
      expect(plain(packets)).toEqual(await byLibrary(init, segment));
    }
  });

  test(`${folder}: a segment with any bit of its run or its time flipped is read as the library reads it, or left to it`, async () => {
    const demuxer = new FragmentDemuxer(audioPicker());
    await demuxer.read(init, segments[0]);
    const from = segments[1].indexOf('tfhd');
    let compared = 0;
    for (let at = from; at < from + 96; at++) {
      const segment = Buffer.from(segments[1]);
      segment[at] ^= 1 << (at % 8);
      if (!samplesOfSegment(segment, trackDefaultsOf(init))) continue;
      expect(plain(await demuxer.read(init, segment)), `byte ${at - from}`).toEqual(await byLibrary(init, segment));
      compared++;
    }
    expect(compared).toBeGreaterThan(20);
  });
}
