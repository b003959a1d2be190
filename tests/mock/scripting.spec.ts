import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI } from '../../fixtures/cli';
import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download } from '../../lib/core';
import { readUrlList } from '../../lib/video/playlist/url-list';
import { file, status } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';
import { page } from '../../mock-site/scenarios/scenario';

test('--print, -g and -j describe the video on stdout, and save nothing', async ({ serve, cli, folder }) => {
  const url = (await serve({})).url('/clips/main-360.mp4');
  expect(await cli(url, '--print', 'title,height', '--print', '%(duration)s s')).toMatchObject({
    code: 0,
    stdout: 'main-360\n360\n6 s\n',
    stderr: '',
  });
  expect((await cli(url, '-g')).stdout).toBe(`${url}\n`);
  expect((await cli(url, '-j')).lines).toMatchObject([{ title: 'main-360', height: 360, url, formats: [{ url }] }]);
  expect(readdirSync(folder)).toEqual([]);
});

test('--print after_move:filepath saves the video, and names its file', async ({ serve, cli }) => {
  const { stdout } = await cli((await serve({})).url('/clips/main-360.mp4'), '--print', 'after_move:filepath');
  expect(hashOf(stdout.trim())).toBe(hashOf(clip('main-360.mp4')));
});

test('a result that cannot be written to stdout is a failure', async ({ serve, folder }) => {
  test.skip(!existsSync('/dev/full'), 'It needs /dev/full.');
  const full = openSync('/dev/full', 'w');
  const url = (await serve({})).url('/clips/main-360.mp4');
  const child = spawn(process.execPath, [CLI, url, '-g', '--ignore-config'], {
    cwd: folder,
    stdio: ['ignore', full, 'ignore'],
  });
  expect(await once(child, 'close').finally(() => closeSync(full))).toEqual([1, null]);
});

test('--wait-for-video looks again until a stream or a page has one', { tag: '@slow' }, async ({ serve, quick }) => {
  const site = await serve({ '/a.mp4': status(404), '/': page('<h1>Starting soon</h1>') });
  const started = {
    '/a.mp4': file(clip('main-360.mp4')),
    '/': page('<video controls autoplay muted src="/a.mp4"></video>'),
  };
  for (const [path, route] of Object.entries(started)) {
    const notices = [];
    const onNotice = (notice) => {
      notices.push(notice);
      site.routes[path] = route;
    };
    const video = await download(site.url(path), { ...quick, waitForVideoMs: 1, waitMs: 1000, onNotice });
    expect([hashOf(video.file), notices[0]]).toEqual([
      hashOf(clip('main-360.mp4')),
      expect.stringContaining('Waiting for the video'),
    ]);
  }
  expect(readdirSync(quick.outputDir).filter((name) => name.endsWith('.png'))).toEqual([]);
});

test('--wait-for-video does not wait for a login', async ({ serve, quick }) => {
  const site = await serve({ '/a.mp4': status(401) });
  await expect(download(site.url('/a.mp4'), { ...quick, waitForVideoMs: 1 })).rejects.toMatchObject({ code: 'denied' });
});

test('a URL list is read as people save it', ({ folder }) => {
  const [a, b] = ['https://example.test/a,1?x=1;2', 'https://example.test/b'];
  const lists = {
    'ansi.txt': Buffer.from(`# Vidéos d'été\r\n${a}\r\n${b}\r\n`, 'latin1'),
    'tabs.txt': `${a}\tFirst talk\n${b}\tSecond talk\n`,
    'spaces.txt': `${a} First talk\n${b}   # second\n`,
    'sheet.csv': `title,url\n"First, and best","${a}"\nSecond,${b}\n`,
    'report.csv': `Talks to save,\n,\nurl,title\n"${a}",First\n${b},Second\ttalk\n`,
  };
  for (const [name, content] of Object.entries(lists)) {
    writeFileSync(join(folder, name), content);
    expect(
      readUrlList(join(folder, name)).map(({ url }) => url),
      name,
    ).toEqual([a, b]);
  }
});
