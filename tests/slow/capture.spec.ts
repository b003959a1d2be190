import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fragmented } from '../../fixtures/fed';
import { decodedFrames, ffprobe, hashOf, run, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, record, replay } from '../../lib/core';
import { file, json } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import {
  cursorFeed,
  fedInPage,
  MUXED_TYPE,
  mainChunks,
  segments,
  slices,
  VIDEO_TYPE,
  wrapped,
} from '../../mock-site/feeds';
import { servedOnce } from '../../mock-site/scenarios/fed';
import { page } from '../../mock-site/scenarios/scenario';

const PLAYER = '<video controls autoplay></video>';
const MUXED = { types: [MUXED_TYPE] };
const fed = (feeder, chunks, lost?, script = '') => ({
  '/': page(PLAYER, `${fedInPage(feeder)};${script}`),
  '/next': cursorFeed(chunks, lost),
});
const failureOf = (saving) =>
  saving.then(
    ({ file }) => ({ file }),
    (error) => error,
  );

test('a long feed is driven to its end, with progress, and holds every frame and all of the sound', async ({
  serve,
  quick,
}, { outputDir }) => {
  const source = fragmented(outputDir, 15);
  const site = await serve(fed({ ...MUXED, seconds: 90, aheadSeconds: 8 }, source.chunks));
  const percents = [];
  const video = await download(site.url(), { ...quick, onProgress: ({ percent }) => percents.push(percent) });
  expect(video).toMatchObject({ kind: 'capture', lane: 'player', hasAudio: true, height: 360 });
  expect(video.warnings).toBeUndefined();
  expect(decodedFrames(video.file)).toEqual(decodedFrames(source.path));
  expect(soundPackets(video.file)).toEqual(soundPackets(source.path));
  expect(percents.some((percent) => percent > 10 && percent < 100)).toBe(true);
  expect(readdirSync(quick.outputDir)).toEqual(['A page-360p.mp4']);
});

const padding = Buffer.alloc(1_500_000);
padding.writeUInt32BE(padding.length);
padding.write('free', 4);

for (const [name, headers, lastWord] of [
  ['leaves the page as downloads', {}, /as downloads/],
  [
    'goes on as text where no other page shares its origin',
    { 'content-security-policy': 'sandbox allow-scripts' },
    /as text/,
  ],
]) {
  test(`a fast feed ${name}, and is whole`, async ({ serve, quick }, { outputDir }) => {
    const source = fragmented(outputDir, 5);
    const chunks = source.chunks.map(([buffer, bytes]) => [buffer, Buffer.concat([bytes, padding])]);
    const routes = fed({ ...MUXED, seconds: 30, aheadSeconds: 8 }, chunks);
    const withHeaders = (answer) => (hit) => {
      const cors = {
        'access-control-allow-origin': '*',
        'access-control-allow-headers': '*',
        'access-control-expose-headers': '*',
      };
      for (const [header, value] of Object.entries({ ...cors, ...headers })) hit.response.setHeader(header, value);
      return answer(hit);
    };
    const site = await serve({
      '/': withHeaders(file(routes['/'], { 'content-type': 'text/html' })),
      '/next': withHeaders(routes['/next']),
    });
    const said = [];
    const video = await download(site.url(), { ...quick, onDebug: (line) => said.push(line) });
    expect([video.kind, video.warnings]).toEqual(['capture', undefined]);
    expect(decodedFrames(video.file)).toEqual(decodedFrames(source.path));
    expect(soundPackets(video.file)).toEqual(soundPackets(source.path));
    expect(said.findLast((line) => /as (downloads|text)/.test(line))).toMatch(lastWord);
  });
}

const NO_SEEKING = `let reached = 0; const video = $('video');
  video.ontimeupdate = () => { if (!video.seeking) reached = video.currentTime };
  video.onseeking = () => { if (video.currentTime > reached + 0.3) video.currentTime = reached }`;

