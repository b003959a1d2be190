import { createCipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { decodedFrames, ffprobe, hashOf, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, inspect, record, replay } from '../../lib/core';
import { file, guarded, inTurn, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { growing, master, mpd, NUMBERED, pictureSet, playlist, segments, variant } from '../../mock-site/playlists';

const tsAt = (index) => `/clips/ts-720/${index}.ts`;
const role = (value) => `<Role schemeIdUri="urn:mpeg:dash:role:2011" value="${value}"/>`;
const withHead = (set, head) => set.replace('<Representation', `${head}<Representation`);
const PICTURE = pictureSet(NUMBERED);
const template = (name) =>
  `<SegmentTemplate duration="1" startNumber="0" initialization="/clips/${name}/init.mp4" media="/clips/${name}/$Number$.m4s"/>`;
const soundSet = (name, head = '', attributes = 'mimeType="audio/mp4"') =>
  `<AdaptationSet ${attributes}>${head}<Representation id="${name}" codecs="mp4a.40.2" bandwidth="${name === 'de' ? 9 : 8}000">${template(`fmp4-${name}`)}</Representation></AdaptationSet>`;
const period = (...sets) => file(mpd(6, `<Period>${sets.join('')}</Period>`));
const sound = (name, more) => `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",${more},URI="/clips/fmp4-${name}/index.m3u8"`;
const withSounds = (...sounds) => file(master(...sounds, variant(720, '/clips/fmp4-720/index.m3u8', ',AUDIO="a"')));

/** Which of the two sound clips a file holds. */
const soundIn = (path) => {
  const packets = soundPackets(path).slice(5, 50).join();
  return ['en', 'de']
    .filter((name) =>
      soundPackets(clipPath(`fmp4-${name}/index.m3u8`))
        .join()
        .includes(packets),
    )
    .join();
};

async function expectSameReplay(site, path, quick, folder) {
  const har = join(folder, 'stream.har');
  const video = await record(site.url(path), har, quick);
  await site.close();
  const again = await replay(har, { ...quick, outputDir: join(folder, 'again') });
  expect([hashOf(again.file), again.warnings]).toEqual([hashOf(video.file), video.warnings]);
  return video;
}

test.describe('the ordinary sound is saved', () => {
  const manifests = {
    'beside a DASH Role': period(PICTURE, soundSet('de', role('commentary')), soundSet('en')),
    'beside a DASH Label': period(PICTURE, soundSet('de', '<Label>Audio Description</Label>'), soundSet('en')),
    'beside a DASH alternate': period(PICTURE, soundSet('de', role('alternate')), soundSet('en')),
    'beside an HLS characteristic': withSounds(
      sound('de', 'NAME="1",DEFAULT=YES,CHARACTERISTICS="public.accessibility.describes-video"'),
      sound('en', 'NAME="2"'),
    ),
    'beside an HLS name': withSounds(sound('de', 'NAME="Director\'s commentary"'), sound('en', 'NAME="English"')),
    'when it is typed as video': period(PICTURE, soundSet('en', '', 'mimeType="video/mp4"')),
    'when the picture has another language': period(
      PICTURE.replace('Set ', 'Set lang="fr" '),
      soundSet('en', '', 'mimeType="audio/mp4" lang="en"'),
    ),
    'from a variant of sound alone': file(
      master(
        sound('en', 'NAME="1"'),
        '#EXT-X-STREAM-INF:BANDWIDTH=9,CODECS="mp4a.40.2",AUDIO="a"\n/clips/fmp4-de/index.m3u8',
      ),
    ),
  };
  for (const [name, manifest] of Object.entries(manifests)) {
    test(name, async ({ serve, quick }) => {
      const video = await download((await serve({ '/film': manifest })).url('/film'), quick);
      expect([soundIn(video.file), video.warnings]).toEqual(['en', undefined]);
    });
  }
});

test('audio description and signing are saved only by their ids', async ({ serve, quick }) => {
  const sets = [
    withHead(PICTURE, role('sign')),
    pictureSet(NUMBERED, 360),
    soundSet('de', role('description')),
    soundSet('en'),
  ];
  const url = (await serve({ '/film.mpd': period(...sets) })).url('/film.mpd');
  expect((await inspect(url, quick)).best.id).toBe('dash-360p');
  const video = await download(url, { ...quick, format: 'dash-720p-signing+dash-audio-description' });
  expect([ffprobe(video.file).video.height, soundIn(video.file)]).toEqual([720, 'de']);
});

test('a language is read from a ContentComponent', async ({ serve, quick }) => {
  const sets = ['de', 'en'].map((name) => soundSet(name, `<ContentComponent contentType="audio" lang="${name}"/>`));
  const url = (await serve({ '/film.mpd': period(PICTURE, ...sets) })).url('/film.mpd');
  for (const format of ['best', 'bestaudio'])
    expect(soundIn((await download(url, { ...quick, format, audioLanguage: 'en' })).file)).toBe('en');
});

test('full and forced subtitles are kept apart, and an empty track gets a warning', async ({ serve, quick }) => {
  const tracks = { signs: 'LANGUAGE="en",FORCED=YES', full: 'LANGUAGE="en"', none: 'LANGUAGE="de"' };
  const routes = Object.keys(tracks).flatMap((name) => [
    [`/${name}.m3u8`, file(playlist('#EXTINF:6,', `/${name}.vtt`))],
    [`/${name}.vtt`, file(`WEBVTT\n\n${name === 'none' ? '' : `00:01.000 --> 00:02.000\n${name}\n`}`)],
  ]);
  const media = Object.entries(tracks).map(
    ([name, more]) => `#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",${more},URI="/${name}.m3u8"`,
  );
  const site = await serve({
    ...Object.fromEntries(routes),
    '/film.m3u8': file(master(...media, variant(720, '/clips/ts-720/index.m3u8', ',SUBTITLES="s"'))),
  });
  const textsOf = ({ sidecars = [] }: { sidecars?: string[] }) =>
    sidecars.map(
      (path) => `${basename(path).split('.').at(-2)} ${readFileSync(path, 'utf8').trim().split('\n').at(-1)}`,
    );
  expect(textsOf(await download(site.url('/film.m3u8'), { ...quick, subtitles: ['en'] }))).toEqual(['en full']);
  const all = await download(site.url('/film.m3u8'), { ...quick, subtitles: true });
  expect([textsOf(all), all.warnings]).toEqual([['en full', 'en-forced signs'], [expect.stringContaining('no text')]]);
});

test('TTML in an MPD becomes WebVTT', async ({ serve, quick }) => {
  const text =
    '<AdaptationSet mimeType="application/ttml+xml" lang="en"><Representation id="t"><BaseURL>/en.ttml</BaseURL></Representation></AdaptationSet>';
  const site = await serve({
    '/film.mpd': period(PICTURE, text),
    '/en.ttml': file(
      '<tt xmlns="http://www.w3.org/ns/ttml"><body><div><p begin="1s" end="2s">Tide</p></div></body></tt>',
    ),
  });
  const { sidecars } = await download(site.url('/film.mpd'), { ...quick, subtitles: true });
  expect(readFileSync(sidecars[0], 'utf8')).toContain('00:00:01.000 --> 00:00:02.000\nTide');
});

test('remote periods and adaptation sets are followed, or refused by name', async ({ serve, quick, folder }) => {
  const remote = (href) => file(mpd(6, `<Period xmlns:xlink="http://www.w3.org/1999/xlink" xlink:href="${href}"/>`));
  const periodWith = (href) =>
    file(`<?xml version="1.0"?><Period>${PICTURE}<AdaptationSet xlink:href="${href}"/></Period>`);
  const site = await serve({
    '/film.mpd': remote('/period'),
    '/period': periodWith('/set'),
    '/set': file(soundSet('en')),
    '/broken.mpd': remote('/broken'),
    '/broken': periodWith('/gone'),
  });
  await expect(download(site.url('/broken.mpd'), quick)).rejects.toThrow(/xlink\) AdaptationSet/);
  expect(soundIn((await expectSameReplay(site, '/film.mpd', quick, folder)).file)).toBe('en');
});

test('an MPD passes its query on, and renumbers its timeline', async ({ serve, quick }) => {
  const query =
    '<SupplementalProperty schemeIdUri="urn:mpeg:dash:urlparam:2014"><UrlQueryInfo queryTemplate="k=$query:t$" useMPDUrlQuery="true"/></SupplementalProperty>';
  const timeline =
    '<SegmentTemplate initialization="/s/init.mp4" media="/s/$Number$.m4s"><SegmentTimeline><S n="10" d="1" r="1"/><S n="22" d="1"/><S d="1" r="2"/></SegmentTimeline></SegmentTemplate>';
  const names = ['init.mp4', ...[10, 11, 22, 23, 24, 25].map((number) => `${number}.m4s`)];
  const routes = names.map((name) => [
    `/s/${name}`,
    guarded(({ url }) => url.search === '?k=7', file(clip(`fmp4-720/${name.replace(/^\d/, '')}`))),
  ]);
  const site = await serve({ ...Object.fromEntries(routes), '/film.mpd': period(query, pictureSet(timeline)) });
  expect(ffprobe((await download(site.url('/film.mpd?t=7&u=1'), quick)).file).video.frames).toBe(60);
});

for (const [method, cipherName] of [
  ['AES-256', 'aes-256-cbc'],
  ['AES-256-CTR', 'aes-256-ctr'],
]) {
  test(`${method} segments are decrypted`, async ({ serve, quick }) => {
    const [key, iv] = [Buffer.alloc(32, 3), Buffer.alloc(16, 5)];
    const site = await serve({
      '/film.m3u8': file(
        playlist(
          `#EXT-X-KEY:METHOD=${method},URI="/key",IV=0x${iv.toString('hex')}`,
          ...segments((index) => `/s/${index}.ts`),
        ),
      ),
      '/key': file(key),
      '/s/*': (hit) => {
        const cipher = createCipheriv(cipherName, key, iv);
        return file(Buffer.concat([cipher.update(clip(`ts-720/${basename(hit.url.pathname)}`)), cipher.final()]))(hit);
      },
    });
    expect(decodedFrames((await download(site.url('/film.m3u8'), quick)).file)).toEqual(
      decodedFrames(clipPath('ts-720/index.m3u8')),
    );
  });
}

test('byte ranges run on across a repeated map', async ({ serve, quick }) => {
  const [init, ...parts] = ['init.mp4', ...[0, 1, 2, 3, 4, 5].map((index) => `${index}.m4s`)].map((name) =>
    clip(`fmp4-720/${name}`),
  );
  const map = `#EXT-X-MAP:URI="/all.mp4",BYTERANGE="${init.length}@0"`;
  const site = await serve({
    '/film.m3u8': file(playlist(...segments((index) => `${map}\n#EXT-X-BYTERANGE:${parts[index].length}\n/all.mp4`))),
    '/all.mp4': file(Buffer.concat([init, ...parts])),
  });
  expect(decodedFrames((await download(site.url('/film.m3u8'), quick)).file)).toEqual(
    decodedFrames(clipPath('fmp4-720/index.m3u8')),
  );
});

test('a gap in the audio playlist gets a warning', async ({ serve, quick }) => {
  const lines = segments((index) => `${index === 2 ? '#EXT-X-GAP\n' : ''}/clips/fmp4-en/${index}.m4s`);
  const site = await serve({
    '/film.m3u8': withSounds('#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",URI="/sound.m3u8"'),
    '/sound.m3u8': file(playlist('#EXT-X-MAP:URI="/clips/fmp4-en/init.mp4"', ...lines)),
  });
  expect((await download(site.url('/film.m3u8'), quick)).warnings).toContainEqual(
    expect.stringMatching(/audio playlist.*gap/),
  );
});

test.describe('another mirror takes over, with no retries', () => {
  const manifests = {
    HLS: master(...['a', 'b', 'c'].map((edge) => variant(720, `/${edge}/index.m3u8`))),
    DASH: mpd(
      6,
      `<BaseURL>/a/</BaseURL><BaseURL>/b/</BaseURL><BaseURL>/c/</BaseURL><Period>${pictureSet(template('x').replaceAll('/clips/x/', ''))}</Period>`,
    ),
  };
  const edge = (failing, code) => (hit) => {
    const name = basename(hit.url.pathname);
    return (failing.test(name) ? status(code) : file(clip(`fmp4-720/${name}`)))(hit);
  };
  for (const [kind, manifest] of Object.entries(manifests)) {
    for (const [when, failing, code] of [
      ['at the start', /./, 502],
      ['midway', /^[3-5]\./, 503],
      ['for a lost segment', /^4\./, 404],
    ] as const) {
      test(`in ${kind}, ${when}`, async ({ serve, quick, folder }) => {
        const site = await serve({
          '/film': file(manifest),
          '/a/*': edge(failing, code),
          '/b/*': status(500),
          '/c/*': edge(/^$/, 0),
        });
        const video = await expectSameReplay(site, '/film', { ...quick, retryDelayMs: 600_000 }, folder);
        expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('fmp4-720/index.m3u8')));
      });
    }
  }
});

