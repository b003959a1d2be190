import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from '@playwright/test';
import { MIB } from '../../lib/base/limits';
import { packageRoot } from '../../lib/base/package-root';
import { bodyOf, readBody } from '../../lib/web/http/body';
import { retarget, retargeter } from '../../lib/web/http/origins/retarget';
import { HeadStart } from '../../lib/web/lanes/head-start';

const SEGMENT = Buffer.alloc(2 * MIB, 0x80);
const REQUESTS = Array.from({ length: 30 }, (_, index) => ({ url: `https://cdn.test/${index}.ts`, headers: {} }));

/** A head start on one connection, which has filled its memory. */
async function filled() {
  const [early, late] = [[], []];
  const fetchInto =
    (urls) =>
    async ({ url }) => {
      urls.push(url);
      return {
        status: 200,
        url,
        lane: 'direct',
        headers: { 'content-length': `${SEGMENT.length}` },
        body: bodyOf(SEGMENT),
      };
    };
  const headStart = Object.assign(new HeadStart(), { isOn: true });
  headStart.guess(REQUESTS, fetchInto(early), 1);
  await nextTurn();
  const take = async (request, expectsMedia = true) => {
    const fetch = headStart.forDownload(fetchInto(late));
    const reply = await fetch({ ...request, expectsMedia, signal: new AbortController().signal });
    await readBody(reply, Infinity);
    await nextTurn();
  };
  return { early, late, take };
}

test('a head start stays 20 MiB ahead of a download, and fetches nothing twice', async () => {
  const { early, late, take } = await filled();
  for (const [index, request] of REQUESTS.entries()) {
    expect(early).toHaveLength(Math.min(REQUESTS.length, index + 10));
    await take(request);
  }
  expect([early, late]).toEqual([REQUESTS.map(({ url }) => url), []]);
});

for (const [name, expectsMedia] of [
  ['another rendition', true],
  ['subtitles', false],
]) {
  test(`a head start asks for no more once the download has asked for ${name}`, async () => {
    const { early, take } = await filled();
    await take({ url: 'https://cdn.test/other', headers: {} }, expectsMedia);
    await take(REQUESTS[0]);
    expect(early).toHaveLength(10);
  });
}

test("a plan's requests to several origins each get that origin's headers", () => {
  const site = 'https://site.test/watch';
  const initiator = { origin: 'https://site.test', referrer: site, referrerPolicy: 'same-origin', mode: 'cors' };
  const model = { url: 'https://site.test/index.m3u8', headers: { authorization: 'Bearer 1' }, site, initiator };
  const origins = ['https://site.test', 'https://site.test:8443', 'http://site.test', 'https://site.test.example'];
  const urls = [1, 2].flatMap((index) => origins.map((origin) => `${origin}/${index}.ts`));
  const requests = urls.map(retargeter(model));
  expect(requests).toEqual(urls.map((url) => retarget(model, url)));
  expect(requests.filter(({ headers }) => headers.authorization)).toHaveLength(2);
});

test('a long download frees chunks that have grown old', () => {
  const script = `const { noteSpentBuffer } = require(${JSON.stringify(join(packageRoot, 'dist/lib/base/garbage.js'))});
    let chunk = Buffer.alloc(2 ** 25);
    const spent = new WeakRef(chunk);
    const download = (chunks) => { while (chunks--) noteSpentBuffer(2 ** 20); };
    download(64);
    chunk = undefined;
    setImmediate(() => {
      download(256);
      console.log(spent.deref() ? 'kept' : 'freed');
    })`;
  expect(execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' })).toBe('freed\n');
});

test('collecting garbage leaves the compile cache valid', () => {
  const script = `const tag = v8.cachedDataVersionTag(), spent = new WeakRef({});
    setImmediate(() => {
      require(${JSON.stringify(join(packageRoot, 'dist/lib/base/garbage.js'))}).noteSpentMessage(1e9);
      console.log(JSON.stringify({ isValid: tag === v8.cachedDataVersionTag(), isCollected: !spent.deref() }));
    })`;
  const printed = execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' });
  expect(JSON.parse(printed)).toEqual({ isValid: true, isCollected: true });
});