for (const [name, make] of Object.entries({
  'appends that end anywhere': ({ path }) => fed(MUXED, slices(readFileSync(path), 777)),
  'one frame to a fragment': (_, folder) => fed(MUXED, fragmented(folder, 2, 'frag_every_frame').chunks),
  'picture and sound in fragments of their own': (_, folder) =>
    fed(MUXED, fragmented(folder, 2, 'frag_keyframe+separate_moof').chunks),
  'a player that undoes every seek': ({ chunks }) => fed({ ...MUXED, seconds: 12 }, chunks, undefined, NO_SEEKING),
})) {
  test(`a capture is whole with ${name}`, async ({ serve, quick }, { outputDir }) => {
    const source = fragmented(outputDir, 2);
    const frames = decodedFrames(source.path);
    const video = await download((await serve(make(source, outputDir))).url(), quick);
    expect([video.kind, video.warnings, video.hasAudio]).toEqual(['capture', undefined, true]);
    expect(decodedFrames(video.file)).toEqual(frames);
  });
}

test('in sequence mode, clips whose timestamps restart follow one another', async ({ serve, quick }) => {
  const once = segments(0, 'fmp4-360', 'init', 0, 1, 2, 3, 4, 5);
  const site = await serve(fed({ types: [VIDEO_TYPE], mode: 'sequence' }, [...once, ...once]));
  const video = await download(site.url(), quick);
  const frames = decodedFrames(clipPath('main-360.mp4'));
  expect(decodedFrames(video.file)).toEqual([...frames, ...frames]);
  expect([ffprobe(video.file).seconds, video.hasAudio, video.warnings]).toEqual([12, false, undefined]);
});

test('WebM in clusters of unknown size, as a recorder sends it, is saved as WebM', async ({ serve, quick }, {
  outputDir,
}) => {
  const path = join(outputDir, 'recorded.bin');
  run('ffmpeg', [
    '-i',
    clipPath('vp9-720.webm'),
    '-c',
    'copy',
    '-live',
    '1',
    '-cluster_time_limit',
    '1000',
    '-f',
    'webm',
    path,
  ]);
  const bytes = readFileSync(path);
  for (let at = bytes.indexOf('1f43b675', 0, 'hex'); at > 0; at = bytes.indexOf('1f43b675', at + 4, 'hex')) {
    const width = Math.clz32(bytes[at + 4]) - 23;
    bytes.fill(0xff, at + 4, at + 4 + width)[at + 4] = 0xff >> (width - 1);
  }
  const site = await serve(fed({ types: ['video/webm; codecs="vp9,opus"'] }, slices(bytes, 3000)));
  const video = await download(site.url(), quick);
  expect([video.file.endsWith('.webm'), video.hasAudio, video.warnings]).toEqual([true, true, undefined]);
  expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('vp9-720.webm')));
});

test('a change of quality gives one timeline, and a warning', async ({ serve, quick }) => {
  const chunks = [...segments(0, 'fmp4-360', 'init', 0, 1, 2, 3), ...segments(0, 'fmp4-720', 'init', 2, 3, 4, 5)];
  const video = await download((await serve(fed({ types: [VIDEO_TYPE], aheadSeconds: 60 }, chunks))).url(), quick);
  const [small, large] = ['main-360.mp4', 'main-720.mp4'].map((name) => decodedFrames(clipPath(name)));
  expect(decodedFrames(video.file)).toEqual([...small.slice(0, 20), ...large.slice(20)]);
  expect(video.warnings).toContainEqual(expect.stringContaining('640x360, then 1280x720'));
});

test('a player that resumes partway in is sent back for the start', async ({ serve, quick }, { outputDir }) => {
  const { path, chunks } = fragmented(outputDir, 12);
  const script = `const video = $('video'), source = new MediaSource(); video.src = URL.createObjectURL(source);
    await new Promise((open) => { source.onsourceopen = open });
    source.duration = 72; const buffer = source.addSourceBuffer('${MUXED_TYPE}'), held = new Set();
    const add = async (index) => { held.add(index);
      buffer.appendBuffer(await (await fetch('/piece', { method: 'POST', body: index })).arrayBuffer());
      await new Promise((done) => { buffer.onupdateend = done }) };
    await add(0); video.currentTime = 40.5;
    for (;;) {
      const from = Math.floor(video.currentTime) + 1, next = [0, 1, 2, 3, 4, 5, 6, 7].map((step) => from + step).find((index) => index < ${chunks.length} && !held.has(index));
      await (next ? add(next) : new Promise((done) => setTimeout(done, 20)));
    }`;
  const site = await serve({
    '/': page(PLAYER, script),
    '/piece': ({ body, response }) => response.end(chunks[Number(body)][1]),
  });
  expect(decodedFrames((await download(site.url(), quick)).file)).toEqual(decodedFrames(path));
});