test('mirrors that hold different bytes are not mixed, and a second run finds the file', async ({ serve, quick }) => {
  const list = file(playlist(...segments((index) => `${index}.ts`)));
  const from = (name, has) => (hit) => {
    const piece = basename(hit.url.pathname);
    return (has.test(piece) ? file(clip(`${name}/${piece}`)) : status(500))(hit);
  };
  const site = await serve({
    '/film.m3u8': file(master(variant(720, '/a.m3u8/i'), variant(720, '/b.m3u8/i'))),
    '/a.m3u8/i': list,
    '/b.m3u8/i': list,
    '/a.m3u8/*': from('ts-other', /^[0-4]/),
    '/b.m3u8/*': from('ts-720', /./),
  });
  const options = { ...quick, connections: 1, retryDelayMs: 600_000 };
  const video = await download(site.url('/film.m3u8'), options);
  expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('ts-720/index.m3u8')));
  expect((await download(site.url('/film.m3u8'), options)).existed).toBe(true);
});

test('a live stream moves to its redundant variant when the playlist fails', { tag: '@slow' }, async ({
  serve,
  quick,
  folder,
}) => {
  const site = await serve({
    '/film.m3u8': file(master(variant(720, '/a.m3u8'), variant(720, '/b.m3u8'))),
    '/a.m3u8': inTurn(file(growing(...segments(tsAt, 0, 3))), status(503)),
    '/b.m3u8': file(playlist(...segments(tsAt))),
  });
  const video = await expectSameReplay(site, '/film.m3u8', { ...quick, retryDelayMs: 600_000 }, folder);
  expect([video.live, ffprobe(video.file).video.frames]).toEqual([true, 60]);
});

