import { createCipheriv } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Broadcast } from '../../fixtures/broadcast';
import { CLI, start } from '../../fixtures/cli';
import { ffprobe, hashOf } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { download, record, replay } from '../../lib/core';
import { file, json, status } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';
import { growing, master, playlist, segments, variant } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';

const test = base.extend({
  async live({ serve }, use) {
    const broadcast = new Broadcast();
    const site = await serve(broadcast.routes);
    await use(Object.assign(broadcast, { site, url: site.url('/live.m3u8') }));
  },
  /** Starts the command, and kills it once this many segments are in its log. */
  killedAfter: ({ cli, folder, recurse }, use) =>
    use(async (url, count, isKept = (name) => /^t0-\d/.test(name)) => {
      const running = cli(url);
      const logged = async () =>
        readdirSync(folder)
          .filter((name) => name.endsWith('.part.live'))
          .flatMap((name) => readdirSync(join(folder, name)).filter((own) => isKept(own, join(folder, name, own))));
      await recurse(logged, (names) => names.length >= count, { interval: 50, log: false });
      running.child.kill('SIGKILL');
      await running;
    }),
});

const hangUp = ({ response }) => response.destroy();
const framesIn = (folder) =>
  readdirSync(folder)
    .sort()
    .map((name) => ffprobe(join(folder, name)).video.frames);

for (const [what, fault, frames, warning] of [
  ['answers 500', status(500), 50, '1 of the live segments were gone'],
  ['is empty', file(''), 50, '1 of the live segments were gone'],
  ['is a web page', file('<!doctype html><p>Sorry'), 50, '1 of the live segments were gone'],
  ['lacks most of its frames', file(clip('ts-360/3.ts').subarray(0, 188 * 14)), undefined, 'came damaged'],
])
  test(`a segment that ${what} is a gap`, async ({ live, hurried, folder }) => {
    live.faults['/3.ts'] = fault;
    live.onReload = (count) => count > 2 && live.end([0, 6]);
    const video = await download(live.url, hurried);
    expect(ffprobe(video.file).video.frames).toBeGreaterThanOrEqual(50);
    expect(ffprobe(video.file).video.frames).toBeLessThanOrEqual(frames ?? 59);
    expect(video.warnings).toContainEqual(expect.stringContaining(warning));
    expect(readdirSync(folder)).toEqual([basename(video.file)]);
  });

test('a refused segment and a damaged one do not renew the address for ever', async ({ live, hurried }) => {
  Object.assign(live.faults, { '/3.ts': status(403), '/4.ts': file(Buffer.alloc(999, 1)) });
  live.onReload = (count) => count > 2 && live.end([0, 6]);
  expect(ffprobe((await download(live.url, hurried)).file).video.frames).toBe(40);
});

test('a recording with a gap replays to the same bytes', async ({ live, hurried, folder }) => {
  live.faults['/3.ts'] = status(500);
  live.onReload = (count) => count > 2 && live.end([0, 6]);
  const har = join(folder, 'live.har');
  const video = await record(live.url, har, hurried);
  await live.site.close();
  const again = await replay(har, { ...hurried, outputDir: join(folder, 'again') });
  expect([hashOf(again.file), again.warnings]).toEqual([hashOf(video.file), video.warnings]);
});

for (const [what, paths] of [
  ['the whole server', ['*']],
  ['the segments alone', ['/3.ts', '/4.ts', '/5.ts']],
])
  test(`an outage of ${what} is waited out, and what is still listed is fetched`, async ({ live, hurried }) => {
    let backAt = 0;
    live.onReload = (count) => {
      if (count === 3) [backAt, live.window] = [hurried.clock.now() + 20_000, [0, 6]];
      const isOut = hurried.clock.now() < backAt;
      for (const path of paths) live.faults[path] = isOut ? hangUp : undefined;
      live.hasEnded = count > 3 && !isOut;
    };
    const video = await download(live.url, hurried);
    expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([60, undefined]);
  });

test('an outage that outlasts the wait ends the recording with its file', async ({ live, hurried }) => {
  live.onReload = (count) => count > 3 && Object.assign(live.faults, { '*': status(503) });
  const video = await download(live.url, { ...hurried, outageWaitMs: 10_000 });
  expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([30, [expect.stringContaining('was lost')]]);
});

test('Ctrl-C in an outage gives the file', async ({ live, hurried }) => {
  const stop = new AbortController();
  live.onReload = (count) => (count > 6 ? stop.abort() : count > 3 && Object.assign(live.faults, { '*': hangUp }));
  const video = await download(live.url, { ...hurried, signal: stop.signal });
  expect(ffprobe(video.file).video.frames).toBe(30);
});

