import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '../../fixtures/test';
import { test } from '../../fixtures/window';
import { clip } from '../../mock-site/clips';
import { ROOMS, roomsSite, TALKS } from '../../mock-site/rooms';

const holds = ({ file }, name) => readFileSync(file).equals(clip(name));

test('a login and a room code are shown once, and the recipe saves another page unattended', async ({
  pick,
  serve,
  cli,
  folder,
}) => {
  const site = await serve(roomsSite());
  const { run, page, answer } = await pick(site.url('/talks/tides'));
  await page.locator('[name=who]').pressSequentially('ada');
  await page.locator('[name=password]').pressSequentially(ROOMS.password);
  await page.getByText('Log in').click();
  await page.getByPlaceholder('Room code').pressSequentially(ROOMS.code);
  await page.keyboard.press('Enter');
  await answer(/1\. On tides \(\S+, 640x360, \S+MB\)\nPress Enter to save 1/, '');
  await answer(/Write a recipe/, 'rooms.mjs');
  const { code, lines, stderr } = await run;
  expect([code, holds(lines[0], TALKS.tides)]).toEqual([0, true]);
  expect(stderr).toContain('It finds the same video');
  expect(readFileSync(join(folder, 'rooms.mjs'), 'utf8')).not.toMatch(
    new RegExp(`${ROOMS.password}|${ROOMS.session}|ada|Log in|catch`),
  );

  const flags = /Use it with: reeltake (.*) URL/.exec(stderr)[1].split(' ');
  expect(statSync(join(folder, flags.at(-1))).mode & 0o777).toBe(0o600);
  expect(holds((await cli(site.url('/talks/knots'), '--json', ...flags)).lines[0], TALKS.knots)).toBe(true);
});

test('a passcode that the site asks for each time comes from the environment', async ({ pick, serve, folder }) => {
  const site = await serve({
    '/': `<title>Tides</title><input id=code type=password><button onclick="if (code.value === 'Sprat-41') v.src = '/clips/' + 'main-360.mp' + 4">Open</button><video id=v controls autoplay></video>`,
  });
  const { run, page, answer } = await pick(site.url(), '--wait', '2s');
  await page.fill('#code', 'Sprat-41');
  await page.click('button');
  await answer(/Press Enter to save/, '');
  await answer(/Write a recipe/, 'code.mjs');
  expect((await run).stderr).toMatch(/It finds the same video.*Set RECIPE_CODE/s);
  const text = readFileSync(join(folder, 'code.mjs'), 'utf8');
  expect([text.includes('Sprat'), text.includes('fill(process.env.RECIPE_CODE)')]).toEqual([false, true]);
});

test('of two videos the chosen one is saved, after the window has closed, and its recipe takes that player', async ({
  pick,
  serve,
  cli,
}) => {
  const page2 = (second) =>
    `<title>Pair</title><video controls autoplay width=900 src=/clips/main-720.mp4></video><video id=side controls width=320 src=/clips/${second}></video>`;
  const site = await serve({ '/a': page2('short-360.mp4'), '/b': page2('other-720.mp4') });
  const { run, page, answer } = await pick(site.url('/a'));
  await expect.poll(() => run.soFar.stderr).toContain('Played');
  await page.evaluate('side.play()');
  await expect.poll(() => run.soFar.stderr).toContain('Type the number');
  await page.close();
  await answer(/The window is closed/, '2');
  await answer(/Write a recipe/, 'side.mjs');
  expect(holds((await run).lines[0], 'short-360.mp4')).toBe(true);
  expect(holds((await cli(site.url('/b'), '--json', '--recipe', 'side.mjs')).lines[0], 'other-720.mp4')).toBe(true);
});

test('a stream in another page than the first is saved, and Ctrl-C then loses nothing', async ({ pick, serve }) => {
  const site = await serve({
    '/': '<video autoplay muted loop src=/clips/loop-1080.mp4></video><a href=/lesson>Lesson</a>',
    '/lesson': `<title>Lesson</title><video id=v controls autoplay></video><script src=/players/hls.js/dist/hls.min.js></script>
      <script>const hls = new Hls(); hls.loadSource('/clips/ts-720/index.m3u8'); hls.attachMedia(v)</script>`,
  });
  const { run, page, answer } = await pick(site.url());
  await expect.poll(() => run.soFar.stderr).toContain('a silent loop');
  await page.click('a');
  await answer(/Press Enter to save 2/, '');
  await expect.poll(() => run.soFar.stderr, { timeout: 30_000 }).toContain('Write a recipe');
  run.child.kill('SIGINT');
  const { code, lines } = await run;
  expect([code, lines[0].kind, lines[0].title, existsSync(lines[0].file)]).toEqual([0, 'hls', 'Lesson', true]);
});

test('a window that is closed before anything played is an error', async ({ pick, serve }) => {
  const { run, page } = await pick((await serve({ '/': '<p>Nothing' })).url());
  await page.close();
  expect((await run).lines[0].error).toMatchObject({ code: 'no-video', message: expect.stringContaining('closed') });
});