test('a duration cuts the sound where the picture ends', async ({ serve, quick }) => {
  const pairs = [0, 1, 2].map((index) => `#EXTINF:2,\n/pairs/${index}`);
  const site = await serve({
    '/film.m3u8': file(
      master('#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",URI="/sound.m3u8"', variant(720, '/picture.m3u8', ',AUDIO="a"')),
    ),
    '/picture.m3u8': file(growing('#EXT-X-MAP:URI="/clips/fmp4-720/init.mp4"', ...pairs)),
    '/sound.m3u8': file(
      growing('#EXT-X-MAP:URI="/clips/fmp4-en/init.mp4"', ...segments((index) => `/clips/fmp4-en/${index}.m4s`)),
    ),
    '/pairs/*': (hit) =>
      file(Buffer.concat([0, 1].map((half) => clip(`fmp4-720/${2 * Number(basename(hit.url.pathname)) + half}.m4s`))))(
        hit,
      ),
  });
  const { video, audio } = ffprobe((await download(site.url('/film.m3u8'), { ...quick, durationSeconds: 3 })).file);
  expect([video.frames, Math.round(audio.seconds)]).toEqual([40, 4]);
});

test.describe('a live stream is recorded whole, and replays,', () => {
  const window = (sequence, from, to, end = growing, ...more) =>
    file(end(`#EXT-X-MEDIA-SEQUENCE:${sequence}`, ...more, ...segments(tsAt, from, to)));
  const reloads = {
    'through a playlist delta': [
      window(0, 0, 4),
      window(0, 3, 5, growing, '#EXT-X-SKIP:SKIPPED-SEGMENTS=3'),
      window(0, 0, 6, playlist),
    ],
    'when its numbering restarts': [window(500, 0, 3), window(0, 3, 6, playlist)],
    'when its numbering restarts early': [window(1, 0, 3), window(0, 3, 6, playlist)],
    'past a stale copy of its playlist': [window(0, 0, 4), window(0, 0, 2), window(0, 0, 6, playlist)],
  };
  for (const [name, handlers] of Object.entries(reloads)) {
    test(name, async ({ serve, hurried, folder }) => {
      const video = await expectSameReplay(
        await serve({ '/live.m3u8': inTurn(...handlers) }),
        '/live.m3u8',
        hurried,
        folder,
      );
      expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('ts-720/index.m3u8')));
    });
  }

  const dynamic = (startMs, body) =>
    mpd(6, body).replace(
      'type="static"',
      `type="dynamic" minimumUpdatePeriod="PT1S" availabilityStartTime="${new Date(startMs).toISOString()}"`,
    );

  for (const scheme of ['http-iso', 'direct']) {
    test(`by the server's clock (${scheme})`, async ({ serve, hurried, folder }) => {
      const now = () => new Date(hurried.clock.date() - 3_600_000);
      const startMs = now().getTime() - 4000;
      const clock = () =>
        `<UTCTiming schemeIdUri="urn:mpeg:dash:utc:${scheme}:2014" value="${scheme === 'direct' ? now().toISOString() : '/time'}"/>`;
      const site = await serve({
        '/live.mpd': (hit) => file(dynamic(startMs, `<Period start="PT0S">${PICTURE}</Period>${clock()}`))(hit),
        '/time': (hit) => file(now().toISOString())(hit),
      });
      const video = await expectSameReplay(site, '/live.mpd', hurried, folder);
      expect([video.live, ffprobe(video.file).video.frames]).toEqual([true, 60]);
    });
  }

  test('from the Location that it moves to', async ({ serve, hurried, folder }) => {
    const listed = (count) =>
      `<Period start="PT0S">${pictureSet(NUMBERED.replace('/>', `><SegmentTimeline><S t="0" d="1" r="${count - 1}"/></SegmentTimeline></SegmentTemplate>`))}</Period>`;
    const site = await serve({
      '/live.mpd': file(
        dynamic(0, `<Location>/moved.mpd</Location>${listed(3)}`).replace(/mediaPresentationDuration="\w+"/, ''),
      ),
      '/moved.mpd': file(mpd(6, listed(6))),
    });
    expect(ffprobe((await expectSameReplay(site, '/live.mpd', hurried, folder)).file).video.frames).toBe(60);
  });
});
