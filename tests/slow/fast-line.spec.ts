import { buffer } from 'node:stream/consumers';
import { hashOf } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { childScope } from '../../lib/base/abort';
import { download } from '../../lib/core';
import { FastLine } from '../../lib/web/lanes/fast-line';
import { HelperPage } from '../../lib/web/lanes/helper-page';
import { file, inTurn, plan, redirect, send, sendHead, status } from '../../mock-site/answers';
import { paddedClip } from '../../mock-site/clips';

const FILM = paddedClip(2_000_000);
const RANGE = 'bytes=1000-900999';
const LARGE = { range: 'bytes=0-19999999' };

const test = base.extend({
  /** Asks the download manager for one range of what a handler serves. */
  async saveFrom({ context, serve }, use) {
    const done = new AbortController();
    await use(async (handler, withinMs = 50_000, cookies = { cookie: 'member=7' }) => {
      const site = await serve({ '/film.mp4': handler, '/moved.mp4': file(FILM) });
      await context.addCookies([{ name: 'member', value: '7', url: site.url() }]);
      const helper = await HelperPage.open(context, new URL(site.url()).origin);
      const headers = { range: RANGE, 'x-token': 'abc', referer: site.url('/watch'), ...cookies };
      const ask = { headers, signal: done.signal, withinMs, onStart() {} };
      return { site, answer: await helper.native.save({ url: site.url('/film.mp4'), ...ask }) };
    });
    done.abort();
  },
});

test.use({ userAgent: 'Visitor/1' });

test("the download manager saves a range, with the page's cookies and headers", async ({ saveFrom }) => {
  const { site, answer } = await saveFrom(file(FILM));
  expect(hashOf(await buffer(answer.body))).toBe(hashOf(FILM.subarray(1000, 901_000)));
  expect(answer.headers).toContainEqual(['content-range', `bytes 1000-900999/${FILM.length}`]);
  expect(site.hits.map(({ request }) => request.headers)).toMatchObject([
    { range: RANGE, 'x-token': 'abc', cookie: 'member=7', 'user-agent': 'Visitor/1', referer: site.url('/watch') },
  ]);
});

test('the download manager is not used where it would send cookies that the player does not', async ({ saveFrom }) => {
  const { site, answer } = await saveFrom(file(FILM), undefined, {});
  expect([answer, site.hits]).toEqual([undefined, []]);
});

test('the download manager saves many ranges in a row, though Chromium drops all past ten a second', async ({
  context,
  serve,
}) => {
  const site = await serve({ '/film.mp4': file(FILM) });
  const helper = await HelperPage.open(context, new URL(site.url()).origin);
  const ask = { url: site.url('/film.mp4'), signal: childScope().signal, withinMs: 20_000, onStart() {} };
  for (let start = 0; start < 24; start++) {
    const answer = await helper.native.save({ ...ask, headers: { range: `bytes=${start}-99` } });
    expect(await buffer(answer.body)).toEqual(FILM.subarray(start, 100));
  }
});

function cut(hit) {
  const planned = plan(hit, FILM);
  sendHead(hit, planned).write(planned.body.subarray(0, 400_000), () => hit.response.socket.end());
}

for (const [what, handler, withinMs] of [
  ['a refusal', status(403)],
  ['a redirect', redirect('/moved.mp4')],
  ['the whole file', (hit) => send(hit, plan(hit, FILM, ''))],
  ['a packed range', file(FILM, { 'content-encoding': 'gzip' })],
  ['a range that is cut', inTurn(cut, file(FILM))],
  ['a range that stalls', (hit) => sendHead(hit, plan(hit, FILM)).write(FILM.subarray(0, 5000)), 500],
]) {
  test(`the download manager's file is not used for ${what}`, async ({ saveFrom }) => {
    const { site, answer } = await saveFrom(handler, withinMs);
    expect(answer).toBeUndefined();
    expect(site.hits.filter(({ url }) => url.pathname === '/moved.mp4')).toEqual([]);
  });
}

/** A line whose helper notes who was asked, and whose download manager takes the next of `outcomes`. */
function lineOf(isFast, outcomes) {
  const [asked, clock] = [[], { now: 0 }];
  const answer = (by) => ({ by, status: 206, url: 'film', arrives: async () => isFast });
  const helper = {
    fetch: async () => asked.push('page') && answer('page'),
    native: {
      async save({ withinMs }) {
        const ms = outcomes.shift();
        asked.push('native');
        clock.now += Math.min(ms, withinMs);
        return ms <= withinMs ? answer('native') : undefined;
      },
    },
  };
  const line = new FastLine(helper, () => clock.now);
  return {
    asked,
    fetch: async (headers = LARGE) => (await line.fetch('film', headers, new AbortController().signal)).by,
  };
}

test('a slow line stays in the page, and so do small ranges on a fast one', async () => {
  const slow = lineOf(false, []);
  expect([await slow.fetch(), await slow.fetch(), slow.asked]).toEqual(['page', 'page', ['page', 'page']]);
  const fast = lineOf(true, [100]);
  expect([await fast.fetch(), await fast.fetch({ range: 'bytes=0-9' }), await fast.fetch({})]).toEqual([
    'native',
    'page',
    'page',
  ]);
});

test('a download manager that falls behind is given up for good', async () => {
  const { fetch, asked } = lineOf(true, [100, 1500, 1500]);
  expect(await Promise.all([fetch(), fetch(), fetch(), fetch()])).toEqual(['native', 'native', 'page', 'page']);
  expect(asked.filter((by) => by === 'native')).toHaveLength(3);
});

test('a file in large pieces is exact on the browser lane', async ({ serve, quick }) => {
  const film = paddedClip(100_000_000);
  const site = await serve({ '/film.mp4': file(film) });
  const video = await download(site.url('/film.mp4'), { ...quick, lane: 'browser', pieceBytes: 20_000_000 });
  expect([video.lane, hashOf(video.file)]).toEqual(['browser', hashOf(film)]);
});
