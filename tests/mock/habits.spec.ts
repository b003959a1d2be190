import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { CLI, start } from '../../fixtures/cli';
import { ffprobe } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { withConfig } from '../../lib/cli/flags/config';
import { splitWords } from '../../lib/cli/flags/config-words';
import { optionsOf } from '../../lib/cli/flags/flags';
import { buildProgram } from '../../lib/cli/program';
import { download, inspect } from '../../lib/core';
import { findBrowser } from '../../lib/web/browser/find';
import { file } from '../../mock-site/answers';
import { MASTER, master, mpd, NUMBERED, pictureSet, variant } from '../../mock-site/playlists';

const namesIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll('\\', '/'))
    .sort();

function write(folder: string, name: string, content: string | Buffer): string {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function parse(...args: string[]) {
  const program = buildProgram();
  expect(program.parseOptions(args).unknown).toEqual([]);
  return optionsOf(program.opts());
}

test('-S saves a smaller rendition than the page plays, with no complaint', async ({ serve, quick }) => {
  const site = await serve({
    '/watch':
      '<video controls autoplay muted><source src="/clips/main-720.mp4"><source src="/clips/main-360.mp4"></video>',
  });
  const video = await download(site.url('/watch'), { ...quick, formatSort: 'res:400' });
  expect([ffprobe(video.file).video?.height, video.warnings]).toEqual([360, undefined]);
  await expect(download(site.url('/never'), { ...quick, formatSort: 'rez' })).rejects.toMatchObject({
    code: 'bad-input',
  });
  expect(site.hits.map(({ url }) => url.pathname)).not.toContain('/never');
});

test('codecs and frame rates are read from MP4, HLS and DASH', async ({ serve, quick }) => {
  const site = await serve({
    '/a.m3u8': file(
      master(variant(360, '/clips/ts-360/index.m3u8', ',CODECS="avc1.64001f,mp4a.40.2",FRAME-RATE=29.970')),
    ),
  });
  const surveys = ['/clips/main-360.mp4', '/a.m3u8', '/clips/dash/manifest.mpd'].map((path) =>
    inspect(site.url(path), quick),
  );
  expect((await Promise.all(surveys)).map(({ best }) => [best.codecs, best.fps])).toEqual([
    ['avc1,mp4a', 10],
    ['avc1.64001f,mp4a.40.2', 29.97],
    ['avc1.640032', 10],
  ]);
});

test('the sound that -S ranks first is the one fetched', async ({ serve, quick }) => {
  const sound = (id: string, codecs: string, bandwidth: number): string =>
    `<Representation id="${id}" codecs="${codecs}" bandwidth="${bandwidth}">${NUMBERED}</Representation>`;
  const sounds = `<AdaptationSet mimeType="audio/mp4">${sound('absent', 'ec-3', 9e5)}${sound('2', 'mp4a.40.2', 2e4)}</AdaptationSet>`;
  const site = await serve({ '/a.mpd': file(mpd(6, `<Period>${pictureSet(NUMBERED)}${sounds}</Period>`)) });
  const video = await download(site.url('/a.mpd'), { ...quick, formatSort: 'acodec:aac' });
  expect(ffprobe(video.file).audio?.seconds).toBeCloseTo(6, 0);
});

test('each type of file goes where -o and -P say, under a title with a full stop', { tag: '@slow' }, async ({
  serve,
  folder,
}) => {
  const site = await serve({
    '/watch':
      '<title>Dr. Smith on $HOME</title><video controls poster="/clips/poster.jpg" src="/clips/main-360.mp4"><track kind="subtitles" srclang="en" src="/en.vtt"></video>',
    '/en.vtt': file('WEBVTT\n'),
  });
  const args = [
    ...['-P', '~/$SHELF', '-o', 'all/%(title)s', '-o', 'subtitle:subs/%(height)s.%(ext)s', '-P', 'thumbnail:art'],
    ...['--write-sub', '--write-thumbnail', '--write-info-json', '--no-progress'],
  ];
  const env = { HOME: folder, USERPROFILE: folder, SHELF: 'films', REELTAKE_BROWSER: findBrowser()?.path };
  const { stderr } = await start(process.execPath, [CLI, site.url('/watch'), ...args], folder, env);
  expect(stderr).not.toContain('Progress');
  expect(namesIn(join(folder, 'films'))).toEqual([
    'all/Dr. Smith on $HOME',
    'all/Dr. Smith on $HOME.info.json',
    'art/all/Dr. Smith on $HOME.jpg',
    'subs/360.en.vtt',
  ]);
});

test("yt-dlp's other spellings, and its flags for what is done anyway, are taken", () => {
  expect(parse('-ciw', '--no-mtime', '--newline', '--no-warnings', '--sub-format', 'srt/best')).toEqual(parse());
  expect(
    parse('--add-header', 'Referer:a', '--add-header', 'X-A:1', '--referer', 'b', '--user-agent', 'c').headers,
  ).toEqual({
    referer: 'b',
    'x-a': '1',
    'user-agent': 'c',
  });
  expect(parse('-S', 'res', '-S', 'fps', '--no-check-certificate', '--fragment-retries', '2')).toMatchObject({
    formatSort: 'fps,res',
    ignoreHTTPSErrors: true,
    retries: 2,
  });
  const undone = [
    '--cookies',
    'a',
    '--no-cookies',
    '--sub-lang',
    'en',
    '--no-write-subs',
    '--write-thumbnail',
    '-o',
    'thumbnail:',
  ];
  expect(parse(...undone)).toEqual(parse());
});

test.describe('config files', () => {
  test("the command line wins over a named file, and that over the user's own; the current folder's is not read", async ({
    serve,
    folder,
  }) => {
    const site = await serve({ '/film.m3u8': file(MASTER) });
    write(folder, 'settings/reeltake/config', '-P own -o own.%(ext)s\n-f worst');
    write(
      folder,
      'named/reeltake.conf',
      Buffer.from('\ufeff# mine\r\n-P named -o "named %(height)s.%(ext)s"\r\n', 'utf16le'),
    );
    write(folder, 'reeltake.conf', '--no-such-flag');
    const env = { REELTAKE_CONFIG: undefined, XDG_CONFIG_HOME: join(folder, 'settings') };
    const wouldSave = async (...args: string[]): Promise<string> => {
      const { lines } = await start(
        process.execPath,
        [CLI, '-s', '--json', site.url('/film.m3u8'), ...args],
        folder,
        env,
      );
      return relative(folder, lines[0].wouldSave);
    };
    expect(await wouldSave('--config-locations', 'named', '-P', 'typed')).toBe(join('typed', 'named 360.mp4'));
    expect(await wouldSave('--ignore-config')).toBe('film-720p.mp4');
  });

  test('words are split as by a shell, but a Windows path keeps its backslashes', () => {
    const text = `-P C:\\Videos # where\n  -o 'a "b"'c --proxy "" -p a#b\n--user-agent “My agent” "\\"x\\""`;
    expect(splitWords(text, { what: 'file', path: 'a' }).map((word) => word.text)).toEqual([
      ...['-P', 'C:\\Videos', '-o', 'a "b"c', '--proxy', '', '-p', 'a#b', '--user-agent', 'My agent', '"x"'],
    ]);
  });

  test('a file may name another, and a fault is told by its line', ({ folder }) => {
    const read = (content: string | Buffer): string[] =>
      withConfig(['--ignore-config', '--config-locations', write(folder, 'a.conf', content)], buildProgram);
    write(folder, 'b.conf', '-f worst --config-locations a.conf');
    expect(parse(...read(Buffer.from('# Café\n--config-locations b.conf', 'latin1'))).format).toBe('worst');
    for (const [line, words] of [
      ['--exec rm', 'there is no flag --exec'],
      ['-o my film.mp4', 'Put quotes around'],
      ['-o "open', 'opens a quote'],
      ['-o', '-o has no value'],
      ['-N many', 'whole number'],
      ['-P Café', 'not UTF-8'],
    ])
      expect(() => read(Buffer.from(`-q\n${line}\n-w`, 'latin1'))).toThrow(new RegExp(`a.conf.*line 2.*${words}`));
  });
});

test('every help opens with examples whose flags exist, and it and -F fit 80 columns', async ({ serve, cli }) => {
  const program = buildProgram();
  for (const command of [program, ...program.commands]) {
    const lines = command.helpInformation().split('\n');
    expect(lines.filter((line) => line.length > 80)).toEqual([]);
    expect(lines.slice(0, 8)).toContain('Examples:');
    for (const example of lines.filter((line) => line.startsWith('  reeltake '))) {
      const words = example.trim().split(' ').slice(1);
      const own = buildProgram();
      expect((own.commands.find((one) => one.name() === words[0]) ?? own).parseOptions(words).unknown).toEqual([]);
    }
  }
  const path = `/${'a-long-folder/'.repeat(9)}${'name'.repeat(30)}.m3u8`;
  const site = await serve({ [path]: file(MASTER) });
  const { stdout } = await cli('-F', site.url(path));
  expect(stdout).toMatch(/\* +hls-720p +hls +1280x720/);
  expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
});
