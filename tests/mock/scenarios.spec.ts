import { join } from 'node:path';
import { decodedFrames, ffprobe, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { record, replay } from '../../lib/core';
import { clipPath } from '../../mock-site/clips';
import { SCENARIOS } from '../../mock-site/scenarios/index';

const framesOf = (name) => decodedFrames(clipPath(name));

/** Streams that are given by their address need no browser. Of the pages, one stands for each kind of source. */
const EVERYDAY =
  /^(HLS:|DASH:|the standard site|mpegts.js with an FLV|a feed over a WebSocket|picture and sound in two|one video in two)/;

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  test(`${name}: gives the right video, and the same bytes from its recording`, {
    tag: EVERYDAY.test(name) ? [] : '@slow',
  }, async ({ serve, quick, folder }) => {
    const site = await serve(scenario.routes(), scenario);
    const har = join(folder, 'site.har');
    const video = await record(site.url(scenario.path), har, { ...quick, ignoreHTTPSErrors: true });

    if (scenario.clip) expect(hashOf(video.file)).toBe(hashOf(clipPath(scenario.clip)));
    else {
      expect(decodedFrames(video.file)).toEqual(scenario.frames.flatMap(framesOf));
      const { video: picture, audio, seconds, title } = ffprobe(video.file);
      expect(title).toBe(video.title);
      expect(picture.start).toBeCloseTo(scenario.pictureDelay ?? 0, 1);
      expect(Math.abs(seconds - picture.start - 6 * scenario.frames.length)).toBeLessThan(0.15);
      expect(Boolean(audio)).toBe(!scenario.silent);
      if (audio) expect(Math.abs(audio.start + audio.seconds - 6 * scenario.frames.length)).toBeLessThan(0.15);
    }
    if (scenario.title) expect(video.title).toBe(scenario.title);
    expect(video.lane).toBe(scenario.lane ?? (scenario.checksTlsHello ? 'browser' : 'direct'));
    if (scenario.frames) expect(video.hasAudio).toBe(!scenario.silent);
    expect(site.hits.map(({ url }) => url.pathname)).not.toContain('/trap');
    await expect(video).toBePlayable();

    await site.close();
    const again = await replay(har, { ...quick, outputDir: join(folder, 'again') });
    expect(again.title).toBe(video.title);
    expect(hashOf(again.file)).toBe(hashOf(video.file));
  });
}
