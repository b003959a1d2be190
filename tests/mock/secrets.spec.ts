import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '../../fixtures/test';
import { record } from '../../lib/core';
import { readRecording } from '../../lib/har/format/read';
import { Recorder } from '../../lib/har/record/recorder';
import { Replay } from '../../lib/har/replay/replay';
import { watchPasswords } from '../../lib/web/browser/login/password-fields';
import { file, status } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';

const html = (text) => status(200, { 'content-type': 'text/html' }, text);
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'))
    .join('\n');

test('only the finished value of a password field is seen, in any frame or shadow root', async ({ serve, context }) => {
  const site = await serve({
    '/': html(`<input id=user><input id=a type=password><input id=b type=password><iframe src=/frame></iframe><p id=host></p>
      <script>inner = host.attachShadow({ mode: 'closed' }).appendChild(Object.assign(document.createElement('input'), { type: 'password' }))</script>`),
    '/frame': html('<input type=password>'),
  });
  const values = new Set();
  const finish = await watchPasswords(context, (value) => values.add(value));
  const page = await context.newPage();
  await page.goto(site.url());
  await page.fill('#user', 'ada');
  await page.locator('#a').pressSequentially('typex');
  await page.keyboard.press('Backspace');
  await page.keyboard.type('d');
  await page.evaluate('b.type = "text"');
  await page.fill('#b', 'wrong');
  await page.fill('#b', 'shown');
  await page.frameLocator('iframe').locator('input').fill('framed');
  await page.evaluate('inner.focus()');
  await page.keyboard.type('closed');
  await page.evaluate('0');
  finish();
  expect([...values].sort()).toEqual(['closed', 'framed', 'shown', 'typed', 'wrong']);
});

test('wrong and right passwords under an odd name stay off disk, and replay as they went', { tag: '@slow' }, async ({
  serve,
  browser,
  folder,
}) => {
  const passwords = ['nope', 'Wr0ng made-up', 'R1ght made-up!'];
  const site = await serve({
    '/': html('<form method=post action=/in><input type=password name=f7></form>'),
    '/in': (exchange) => html(String(exchange.body).includes('R1ght') ? '<p>in' : '<p>out')(exchange),
  });
  const logIn = async (context) => {
    const page = await context.newPage();
    for (const [index, password] of passwords.entries()) {
      await page.goto(site.url());
      await page.fill('input', password);
      await page.keyboard.press('Enter');
      await expect(page.locator('p')).toHaveText(index < 2 ? 'out' : 'in');
    }
  };
  const path = join(folder, 'site.har');
  const recorder = new Recorder(path);
  const live = await browser.newContext();
  await recorder.watch(live);
  await logIn(live);
  await recorder.traffic.idle(1000);
  expect((await recorder.save()).replaced).toEqual(new Map([['password', 3]]));
  recorder.close();
  await live.close();
  expect(filesIn(folder)).not.toMatch(/nope|Wr0ng|R1ght/);

  const replay = await Replay.start(readRecording(path), {});
  const offline = await browser.newContext({ proxy: replay.proxy });
  await logIn(offline).finally(() => Promise.all([offline.close(), replay.close()]));
});

test('record counts its secrets, and keeps the old recording if one would remain', async ({ serve, quick, folder }) => {
  let echo = '';
  const site = await serve({
    '/': (exchange) =>
      html(`<meta name=csrf-token content=made1up2token3>${echo}<video src=/v.mp4 controls autoplay></video>`)(
        exchange,
      ),
    '/v.mp4': file(clip('main-360.mp4')),
  });
  const path = join(folder, 'har', 'site.har');
  const notices = [];
  await record(site.url(), path, { ...quick, onNotice: (notice) => notices.push(notice) });
  expect(notices).toContain('Replaced 1 secret: 1 token.');

  const before = filesIn(join(folder, 'har'));
  echo = '&#109;ade1up2token3';
  const error = await record(site.url(), path, quick).catch((thrown) => thrown);
  expect(error.message).toMatch(/not kept, because a secret \(token\) remains in a body of GET/);
  expect(error.message).not.toContain('up2token3');
  expect(filesIn(join(folder, 'har')) === before).toBe(true);
});