for (const [name, feeder, chunks, lost, says] of [
  ['dies', { seconds: 6 }, mainChunks(), 8, /never fed its player everything from 3.\d s to 6.0 s/],
  ['dies, and is marked as ended', { seconds: 6, ends: 'on-failure-too' }, mainChunks(), 8, /from 3.\d s to 6.0 s/],
  ['dies, and has no stated length', {}, mainChunks(), 8, /stopped feeding its player at 3.\d s.*--duration/],
  [
    'skips a segment',
    { types: [VIDEO_TYPE] },
    segments(0, 'fmp4-360', 'init', 0, 1, 3, 4, 5),
    undefined,
    /the picture from 2.2 s to 3.2 s/,
  ],
]) {
  test(`a feed that ${name} is incomplete, and what arrived is kept under a name that says so`, async ({
    serve,
    quick,
    folder,
  }) => {
    const site = await serve(fed({ aheadSeconds: 60, ...feeder }, chunks, lost));
    const failure = await failureOf(download(site.url(), { ...quick, stallMs: 1000 }));
    expect(failure).toMatchObject({ code: 'incomplete', message: expect.stringMatching(says) });
    expect(readdirSync(folder)).toEqual([expect.stringMatching(/^A page-\d+p.partial.mp4$/)]);
    expect(decodedFrames(join(folder, readdirSync(folder)[0])).length).toBeGreaterThanOrEqual(30);
  });
}

test('a feed that fails on the surveyed page is taken from a fresh one', async ({ serve, quick }) => {
  const [broken, whole] = [cursorFeed(mainChunks(), 8), cursorFeed(mainChunks())];
  let visits = 0;
  const next = (hit) => {
    if (!hit.body.length) visits++;
    return (visits > 1 ? whole : broken)(hit);
  };
  const site = await serve({ ...fed({ seconds: 6 }, []), '/next': next });
  const video = await download(site.url(), { ...quick, stallMs: 1500 });
  expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('main-720.mp4')));
});

test.describe('a live feed', () => {
  const liveSite = (chunks, stopsAfter = Infinity) => ({
    '/': page(PLAYER, fedInPage({ ...MUXED, by: 'socket', ends: 'never', aheadSeconds: 600 })),
    '/next': {
      socket(socket) {
        const queue = chunks.slice(0, stopsAfter);
        const send = () => queue[0] && socket.send(wrapped(queue.shift()));
        const timer = setInterval(send, 1000);
        socket.on('close', () => clearInterval(timer));
        for (let sent = 0; sent < 3; sent++) send();
      },
    },
  });

  test('stops at --duration, and replays to the same bytes', async ({ serve, quick, folder }, { outputDir }) => {
    const source = fragmented(outputDir, 10);
    const site = await serve(liveSite(source.chunks));
    const har = join(folder, 'site.har');
    const video = await record(site.url(), har, { ...quick, durationSeconds: 5 });
    expect([video.live, video.lane, video.warnings]).toEqual([true, 'player', undefined]);
    expect(decodedFrames(video.file)).toEqual(decodedFrames(source.path).slice(0, 50));
    await site.close();
    const again = await replay(har, { ...quick, outputDir: join(folder, 'again') });
    expect([again.live, hashOf(again.file)]).toEqual([true, hashOf(video.file)]);
  });

  test('becomes a file at the run after a kill', async ({ serve, cli, quick, folder }, { outputDir }) => {
    const source = fragmented(outputDir, 10);
    const site = await serve(liveSite(source.chunks));
    const running = cli(site.url());
    await expect.poll(() => running.soFar.stderr, { timeout: 40_000 }).toContain('This is a live stream');
    running.child.kill('SIGKILL');
    await running;
    await site.close();
    await expect(download(site.url(), { ...quick, retries: 0 })).rejects.toThrow('interrupted recording is saved as');
    expect(readdirSync(folder)).toEqual(['A page-360p.mp4']);
    const frames = decodedFrames(join(folder, 'A page-360p.mp4'));
    expect(frames.length).toBeGreaterThan(30);
    expect(frames).toEqual(decodedFrames(source.path).slice(0, frames.length));
  });

  test('is ended well by Ctrl-C', async ({ serve, cli, folder }, { outputDir }) => {
    const source = fragmented(outputDir, 10);
    const running = cli((await serve(liveSite(source.chunks))).url(), '--json');
    await expect.poll(() => running.soFar.stderr, { timeout: 40_000 }).toContain('This is a live stream');
    running.child.kill('SIGINT');
    const { code, lines } = await running;
    expect([code, lines[0].live, readdirSync(folder).length]).toEqual([0, true, 1]);
    const frames = decodedFrames(lines[0].file);
    expect(frames.length).toBeGreaterThan(30);
    expect(frames).toEqual(decodedFrames(source.path).slice(0, frames.length));
  });
});

