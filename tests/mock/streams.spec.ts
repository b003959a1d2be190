import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ffprobe, hashOf, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, record, replay } from '../../lib/core';
import { file, folder as served, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { growing, master, mpd, NUMBERED, pictureSet, playlist, segments, variant } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';
import { live, WITH_AUDIO } from '../../mock-site/scenarios/streams';

const CORPUS = join(__dirname, '../../../shared/corpus/streams');
const tsAt = (index) => `/clips/ts-720/${index}.ts`;

test.describe('the public corpus', () => {
  const entries = existsSync(CORPUS)
    ? JSON.parse(readFileSync(join(CORPUS, 'expected.json'), 'utf8'))
    : [{ manifest: 'streams' }];
  test.skip(!existsSync(CORPUS), '../shared/corpus is not there.');
  for (const { manifest, error, height, frames, audio, seconds } of entries) {
    test(manifest, async ({ serve, quick }) => {
      const site = await serve({ '/corpus/*': served(CORPUS) });
      const saving = download(site.url(`/corpus/${manifest}`), quick);
      if (error) return expect(saving).rejects.toMatchObject({ code: error });
      const video = await saving;
      const found = ffprobe(video.file);
      expect({
        height: found.video?.height ?? null,
        frames: found.video?.frames ?? 0,
        audio: Boolean(found.audio),
      }).toEqual({ height, frames, audio });
      expect(Math.abs(found.seconds - seconds)).toBeLessThanOrEqual(0.5);
      expect(video.height ?? null).toBe(height);
      await expect(video).toBePlayable();
    });
  }
});

test('the audio language can be chosen, and sound alone is an M4A', async ({ serve, quick }) => {
  const url = (await serve({ '/film.m3u8': file(WITH_AUDIO) })).url('/film.m3u8');
  const german = await download(url, { ...quick, audioLanguage: 'de' });
  expect(soundPackets(german.file)).toEqual(soundPackets(clipPath('sound-de.m4a')));
  const sound = await download(url, { ...quick, format: 'bestaudio' });
  expect(basename(sound.file)).toBe('film.m4a');
  expect(soundPackets(sound.file)).toEqual(soundPackets(clipPath('sound-en.m4a')));
  await expect(download(url, { ...quick, audioLanguage: 'fr' })).rejects.toThrow('Choose from: en, de');
});

test('subtitles follow X-TIMESTAMP-MAP, beside a name that still fits with a long title', { tag: '@slow' }, async ({
  serve,
  recon,
  takeover,
}) => {
  // The clip's first picture is at 1.6 s.
  const startTicks = 144_000;
  const subtitles = (language) =>
    `#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="${language}",LANGUAGE="${language}",URI="/subs.m3u8"`;
  const site = await serve({
    '/': page(
      `<h1>${'潮'.repeat(100)}</h1><script src="/players/hls.js/dist/hls.light.min.js"></script><video controls autoplay></video>`,
      'const hls = new Hls(); hls.loadSource("/film.m3u8"); hls.attachMedia($("video"))',
    ),
    '/film.m3u8': file(
      master(subtitles('en'), subtitles('de'), variant(720, '/clips/ts-720/index.m3u8', ',SUBTITLES="s"')),
    ),
    '/subs.m3u8': file(playlist('#EXTINF:6,', '/0.vtt')),
    '/0.vtt': file(
      `WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:${startTicks + 90_000},LOCAL:00:10:00.000\n\n00:10:01.000 --> 00:10:02.500\nHigh water\n`,
    ),
  });
  const video = await takeover.download(await recon.inspect(site.url()), { subtitles: ['en'], writeInfoJson: true });
  expect(video.sidecars.map((path) => basename(path).replace(/潮+/, ''))).toEqual(['-720p.en.vtt', '-720p.info.json']);
  expect(readFileSync(video.sidecars[0], 'utf8')).toBe('WEBVTT\n\n00:00:02.000 --> 00:00:03.500\nHigh water\n');
});

test('a segment that is marked as a gap is left out, and said so', async ({ serve, quick }) => {
  const site = await serve({
    '/film.m3u8': file(playlist(...segments((index) => (index === 2 ? '#EXT-X-GAP\n/none.ts' : tsAt(index))))),
  });
  const video = await download(site.url('/film.m3u8'), quick);
  expect(ffprobe(video.file).video.frames).toBe(50);
  expect(video.warnings).toEqual([expect.stringContaining('gap')]);
});

test('a codec that cannot be remuxed keeps its track, and says so', async ({ serve, quick, folder }) => {
  const site = await serve({ '/film.m3u8': file(playlist('#EXTINF:1,', '/clips/mpeg2.ts')) });
  await expect(download(site.url('/film.m3u8'), quick)).rejects.toMatchObject({
    code: 'unsupported',
    message: expect.stringMatching(/MPEG-2.*kept as/),
  });
  expect(readdirSync(folder).map((name) => hashOf(join(folder, name)))).toEqual([hashOf(clip('mpeg2.ts'))]);
});

test.describe('a live stream', () => {
  test('that skips ahead is saved, and the gap is reported', async ({ serve, hurried }) => {
    const video = await download((await serve(live([0, 2], [4, 6, 'end']))).url('/index.m3u8'), hurried);
    expect(ffprobe(video.file).video.frames).toBe(40);
    expect(video.warnings).toEqual([expect.stringContaining('skipped ahead')]);
  });

  test('stops after the duration asked for', async ({ serve, hurried }) => {
    const video = await download((await serve(live([0, 2], [1, 6]))).url('/index.m3u8'), {
      ...hurried,
      durationSeconds: 3,
    });
    expect(ffprobe(video.file).video.frames).toBe(30);
  });

  test('leaves a playable file on Ctrl-C', async ({ serve, cli, recurse }) => {
    const site = await serve(live([0, 3]));
    const running = cli(site.url('/index.m3u8'), '--json');
    await recurse(
      async () => site.hits.filter(({ url }) => url.pathname === '/index.m3u8').length,
      (reloads) => reloads > 2,
      { interval: 50 },
    );
    running.child.kill('SIGINT');
    const { code, lines } = await running;
    expect([code, lines[0].live, ffprobe(lines[0].file).video.frames]).toEqual([0, true, 30]);
  });

  test('whose tracks were stopped at different places replays to the same bytes', async ({
    serve,
    hurried,
    folder,
  }) => {
    const stop = new AbortController();
    let reloads = 0;
    const head = (name, count) =>
      growing(
        `#EXT-X-MAP:URI="/clips/${name}/init.mp4"`,
        ...segments((index) => `/clips/${name}/${index}.m4s`, 0, count),
      );
    const site = await serve({
      '/film.m3u8': file(
        master(
          '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="en",URI="/sound.m3u8"',
          variant(720, '/picture.m3u8', ',AUDIO="a"'),
        ),
      ),
      '/picture.m3u8': file(head('fmp4-720', 4)),
      '/sound.m3u8': (hit) => {
        if (++reloads === 4) stop.abort();
        return file(head('fmp4-en', 3))(hit);
      },
    });
    const har = join(folder, 'live.har');
    const video = await record(site.url('/film.m3u8'), har, { ...hurried, signal: stop.signal });
    await site.close();
    const again = await replay(har, { ...hurried, outputDir: join(folder, 'again') });
    expect([hashOf(again.file), again.warnings]).toEqual([hashOf(video.file), undefined]);
  });

  /** It began four seconds ago. Of its segments, the server has the six whose numbers pass `has`. */
  const byClock = (seconds, has, otherwise = 404) => ({
    '/live.mpd': file(
      mpd(
        seconds,
        `<Period start="PT0S">${pictureSet(NUMBERED.replace('media="/clips/dash', 'media="/edge'))}</Period>`,
      ).replace(
        'type="static"',
        `type="dynamic" minimumUpdatePeriod="PT1S" availabilityStartTime="${new Date(Date.now() - 4000).toISOString()}"`,
      ),
    ),
    '/edge/*': (hit) => {
      const name = basename(hit.url.pathname);
      const number = Number(name.slice(-9, -4));
      return (number <= 6 && has(number) ? file(clip(`dash/${name}`)) : status(otherwise))(hit);
    },
  });

  for (const code of [404, 403]) {
    test(`by DASH is followed by the clock, and a server that lags behind it with ${code} is waited for`, async ({
      serve,
      hurried,
    }) => {
      const began = hurried.clock.date() - 4000;
      const site = await serve(byClock(6, (number) => hurried.clock.date() - began > (number + 1.5) * 1000, code));
      // A late segment is no failure, so the wait for it does not hang on the retry delay.
      const video = await download(site.url('/live.mpd'), { ...hurried, retryDelayMs: 0 });
      expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([60, undefined]);
    });
  }

  test('by DASH says so when its last segments never come', async ({ serve, hurried }) => {
    const site = await serve(byClock(6, (number) => number <= 4));
    const video = await download(site.url('/live.mpd'), hurried);
    expect(ffprobe(video.file).video.frames).toBe(40);
    expect(video.warnings).toEqual(['2 of the last live segments never came, so the file ends early.']);
  });

  test('by DASH ends when its segments do, though the clock runs on, and reports a gap', async ({
    serve,
    hurried,
    folder,
  }) => {
    const site = await serve(byClock(3600, (number) => number !== 3));
    const har = join(folder, 'live.har');
    const video = await record(site.url('/live.mpd'), har, hurried);
    expect(ffprobe(video.file).video.frames).toBe(50);
    expect(video.warnings).toEqual([expect.stringContaining('stopped growing'), expect.stringMatching(/^1 .*gap/)]);
    await site.close();
    const again = await replay(har, { ...hurried, outputDir: join(folder, 'again') });
    expect(hashOf(again.file)).toBe(hashOf(video.file));
  });
});

const widevine = '<ContentProtection schemeIdUri="urn:uuid:edef8ba9-79d6-4ace-a3c8-27dcd51d21ed"/>';
const halfSegment = clip('ts-720/2.ts').subarray(0, 188 * 10);
for (const [what, text, code, words] of [
  [
    'FairPlay',
    playlist(
      '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://key",KEYFORMAT="com.apple.streamingkeydelivery"',
      ...segments(tsAt),
    ),
    'drm',
    'FairPlay',
  ],
  ['SAMPLE-AES', playlist('#EXT-X-KEY:METHOD=SAMPLE-AES,URI="/key"', ...segments(tsAt)), 'drm', 'SAMPLE-AES'],
  ['Widevine', mpd(6, `<Period>${pictureSet(widevine + NUMBERED)}</Period>`), 'drm', 'Widevine'],
  [
    'encryption that only the media shows',
    playlist('#EXTINF:1,', '/clips/encrypted-360.mp4'),
    'drm',
    'Common Encryption',
  ],
  ['a file: address', playlist('#EXTINF:1,', 'file:///film.ts'), 'unsupported', 'only http(s)'],
  ['playlists that nest without end', master(variant(720, '/manifest')), 'limit', 'nest'],
  ['a billion pieces', mpd(1e9, `<Period>${pictureSet(NUMBERED)}</Period>`), 'limit', 'pieces'],
  ['33 MB of text', growing('#'.repeat(33 * 2 ** 20)), 'limit', '32.00MB'],
  [
    'a segment that lacks most of its frames',
    playlist(...segments((index) => (index === 2 ? '/half.ts' : tsAt(index)))),
    'incomplete',
    'not whole',
  ],
  [
    'a wrong key',
    playlist(`#EXT-X-KEY:METHOD=AES-128,URI="data:,${'k'.repeat(16)}"`, ...segments(tsAt)),
    'incomplete',
    'does not decrypt',
  ],
]) {
  test(`a manifest with ${what} is refused as ${code}`, async ({ serve, quick, folder }) => {
    const site = await serve({ '/manifest': file(text), '/half.ts': file(halfSegment) });
    await expect(download(site.url('/manifest'), { ...quick, retries: 1 })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
    expect(readdirSync(folder).filter((name) => !name.includes('.part'))).toEqual([]);
  });
}
