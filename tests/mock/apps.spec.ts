import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import validate from 'har-validator';
import { chatApp, notesApp, todoApp } from '../../fixtures/apps';
import { playwright, writeFiles } from '../../fixtures/project';
import { test as base, expect } from '../../fixtures/test';

const PRELUDE = `const { test, expect } = require('reeltake');
  const { randomUUID } = require('node:crypto');
  test.use({ har: true });
  const isPlayback = process.env.PW_NET_MODE === 'playback';
  /** A replay lingers where the recording did not, so that pages poll more often before each write. */
  const linger = (page) => page.waitForTimeout(isPlayback ? 700 : 0);
  const add = async (page, text) => { await page.fill('input', text); await page.click('button') };`;

const test = base.extend({
  /** Records a team's spec against an app, stops the app, and replays the spec under another baseURL. */
  async recordAndReplay({ folder }, use) {
    await use(async (app, spec) => {
      writeFiles(folder, {
        'playwright.config.js': 'module.exports = { use: { baseURL: process.env.APP } };',
        'app.spec.js': PRELUDE + spec,
      });
      const recorded = await playwright(folder, [], { PW_NET_MODE: 'record', APP: app.url });
      await app.close();
      expect(recorded.code, recorded.stdout).toBe(0);
      const replayed = await playwright(folder, [], { PW_NET_MODE: 'playback', APP: 'http://localhost:1234' });
      expect(replayed.code, replayed.stdout).toBe(0);
      const hars = readdirSync(join(folder, 'har/app')).filter((name) => name.endsWith('.har'));
      expect(hars).toHaveLength(spec.match(/\btest\(/g).length);
      for (const name of hars) await validate.har(JSON.parse(readFileSync(join(folder, 'har/app', name), 'utf8')));
    });
  },
});

test('json-server: a polled list follows the writes, with fresh names, headers and conditions', async ({
  recordAndReplay,
}) => {
  await recordAndReplay(
    await todoApp(),
    `test('adds and deletes', async ({ page }) => {
      const [first, second] = ['Call ' + randomUUID(), 'Visit ' + Date.now()];
      await page.goto('/');
      const items = page.locator('li');
      for (const [act, after] of [
        [() => {}, []],
        [() => add(page, first), [first]],
        [() => add(page, second), [first, second]],
        [() => page.getByText(first).dispatchEvent('pointerdown'), [second]],
        [() => page.getByText(second).dispatchEvent('pointerdown'), []],
      ]) {
        await act();
        await expect(items).toHaveText(['Feed the cat', ...after]);
        await linger(page);
        expect(await items.allTextContents()).toEqual(['Feed the cat', ...after]);
      }
    });
    test('reads headers', async ({ request }) => {
      const listed = await request.get('/todos?_start=0&_end=1');
      expect(listed.headers()['x-total-count']).toBe('1');
      const again = (etag) => request.get('/todos?_start=0&_end=1', { headers: { 'if-none-match': etag } });
      expect((await again(listed.headers().etag)).status()).toBe(304);
      expect((await again('"other"')).status()).toBe(200);
      expect((await request.get('/todos?due=2024-03-01')).status()).toBe(200);
      if (isPlayback) expect((await request.get('/todos?due=2024-04-01')).status()).toBe(404);
    });
    test('does not take another write for the recorded one', async ({ page }) => {
      await page.goto('/');
      await expect(page.locator('li')).toHaveCount(1);
      await add(page, isPlayback ? 'Sell the house' : 'Buy milk');
      await expect(page.locator('p')).toHaveText(isPlayback ? '404' : '201');
      await linger(page);
      await expect(page.locator('li')).toHaveCount(isPlayback ? 1 : 2);
    });`,
  );
});

test('Socket.IO: each transport answers what was said, and nothing else', async ({ recordAndReplay }) => {
  const chat = (path) => `test('chats at ${path}', async ({ page }) => {
      await page.goto('${path}');
      await expect(page.locator('p')).toHaveText('ready');
      const lines = ['Hello', 'I am ' + randomUUID()];
      for (const [index, line] of lines.entries()) {
        await linger(page);
        expect(await page.locator('li').count()).toBe(index);
        await add(page, line);
        await expect(page.locator('p')).toHaveText(index + 1 + ' said');
        await expect(page.locator('li')).toHaveText(lines.slice(0, index + 1));
      }
      await add(page, isPlayback ? 'Something else' : 'Goodbye');
      await linger(page);
      await expect(page.locator('li')).toHaveCount(isPlayback ? 2 : 3);
    });`;
  await recordAndReplay(await chatApp(), ['/', '/?by=polling', '/?by=websocket'].map(chat).join('\n'));
});

test('GraphQL Yoga: a query by POST is a read, and a mutation is a write', async ({ recordAndReplay }) => {
  await recordAndReplay(
    await notesApp(),
    `test('adds a note', async ({ page }) => {
      const note = 'note-' + randomUUID().replaceAll('-', '');
      await page.goto('/');
      await expect(page.locator('li')).toHaveText(['First']);
      await linger(page);
      expect(await page.locator('li').count()).toBe(1);
      await add(page, note);
      await expect(page.locator('li')).toHaveText(['First', note]);
    });`,
  );
});