test('nothing is captured from a player that uses EME, though its frames are in the clear', async ({
  serve,
  quick,
  folder,
}) => {
  const keys = `const access = await navigator.requestMediaKeySystemAccess('org.w3.clearkey', [{ initDataTypes: ['cenc'], videoCapabilities: [{ contentType: '${VIDEO_TYPE}' }] }]);
    await $('video').setMediaKeys(await access.createMediaKeys());`;
  const site = await serve({ '/': page(PLAYER, keys + fedInPage({ seconds: 6 })), '/next': cursorFeed(mainChunks()) });
  for (const lane of ['auto', 'player'])
    expect(await failureOf(download(site.url(), { ...quick, lane }))).toMatchObject({ code: 'drm' });
  expect(readdirSync(folder)).toEqual([]);
});

test('a player that turns to EME during a capture is refused, and nothing of it stays', async ({
  serve,
  quick,
  folder,
}, { outputDir }) => {
  const keys = `const access = await navigator.requestMediaKeySystemAccess('org.w3.clearkey', [{ initDataTypes: ['cenc'], videoCapabilities: [{ contentType: '${VIDEO_TYPE}' }] }]);
    const keys = await access.createMediaKeys();
    $('video').onseeking = () => $('video').currentTime > 30 && $('video').setMediaKeys(keys)`;
  const site = await serve(
    fed({ ...MUXED, seconds: 90, aheadSeconds: 8 }, fragmented(outputDir, 15).chunks, undefined, keys),
  );
  expect(await failureOf(download(site.url(), quick))).toMatchObject({ code: 'drm' });
  expect(readdirSync(folder)).toEqual([]);
});

test('--lane player takes a stream from its player, and says so where there is nothing to take', async ({
  serve,
  quick,
}) => {
  const site = await serve({
    '/': page(
      `<script src="/players/dashjs/dist/modern/umd/dash.all.min.js"></script>${PLAYER}`,
      `dashjs.MediaPlayer().create().initialize($('video'), '/clips/dash/one.mpd', true)`,
    ),
    '/clips/dash/one.mpd': file(
      clip('dash/manifest.mpd')
        .toString()
        .replace(/<Representation id="0".*?<\/Representation>/s, ''),
    ),
    '/plain': page('<video controls autoplay src="/clips/main-360.mp4"></video>'),
    '/fed': page(PLAYER, fedInPage()),
    '/next': cursorFeed(mainChunks()),
  });
  const video = await download(site.url(), { ...quick, lane: 'player' });
  expect([video.kind, video.lane, video.hasAudio, video.warnings]).toEqual(['capture', 'player', true, undefined]);
  expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('main-720.mp4')));
  expect((await failureOf(download(site.url('/plain'), { ...quick, lane: 'player' }))).message).toContain(
    'nothing to capture',
  );
  expect((await failureOf(download(site.url('/fed'), { ...quick, lane: 'direct' }))).message).toContain(
    '--lane player',
  );
});

test('the tokens in the URLs of a captured feed stay out of its recording', async ({ serve, quick, folder }) => {
  const site = await serve(fed({ seconds: 6, by: 'GET' }, mainChunks()));
  await record(site.url(), join(folder, 'site.har'), quick);
  const cursors = site.hits.map(({ url }) => url.searchParams.get('cursor')).filter(Boolean);
  const har = readFileSync(join(folder, 'site.har'), 'utf8');
  expect(cursors.length).toBeGreaterThan(14);
  expect(cursors.filter((cursor) => har.includes(cursor))).toEqual([]);
});

