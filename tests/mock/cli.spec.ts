import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ffprobe } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { file, status } from '../../mock-site/answers';
import { clip, paddedClip } from '../../mock-site/clips';
import { MASTER } from '../../mock-site/playlists';

test('--demo saves a playable video, and stdout holds only its JSON line', async ({ cli, folder }) => {
  const { code, lines } = await cli('--demo', '--json');
  expect(code).toBe(0);
  expect(lines).toEqual([
    {
      ok: true,
      url: expect.stringContaining('/watch/7'),
      title: 'How tides work',
      file: join(folder, 'How tides work-720p.mp4'),
      bytes: clip('main-720.mp4').length,
      kind: 'file',
      width: 1280,
      height: 720,
      durationSeconds: expect.closeTo(6, 1),
      hasAudio: true,
      lane: 'direct',
    },
  ]);
  expect(ffprobe(lines[0].file).video).toMatchObject({ height: 720, frames: 60 });
});

test('a media address needs no browser, shows plain progress on a pipe, and -q shows nothing', async ({
  serve,
  cli,
}) => {
  const site = await serve({ '/film': file(paddedClip(1_500_000)) });
  const { code, stdout, stderr } = await cli(
    site.url('/film').replace('http://', ''),
    '--browser',
    '/no/browser',
    '-r',
    '1M',
  );
  expect([code, stdout]).toEqual([0, '']);
  expect(stderr).toMatch(
    /^Progress: \d\d\.\d\d% \| \d\.\d\dMB \/ 1\.43MB \| Speed: \d+\.\d\d Mbps \| ETA: \d\d:\d\d:\d\d \(\d+s remaining\)$/m,
  );
  expect(stderr).not.toContain('\x1b');
  expect(await cli(site.url('/clips/main-360.mp4'), '-q')).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

for (const [what, argsFor, errorCode, exitCode] of [
  ['a bad address', () => ['ftp://example.test/film'], 'bad-input', 2],
  ['a page with no video', (site) => [site.url('/text')], 'no-video', 1],
  ['a 403', (site) => [site.url('/refused')], 'denied', 1],
  ['no browser', (site) => [site.url('/text'), '--browser', '/no/browser'], 'no-browser', 1],
  ['an unwritable folder', (site) => [site.url('/text'), '-P', `${__filename}/below`], 'disk', 1],
  ['a missing cookie file', (site) => [site.url('/text'), '--cookies', 'absent.txt'], 'bad-input', 2],
  ['a missing recording', () => ['replay', 'absent.har'], 'bad-recording', 1],
]) {
  test(`${what} gives ${errorCode}, one message and no stack trace`, { tag: '@slow' }, async ({ serve, cli }) => {
    const site = await serve({
      '/text': '<p>Only words</p>',
      '/refused': status(403, { 'content-type': 'text/html' }, 'No'),
    });
    const { code, lines, stderr } = await cli(...argsFor(site), '--json');
    expect([code, lines]).toEqual([
      exitCode,
      [{ ok: false, url: expect.any(String), error: { code: errorCode, message: expect.any(String) } }],
    ]);
    expect(stderr).toBe(`Error (${errorCode}): ${lines[0].error.message}\n`);
  });
}

test('wrong usage exits 2, and names what is not supported', async ({ cli }) => {
  const url = 'http://127.0.0.1:2/';
  const cases = [
    [[], 'reeltake --demo'],
    [[url, '--recode-video', 'avi'], '--recode-video'],
    [[url, '-N', 'many'], 'whole number'],
    [[url, '-f', 'bv,ba'], '","'],
    [[url, '-o', '%(uploader)s'], '%(uploader)s'],
  ];
  for (const [args, words] of cases)
    expect(await cli(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
});

test("yt-dlp's -f, -o, -s and sidecars work, and a hostile title stays text", async ({ serve, cli, folder }) => {
  const site = await serve({
    '/watch/7': `<title>../../\x1b[31m"Tides": CON?</title><video controls poster="/clips/poster.jpg"><source src="/clips/main-360.mp4"><source src="/clips/main-720.mp4"><track kind="subtitles" srclang="en" src="/en.vtt"></video>`,
    '/en.vtt': file('WEBVTT\n'),
    '/film.m3u8': file(MASTER),
  });
  expect((await cli(site.url('/film.m3u8'), '-s', '--json', '-f', 'worst')).lines).toMatchObject([
    { simulated: true, height: 360 },
  ]);
  expect(readdirSync(folder)).toEqual([]);

  const args = [
    '-f',
    'bv*[height<=480]+ba/b',
    '-o',
    '%(id)s/%(title)s.%(height)s.%(ext)s',
    '--write-info-json',
    '--write-thumbnail',
    '--write-subs',
  ];
  const { stderr } = await cli(site.url('/watch/7'), ...args);
  expect(stderr).not.toContain('\x1b');
  expect(readdirSync(folder)).toEqual(['7']);
  const names = readdirSync(join(folder, '7')).sort();
  expect(names.map((name) => name.replace(/^[^/:?"]*Tides[^/:?"]*\.360/, ''))).toEqual([
    '.en.vtt',
    '.info.json',
    '.jpg',
    '.mp4',
  ]);
  expect(JSON.parse(readFileSync(join(folder, '7', names[1]), 'utf8'))).toMatchObject({
    id: '7',
    height: 360,
    formats: [{ format_id: '720p' }, { format_id: '360p' }],
  });
});

test('a batch goes on past a failure, sums up, and its archive skips what is done', { tag: '@slow' }, async ({
  serve,
  cli,
  folder,
}) => {
  const site = await serve({
    '/one': '<video src="/clips/main-360.mp4"></video>',
    '/two': '<video src="/clips/main-480.mp4"></video>',
  });
  const list = `\ufeff# lectures\r\n ${site.url('/one')} \r\n\r\nnot an address\r\n${site.url('/two')} # the second\r\n`;
  writeFileSync(join(folder, 'urls.txt'), Buffer.from(list, 'utf16le'));
  const first = await cli('-a', 'urls.txt', '--download-archive', 'done.txt', '--json');
  expect(first.code).toBe(1);
  expect(first.lines.map((line) => (line.ok ? basename(line.file) : line.error.message)).sort()).toEqual([
    'one-360p.mp4',
    'two-480p.mp4',
    expect.stringContaining('urls.txt, line 4'),
  ]);
  expect(first.stderr).toContain('Summary: 2 done, 0 skipped, 1 failed.');

  site.hits.length = 0;
  expect(await cli(site.url('/one'), site.url('/two'), '--download-archive', 'done.txt')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('2 skipped'),
  });
  expect(site.hits).toEqual([]);
});

test('doctor reports the browser and its codecs, or the fix', { tag: '@slow' }, async ({ cli }) => {
  expect(await cli('doctor')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/browser +\S+.*\d+\.\d+.*codecs .*VP9/s),
  });
  expect(await cli('doctor', '--browser', '/no/browser')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Fix: Correct --browser'),
  });
});

test('--verbose logs the page and the lanes, with tokens masked', { tag: '@slow' }, async ({ cli }) => {
  const { stderr } = await cli('--demo', '--verbose');
  expect(stderr).toMatch(/^\[page\] 200 GET \S+\/api\/videos\/7/m);
  expect(stderr).toMatch(/^\[takeover\] 206 GET \S+tides-720\.mp4\?expires=\d+&token=REDACTED\d+X bytes=0-/m);
  expect(stderr).not.toMatch(/token=[\da-f]{32}/);
});

test('--verbose says what recon decided and why', { tag: '@slow' }, async ({ cli }) => {
  const { stderr } = await cli('--demo', '--verbose');
  expect(stderr).toMatch(/^recon: \d+ ms, settling, finish: the video plays, and the page is quiet$/m);
  expect(stderr).toMatch(/^takeover: saving 720p of video 1 from its file: it is the best rendition$/m);
});