test('--max-filesize ends the recording with its file', async ({ live, hurried }) => {
  live.onReload = (count) => count > 3 && live.end([0, 6]);
  const maxFileBytes = [0, 1, 2].reduce((sum, index) => sum + clip(`ts-360/${index}.ts`).length, 1);
  const video = await download(live.url, { ...hurried, maxFileBytes });
  expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([30, [expect.stringContaining('max-filesize')]]);
});

test('an address that expires with 404 is looked up again', { tag: '@slow' }, async ({ live, quick }) => {
  let visits = 0;
  const play = "const hls = new Hls(); hls.loadSource(await (await fetch('/api')).json()); hls.attachMedia($('video'))";
  Object.assign(live.site.routes, {
    '/': page('<script src="/players/hls.js/dist/hls.light.min.js"></script><video autoplay muted></video>', play),
    '/api': json(() => (visits++ && (live.end([0, 6]) ?? '/new.m3u8')) || '/live.m3u8'),
  });
  const onNotice = (text) => /is a live stream/.test(text) && Object.assign(live.faults, { '/live.m3u8': status(404) });
  const video = await download(live.site.url(), { ...quick, onNotice });
  expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([60, undefined]);
});

for (const [kind, list] of [
  ['live stream', growing],
  ['film', playlist],
])
  for (const refused of ['/1.vtt', '/subs.m3u8'])
    test(`a ${kind} whose ${refused} is refused is saved`, async ({ live, hurried }) => {
      Object.assign(live.site.routes, {
        '/all.m3u8': file(
          master(
            '#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="en",LANGUAGE="en",URI="/subs.m3u8"',
            variant(360, '/v.m3u8', ',SUBTITLES="s"'),
          ),
        ),
        '/v.m3u8': file(list(...segments((index) => `${index}.ts`, 0, 3))),
        '/subs.m3u8': file(list(...segments((index) => `${index}.vtt`, 0, 3))),
        ...Object.fromEntries(
          [0, 1, 2].map((index) => [`/${index}.vtt`, file(`WEBVTT\n\n00:0${index}.000 --> 00:0${index}.500\nEbb`)]),
        ),
        [refused]: status(403),
      });
      const video = await download(live.site.url('/all.m3u8'), { ...hurried, subtitles: true, durationSeconds: 3 });
      expect([ffprobe(video.file).video.frames, video.warnings?.join()]).toEqual([
        30,
        expect.stringMatching(/subtitles/),
      ]);
    });