test.describe('a file is held against its player', () => {
  const playing = (body, routes = {}) => ({
    '/': page(`<video controls autoplay src="/clips/main-360.mp4"></video>${body}`),
    ...routes,
  });
  const stating = (duration) =>
    `<script type="application/ld+json">{"@type":"VideoObject","name":"A talk","duration":"${duration}"}</script>`;

  test('and against the length that the metadata states', async ({ serve, quick }) => {
    const site = await serve({ ...playing(stating('PT2M30S')), '/right': playing(stating('PT6S'))['/'] });
    expect((await download(site.url(), quick)).warnings).toEqual([
      "The file lasts 6.0 s, and the page's metadata says 150 s.",
    ]);
    expect((await download(site.url('/right'), quick)).warnings).toBeUndefined();
  });

  test('a stream that turns out to have no sound gives way to the one that played', async ({
    serve,
    quick,
    folder,
  }) => {
    const site = await serve({
      '/': page(PLAYER, `$('video').src = (await (await fetch('/api')).json()).sources[0].url`),
      '/api': json(() => ({
        sources: [
          { label: '360p', url: '/clips/main-360.mp4' },
          { label: '720p', url: '/clips/fmp4-720/index.m3u8' },
        ],
      })),
    });
    const video = await download(site.url(), quick);
    expect([hashOf(video.file), video.hasAudio, video.warnings]).toEqual([
      hashOf(clipPath('main-360.mp4')),
      true,
      undefined,
    ]);
    expect(readdirSync(folder)).toEqual(['A page-360p.mp4']);

    const asked = await download(site.url(), { ...quick, format: 'hls-720p' });
    expect([asked.hasAudio, asked.warnings]).toEqual([false, ['The file has no sound, and the page plays some.']]);
  });

  test('one piece of what a script feeds is never taken for the video', async ({ serve, quick }, { outputDir }) => {
    const { path } = fragmented(outputDir, 1);
    const script = `const source = new MediaSource(); $('video').src = URL.createObjectURL(source);
      await new Promise((open) => { source.onsourceopen = open });
      source.duration = 18; const buffer = source.addSourceBuffer('${MUXED_TYPE}');
      for (const index of [0, 1, 2]) {
        while ($('video').currentTime < 6 * index - 1) await new Promise((done) => setTimeout(done, 20));
        buffer.timestampOffset = 6 * index;
        buffer.appendBuffer(await (await fetch('/piece/' + 'abc'[index])).arrayBuffer());
        await new Promise((done) => { buffer.onupdateend = done });
      }
      source.endOfStream()`;
    const site = await serve({ '/': page(PLAYER, script), '/piece/*': file(readFileSync(path)) });
    const video = await download(site.url(), quick);
    expect([video.kind, ffprobe(video.file).video.frames]).toEqual(['capture', 180]);
    expect(await failureOf(download(site.url(), { ...quick, lane: 'direct' }))).toMatchObject({
      code: 'incomplete',
      message: expect.stringMatching(/lasts 6.\d s, and the page plays 18.\d s/),
    });
  });

  test('-F says what the player showed', async ({ serve, cli }) => {
    const site = await serve(fed({ seconds: 6 }, mainChunks()));
    const { stdout } = await cli('-F', site.url());
    expect(stdout.replace(/\s+/g, ' ')).toContain(
      'fed by script (MediaSource), showed: 1280x720, 6s, with sound, avc1.64001f + mp4a.40.2.',
    );
    expect(stdout).toMatch(/\* +capture-720p/);
  });
});

test('a capture that needed a fresh visit, after a renewal, replays from that visit', async ({
  serve,
  quick,
  folder,
}) => {
  const site = await serve(servedOnce(['/once/0/3.m4s']));
  const har = join(folder, 'site.har');
  const options = { ...quick, stallMs: 3000 };
  const video = await record(site.url('/'), har, options);
  expect(site.hits.filter(({ url }) => url.pathname === '/api').length).toBeGreaterThan(2);
  await site.close();
  const again = await replay(har, { ...options, outputDir: join(folder, 'again') });
  expect(hashOf(again.file)).toBe(hashOf(video.file));
});
