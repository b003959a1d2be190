import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { decodedFrames, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { check, downloadPlaylist, inspectPlaylist, recordPlaylist, replay, replayPlaylist } from '../../lib/core';
import { pickIndexes } from '../../lib/video/playlist/playlist-items';
import { file, guarded, redirect, status } from '../../mock-site/answers';
import { clipPath } from '../../mock-site/clips';
import { COURSE_TITLE, courseSite, lessonMedia, lessonTitle, lessonVideo } from '../../mock-site/course';
import { page } from '../../mock-site/scenarios/scenario';

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const each = (count, make) => upTo(count).map(make).join('');
const lessons = (...numbers) => numbers.map((number) => [lessonTitle(number), hashOf(lessonVideo(number))]);
const savedIn = (results) => results.map((one) => [one.title, one.ok ? hashOf(one.file) : one.error.message]);
const pathsOf = (site) => site.hits.map(({ url }) => url.pathname);
const link = (number) => `<li><a href="/course/lesson/${number}">${lessonTitle(number)}</a></li>`;
const entry = (number) => `<li data-n="${number}" style="cursor: pointer">${lessonTitle(number)}</li>`;
const onEntry = (load) => `$('ul').onclick = ({ target }) => { const n = target.dataset.n; ${load} };`;

const PAGES = {
  'several players': page(
    each(
      3,
      (n) =>
        `<figure><video controls preload="none" src="/course/media/${n}.mp4"></video><figcaption>${lessonTitle(n)}</figcaption></figure>`,
    ),
  ),
  'players in frames': page(
    each(3, (n) => `<h2>${lessonTitle(n)}</h2><iframe width="640" height="360" src="/embed/${n}"></iframe>`),
  ),
  'a list for one player': page(
    `<video controls src="/course/media/1.mp4"></video><ul>${each(3, entry)}</ul>`,
    onEntry(`$('video').src = '/course/media/' + n + '.mp4'; $('video').play();`),
  ),
  'a list that loads a frame, and opens on its second item': page(
    `<iframe width="640" height="360" src="/embed/2"></iframe><ul>${each(3, entry)}</ul>`,
    onEntry(`$('iframe').src = '/embed/' + n;`),
  ),
  'links over further pages': page(
    `<main><ul>${link(1)}${link(2)}</ul><div class="pagination"><a href="/page/2">Next</a></div></main>`,
  ),
  'links in sections that open when pressed': page(
    `<main>${each(2, (n) => `<section><button aria-expanded="false" data-n="${n}">Module ${n}</button><ul></ul></section>`)}</main>`,
    `for (const button of document.querySelectorAll('button')) button.onclick = () => {
      button.ariaExpanded = true;
      button.nextElementSibling.innerHTML = button.dataset.n === '1' ? '${link(1)}${link(2)}' : '${link(3)}';
    };`,
  ),
};

const withLessons = (routes) => ({
  ...courseSite(3),
  '/embed/*': (hit) =>
    file(`<video controls width="600" src="/course/media/${basename(hit.url.pathname)}.mp4"></video>`, {
      'content-type': 'text/html',
    })(hit),
  '/page/2': page(`<main><ul>${link(3)}</ul><div class="pagination"><a href="/">Previous</a></div></main>`),
  ...routes,
});

for (const [name, html] of Object.entries(PAGES))
  test(`${name}: every video is saved in order, and replays`, { tag: '@slow' }, async ({ serve, quick, folder }) => {
    test.slow();
    const site = await serve(withLessons({ '/': html }));
    const har = join(folder, 'course.har');
    const results = await recordPlaylist(site.url(), har, quick);
    expect(savedIn(results)).toEqual(lessons(1, 2, 3));
    expect(results.map(({ playlistIndex, warnings }) => [playlistIndex, warnings])).toEqual(
      upTo(3).map((n) => [n, undefined]),
    );
    await site.close();
    const again = await replayPlaylist(har, { ...quick, outputDir: join(folder, 'again'), playlistItems: '3,2' });
    expect(savedIn(again)).toEqual(lessons(3, 2));
  });

test('streams of one length in one player are told apart', { tag: '@slow' }, async ({ serve, quick }) => {
  const site = await serve({
    '/': page(
      `<script src="/players/hls.js/dist/hls.min.js"></script><video controls muted></video><ul>${each(2, entry)}</ul>`,
      `let hls; const open = (n) => { hls?.destroy(); hls = new Hls(); hls.loadSource('/clips/' + ['ts-720', 'ts-other'][n - 1] + '/index.m3u8'); hls.attachMedia($('video')); };
      open(1); ${onEntry('open(n);')}`,
    ),
  });
  const results = await downloadPlaylist(site.url(), quick);
  expect(results.map((one) => decodedFrames(one.file))).toEqual(
    ['ts-720', 'ts-other'].map((name) => decodedFrames(clipPath(`${name}/index.m3u8`))),
  );
});

test('--flat-playlist lists all behind "Load more", and visits no lesson, menu or related link', {
  tag: '@slow',
}, async ({ serve, cli }) => {
  const site = await serve(courseSite(25));
  const { code, lines } = await cli(site.url('/course'), '--flat-playlist', '--json');
  expect([code, lines.map(({ title, url }) => [title, url])]).toEqual([
    0,
    upTo(25).map((n) => [lessonTitle(n), site.url(`/course/lesson/${n}`)]),
  ]);
  expect([...new Set(pathsOf(site))]).toEqual(['/course', '/course/api']);
});

test('a row that buys, deletes or leaves the site is named, and never opened', { tag: '@slow' }, async ({
  serve,
  quick,
}) => {
  const traps = `<li><a href="/course/lesson/3/delete">Lesson 3</a></li><li><a href="/course/lesson/4">Buy lesson 4 for $5</a></li>
    <li><a href="http://other.localhost:1/course/lesson/5">Lesson 5: Away</a></li>`;
  const site = await serve(withLessons({ '/': page(`<main><ul>${link(1)}${link(2)}${traps}</ul></main>`) }));
  const { items, warnings } = await inspectPlaylist(site.url(), quick);
  expect(items.map(({ title }) => title)).toEqual([lessonTitle(1), lessonTitle(2)]);
  expect(warnings.join('\n')).toMatch(/Lesson 3.*buy or delete\.\n"Buy lesson 4.*\n"Lesson 5.*another site/);
  expect([...new Set(pathsOf(site))]).toEqual(['/']);
});

test('a further page that fails to load is a warning', { tag: '@slow' }, async ({ serve, quick }) => {
  const routes = courseSite(25);
  const site = await serve({
    ...routes,
    '/course/api': guarded(({ url }) => url.search !== '?from=20', routes['/course/api']),
  });
  const { items, warnings } = await inspectPlaylist(site.url('/course'), quick);
  expect([items.length, warnings]).toEqual([20, [expect.stringContaining('may have more videos')]]);
});

test('one failure does not stop the rest, and a second run fetches only what is new', { tag: '@slow' }, async ({
  serve,
  cli,
  folder,
}) => {
  test.slow();
  const site = await serve({ ...courseSite(3), '/course/lesson/2': status(404) });
  const template = '%(playlist_title)s/%(playlist_index)s.%(ext)s';
  const run = () =>
    cli(site.url('/course'), '--yes-playlist', '--json', '--download-archive', 'done.txt', '-o', template);
  const first = await run();
  expect([first.code, first.lines.map(({ ok }) => ok)]).toEqual([1, [true, false, true]]);
  expect(first.stderr).toMatch(/^Progress: .*\| ([13]) of 3: Lesson \1/m);
  expect(first.stderr).toMatch(/^Video 1 of 3: Lesson 1.*^Video 3 of 3: Lesson 3/ms);
  expect(first.stderr).toContain('Summary: 2 done, 0 skipped, 1 failed.');

  Object.assign(site.routes, courseSite(4));
  site.hits.length = 0;
  const second = await run();
  expect([second.code, second.lines.map(({ archived }) => archived)]).toEqual([0, [true, undefined, true, undefined]]);
  expect(pathsOf(site).filter((path) => /\/[13]\b/.test(path))).toEqual([]);
  expect(upTo(4).map((n) => hashOf(join(folder, COURSE_TITLE, `${n}.mp4`)))).toEqual(
    upTo(4).map((n) => hashOf(lessonVideo(n))),
  );
});

test('a locked lesson that leads to a sales video fails, and is not saved as the lesson', { tag: '@slow' }, async ({
  serve,
  quick,
}) => {
  const site = await serve({
    ...courseSite(2),
    '/course/lesson/2': redirect('/pricing'),
    '/pricing': page('<video controls autoplay muted src="/clips/ad-1080.mp4"></video>'),
  });
  const results = await downloadPlaylist(site.url('/course'), { ...quick, playlistItems: '2' });
  expect(results).toMatchObject([{ ok: false, playlistIndex: 2, error: { code: 'denied' } }]);
  expect(readdirSync(quick.outputDir)).toEqual([]);
});

test('a page with one video, or a media URL, is a list of one', { tag: '@slow' }, async ({ serve, quick }) => {
  const site = await serve(courseSite(3));
  for (const path of ['/course/lesson/2', '/course/media/2.mp4']) {
    const results = await downloadPlaylist(site.url(path), quick);
    expect(results.map((one) => hashOf(one.file))).toEqual([hashOf(lessonVideo(2))]);
  }
});

test('--video all leaves none out when tokens expire and the page changes its order', { tag: '@slow' }, async ({
  serve,
  cli,
}) => {
  let [visit, served] = [0, 0];
  const site = await serve({
    '/': (hit) => {
      if (hit.request.headers['sec-fetch-dest'] === 'document') visit++;
      const players = (visit > 1 ? [3, 1, 2] : [1, 2, 3]).map(
        (n) =>
          `<figure><video controls width="640" src="/course/media/${n}.mp4?token=t${visit}"></video><figcaption>${lessonTitle(n)}</figcaption></figure>`,
      );
      return file(players.join(''), { 'content-type': 'text/html' })(hit);
    },
    '/course/media/*': guarded(
      ({ url }) => !served || url.search !== '?token=t1',
      lessonMedia(900_000)['/course/media/*'],
    ),
  });
  const running = cli(site.url(), '--video', 'all', '--json', '-r', '1M');
  running.child.stdout.once('data', () => served++);
  const { code, lines } = await running;
  expect([code, lines.map((one) => hashOf(one.file))]).toEqual([
    0,
    upTo(3).map((n) => hashOf(lessonVideo(n, 900_000))),
  ]);
  expect(visit).toBeGreaterThan(1);
});

test('the command line records a playlist, and replays it from the file alone', { tag: '@slow' }, async ({
  serve,
  cli,
  quick,
  folder,
}) => {
  const site = await serve({ ...courseSite(3), '/course/lesson/1': status(404) });
  const har = join(folder, 'course.har');
  const failed = await cli('record', site.url('/course'), '--har', har, '-I', '1');
  expect([failed.code, existsSync(har)]).toEqual([1, false]);
  expect(await cli('record', site.url('/course'), '--har', har, '-I', '2:')).toMatchObject({ code: 0 });
  await site.close();
  expect(savedIn((await cli('replay', har, '-P', 'again', '--json')).lines)).toEqual(lessons(2, 3));
  expect((await cli('replay', har, '-I', '1', '--json')).lines).toMatchObject([{ error: { code: 'replay-miss' } }]);
  await expect(replay(har, quick)).rejects.toThrow('holds a playlist');
  await expect(check(har, quick)).rejects.toThrow('holds a playlist');
});

test('the fixtures list and save a course, and the tracker says which item it is at', async ({
  recon,
  takeover,
  tracker,
}) => {
  const seen = new Set();
  tracker.on('progress', ({ item }) => seen.add(`${item.index} of ${item.count}`));
  const { title, items } = await recon.inspectPlaylist('/course');
  expect([title, items.length]).toEqual([COURSE_TITLE, 3]);
  expect(savedIn(await takeover.downloadPlaylist('/course', { playlistItems: '-2:' }))).toEqual(lessons(2, 3));
  expect([...seen]).toEqual(['2 of 3', '3 of 3']);
});

test('-I takes indexes and slices as yt-dlp does', () => {
  const picks = {
    '3': [3],
    '1:3,7': [1, 2, 3, 7],
    '2-4': [2, 3, 4],
    '-2:': [7, 8],
    '::-3': [8, 5, 2],
    '-5::2': [4, 6, 8],
    '2,2,9': [2],
  };
  for (const [text, indexes] of Object.entries(picks)) expect(pickIndexes(text, 8), text).toEqual(indexes);
});

test('a bad item list is refused before anything is fetched', { tag: '@slow' }, async ({ serve, cli }) => {
  const site = await serve(courseSite(3));
  for (const items of ['0', 'first', '1:5:0', '1,,2'])
    expect((await cli(site.url('/course'), '-I', items, '--json')).lines).toMatchObject([
      { error: { code: 'bad-input' } },
    ]);
  expect(site.hits).toEqual([]);
});
