import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, start } from '../../fixtures/cli';
import { expect, test } from '../../fixtures/test';
import { download, downloadPlaylist } from '../../lib/core';
import { file, guarded, json, status } from '../../mock-site/answers';
import { lessonVideo } from '../../mock-site/course';
import { startLine } from '../../mock-site/line';

const NUMBERS = [1, 2, 3, 4, 5, 6];
const numberIn = ({ url }) => Number(/\d+/.exec(url.pathname)[0]);
const videoOf = (number) => lessonVideo(number, 300_000);
const html = (text) => file(text, { 'content-type': 'text/html' });
const player = (number, src) =>
  html(`<h1>Lesson ${number}</h1><video controls autoplay width=640 src="${src}"></video>`);
const course = (routes) => ({
  '/': `<main><ol>${NUMBERS.map((number) => `<li><a href=/lesson/${number}>Lesson ${number}</a>`).join('')}</ol></main>`,
  '/lesson/*': (hit) => player(numberIn(hit), `/media/${numberIn(hit)}.mp4`)(hit),
  '/media/*': (hit) => file(videoOf(numberIn(hit)))(hit),
  ...routes,
});
const areRight = (results) =>
  results.map(({ file }, index) => Boolean(file) && readFileSync(file).equals(videoOf(index + 1)));
const enter = (session, hit) => Object.assign(session, { lesson: numberIn(hit) }).lesson;
const ALL_RIGHT = NUMBERS.map(() => true);

test('later lessons are saved while the first waits, and are still told and archived in order', async ({
  serve,
  quick,
  folder,
}) => {
  let release = () => undefined;
  const lastAsked = new Promise((resolve) => (release = resolve));
  const site = await serve(
    course({
      '/lesson/1': (hit) => lastAsked.then(() => player(1, '/media/1.mp4')(hit)),
      '/media/5.mp4': (hit) => release() ?? file(videoOf(5))(hit),
    }),
  );
  const archive = join(folder, 'done.txt');
  expect(areRight(await downloadPlaylist(site.url(), { ...quick, archive }))).toEqual(ALL_RIGHT);
  expect(
    readFileSync(archive, 'utf8')
      .match(/(?<=lesson\/)\d/g)
      .map(Number),
  ).toEqual(NUMBERS);
});

for (const [name, routesFor] of [
  [
    'one address for every video',
    (session) => ({
      '/lesson/*': (hit) => player(enter(session, hit), '/current.mp4')(hit),
      '/current.mp4': (hit) => file(videoOf(session.lesson))(hit),
    }),
  ],
  [
    'one request for every address',
    (session) => ({
      '/lesson/*': (hit) =>
        html(`<h1>Lesson ${enter(session, hit)}</h1><video id=v controls autoplay width=640></video>
      <script>fetch('/api/current').then((r) => r.json()).then(({ url }) => v.src = url)</script>`)(hit),
      '/api/current': json(() => ({ url: `/media/${session.lesson}.mp4` })),
    }),
  ],
  [
    'only the latest lesson allowed',
    (session) => ({
      '/lesson/*': (hit) => player(enter(session, hit), `/media/${session.lesson}.mp4`)(hit),
      '/media/*': guarded(
        (hit) => numberIn(hit) === session.lesson,
        (hit) => file(videoOf(numberIn(hit)))(hit),
      ),
    }),
  ],
]) {
  test(`a site that keeps the current lesson in its session, with ${name}, gives each its own video`, async ({
    serve,
    quick,
  }) => {
    const site = await serve(course(routesFor({})));
    expect(areRight(await downloadPlaylist(site.url(), { ...quick, waitMs: 4000 }))).toEqual(ALL_RIGHT);
  });
}

for (const [name, options, first] of [
  ['after a 429', {}, status(429)],
  ['with jobs: 1', { jobs: 1 }],
  ['with one connection', { connections: 1 }],
]) {
  test(`${name}, a lesson is opened only when the one before is saved`, async ({ serve, quick }) => {
    const [saved, savedBefore, refusals] = [[], {}, first ? [first] : []];
    const lesson = (hit) => {
      savedBefore[numberIn(hit)] = saved.length;
      (refusals.pop() ?? player(numberIn(hit), `/media/${numberIn(hit)}.mp4`))(hit);
    };
    await downloadPlaylist((await serve(course({ '/lesson/*': lesson }))).url(), {
      ...quick,
      ...options,
      onResult: (result) => saved.push(result),
    });
    expect([areRight(saved), savedBefore[5], savedBefore[6]]).toEqual([ALL_RIGHT, 4, 5]);
  });
}

test('the URLs of a list pass their connection on, and not their cookies', async ({ serve, folder }) => {
  const site = await serve({
    '/media/*': (hit) => file(videoOf(numberIn(hit)), { 'set-cookie': `of=${numberIn(hit)}` })(hit),
  });
  const line = await startLine(site.port, { roundTripMs: 100, bytesPerSecond: 25e6 });
  const urls = NUMBERS.map((number) => `http://127.0.0.1:${line.port}/media/${number}.mp4`);
  const { lines } = await start(process.execPath, [CLI, ...urls, '-N', '1', '--json'], folder).finally(line.close);
  expect(areRight(lines)).toEqual(ALL_RIGHT);
  expect(line.connections()).toBe(1);
  const strays = site.hits.filter((hit) => ![undefined, `of=${numberIn(hit)}`].includes(hit.request.headers.cookie));
  expect(strays.map(({ url }) => url.pathname)).toEqual([]);
});

test('over a long line, the player takes little of a file, and its heartbeat goes on', async ({ serve, quick }) => {
  const film = lessonVideo(1, 30_000_000);
  let [sent, beatsAtStart] = [0, 0];
  const site = await serve({
    '/': `<video id=v controls autoplay width=640 src=/film.mp4></video>
      <script>const beat = setInterval(() => fetch('/beat'), 100); v.onemptied = v.onerror = () => clearInterval(beat)</script>`,
    '/film.mp4': file(film),
    '/beat': status(204),
  });
  const beats = () => site.hits.filter(({ url }) => url.pathname === '/beat').length;
  const line = await startLine(site.port, {
    roundTripMs: 100,
    bytesPerSecond: 8e6,
    onBytes: (bytes) => (sent += bytes),
  });
  const onDebug = (text) => {
    if (text.startsWith('takeover: saving')) beatsAtStart = beats();
  };
  const video = await download(`https://127.0.0.1:${line.port}/`, {
    ...quick,
    onDebug,
    ignoreHTTPSErrors: true,
  }).finally(line.close);
  expect(readFileSync(video.file).equals(film)).toBe(true);
  expect(sent).toBeLessThan(1.25 * film.length);
  expect(beats() - beatsAtStart).toBeGreaterThan(5);
});