test.describe('after a kill, the next run', () => {
  test('goes on where the playlist overlaps', async ({ live, killedAfter, hurried, folder }) => {
    await killedAfter(live.url, 3);
    live.window = [2, 5];
    live.onReload = () => live.site.hits.some(({ url }) => url.pathname === '/4.ts') && live.end([2, 6]);
    const video = await download(live.url, hurried);
    expect([framesIn(folder), video.warnings]).toEqual([[60], undefined]);
  });

  for (const [what, change] of [
    ['the playlist has moved on', { window: [4, 6] }],
    ['another broadcast has the same numbers', { window: [2, 4], folder: 'ts-720' }],
  ])
    test(`keeps the earlier part as a file where ${what}`, { tag: '@slow' }, async ({
      live,
      killedAfter,
      hurried,
      folder,
    }) => {
      await killedAfter(live.url, 3);
      Object.assign(live, change);
      const video = await download(live.url, { ...hurried, durationSeconds: 2 });
      expect(framesIn(folder).sort()).toEqual([20, 30]);
      expect(video.warnings).toEqual([expect.stringContaining('interrupted recording is saved as')]);
    });

  test('makes the file though the stream and its key are gone', async ({ live, killedAfter, hurried, folder }) => {
    const [key, iv] = [Buffer.alloc(16, 7), Buffer.alloc(16)];
    live.faults['/key'] = file(key);
    live.faults['/live.m3u8'] = file(
      growing('#EXT-X-KEY:METHOD=AES-128,URI="key",IV=0x0', ...segments((index) => `${index}.ts`, 0, 2)),
    );
    for (const name of ['0.ts', '1.ts']) {
      const cipher = createCipheriv('aes-128-cbc', key, iv);
      live.faults[`/${name}`] = file(Buffer.concat([cipher.update(clip(`ts-360/${name}`)), cipher.final()]));
    }
    await killedAfter(live.url, 2);
    await live.site.close();
    await expect(download(live.url, hurried)).rejects.toThrow('interrupted recording is saved as');
    expect(framesIn(folder)).toEqual([20]);
  });

  test('makes a file of an endless response', { tag: '@slow' }, async ({ live, killedAfter, hurried, folder }) => {
    const bytes = Buffer.concat([0, 1, 2].map((index) => clip(`ts-360/${index}.ts`)));
    live.faults['/cam.ts'] = ({ response }) =>
      response.writeHead(200).write(Buffer.concat([bytes, ...Array(3).fill(bytes)]));
    await killedAfter(
      live.site.url('/cam.ts'),
      1,
      (name, path) => name === 'stream' && readFileSync(path).length > 3.9 * bytes.length,
    );
    await live.site.close();
    await expect(download(live.url, hurried)).rejects.toThrow('interrupted recording is saved as');
    expect(framesIn(folder)).toEqual([119]);
  });

  test('leaves a log from a newer release, and keeps a planted one inside its folder', { tag: '@slow' }, async ({
    live,
    killedAfter,
    quick,
    folder,
  }) => {
    await killedAfter(live.url, 3);
    const log = join(
      folder,
      readdirSync(folder).find((name) => name.endsWith('.part.live')),
    );
    const text = readFileSync(join(log, 'log.jsonl'), 'utf8');
    cpSync(log, join(folder, 'newer.part.live'), { recursive: true });
    writeFileSync(
      join(folder, 'newer.part.live/log.jsonl'),
      text.replace('"reeltakeLiveLog":1', '"reeltakeLiveLog":2'),
    );
    writeFileSync(join(log, 'log.jsonl'), text.replace(/"file":"[^"]*"/, '"file":"../outside.mp4"'));
    const { warnings } = await download(live.site.url('/clips/main-360.mp4'), quick);
    expect(warnings.join()).toContain('newer reeltake');
    expect(['outside.mp4', '../outside.mp4', 'newer.part.live'].map((name) => existsSync(join(folder, name)))).toEqual([
      true,
      false,
      true,
    ]);
  });
});

test('a full disk keeps all that arrived for the next run', { tag: '@slow' }, async ({ live, hurried, folder }) => {
  test.skip(process.platform === 'win32', 'It needs ulimit.');
  live.window = [0, 6];
  const blocks = Math.ceil((1.5 * clip('ts-360/0.ts').length) / 1024);
  const command = [
    '-c',
    `ulimit -f ${blocks}; exec "$@"`,
    'bash',
    process.execPath,
    CLI,
    live.url,
    '--duration',
    '6',
    '--json',
  ];
  const { lines } = await start('bash', command, folder);
  expect(lines[0].error).toMatchObject({ code: 'disk', message: expect.stringContaining('is kept in') });
  await live.site.close();
  await expect(download(live.url, hurried)).rejects.toThrow('is saved as');
  expect(framesIn(folder)).toEqual([60]);
});

test('more live streams of one name than pages at once are all recorded', { tag: '@slow' }, async ({
  live,
  cli,
  recurse,
  folder,
}) => {
  const names = ['a', 'b', 'c', 'd', 'e'];
  const running = cli(...names.map((name) => live.site.url(`/${name}/live.m3u8`)), '-o', 'cam.%(ext)s', '--json');
  const reloadsOf = (name) => live.site.hits.filter(({ url }) => url.pathname === `/${name}/live.m3u8`).length;
  await recurse(
    async () => Math.min(...names.map(reloadsOf)),
    (least) => least > 2,
    { interval: 50, log: false },
  );
  running.child.kill('SIGINT');
  const { lines } = await running;
  expect(lines.map((line) => ffprobe(line.file).video.frames)).toEqual([30, 30, 30, 30, 30]);
  expect(readdirSync(folder).filter((name) => name.includes('.part'))).toEqual([]);
});

test('a low-latency playlist that opens with gaps has none', async ({ live, hurried }) => {
  const rows = ['#EXT-X-GAP', '#EXTINF:1,', 'gap.ts', ...segments((index) => `${index}.ts`, 0, 3)];
  live.faults['/live.m3u8'] = file(
    growing('#EXT-X-PART-INF:PART-TARGET=0.2', ...rows, '#EXT-X-PART:DURATION=0.2,URI="p0.ts"'),
  );
  const video = await download(live.url, { ...hurried, durationSeconds: 3 });
  expect([ffprobe(video.file).video.frames, video.warnings]).toEqual([30, undefined]);
});
