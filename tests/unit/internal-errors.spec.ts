import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { type ByteSource, bufferSource } from '../../lib/base/bytes/byte-source';
import { systemClock, within } from '../../lib/base/clock';
import { fromCaller, ignore, onIgnored, throwIfBug, toReeltakeError } from '../../lib/base/errors';
import { Output } from '../../lib/cli/output';
import { readRecording } from '../../lib/har/format/read';
import { parameterSets } from '../../lib/media/codecs/nal-units';
import { probeMedia } from '../../lib/media/probe';
import { readWithLibrary } from '../../lib/media/remux/library-demuxer';
import { failureOf } from '../../lib/video/playlist/results';
import { readBody } from '../../lib/web/http/body';
import { exchange } from '../../lib/web/http/exchange';
import { connectionError } from '../../lib/web/http/failures';
import { withRetries } from '../../lib/web/http/retry';
import type { Fetch } from '../../lib/web/http/types';
import { clip } from '../../mock-site/clips';

const URL = 'http://site.test/v.mp4';
const bug = (): TypeError => new TypeError('x is not a function');
const codeOf = (work: Promise<unknown>): Promise<string> =>
  work.then(
    () => 'no error',
    (error) => toReeltakeError(error).code,
  );

/** Its first reads work, and the rest meet a bug. */
function buggySource(name: string, soundReads: number): ByteSource {
  const { size, read } = bufferSource(clip(name));
  let reads = 0;
  return { size, read: (start, end) => (reads++ < soundReads ? read(start, end) : Promise.reject(bug())) };
}

test('an exception that nothing explains is our bug, and says what to do', () => {
  for (const cause of [bug(), new RangeError('out of range'), new Error('impossible state')])
    expect(toReeltakeError(cause)).toMatchObject({ code: 'internal', transient: false, cause });
  expect(toReeltakeError(bug()).message).toMatch(/^TypeError: x is not a function\. This is a bug in reeltake\..* -v /);
});

test('failures of the browser and the system, and aborts, are not our bugs', () => {
  for (const cause of [
    new Error('page.evaluate: Target page, context or browser has been closed'),
    new Error('Target closed'),
    Object.assign(new Error('Timeout 30000ms exceeded.'), { name: 'TimeoutError' }),
    Object.assign(new Error('too many open files'), { code: 'EMFILE', errno: -24 }),
    new RangeError('Array buffer allocation failed'),
    AbortSignal.abort().reason,
    'a reason of the caller',
  ])
    expect(toReeltakeError(cause).code, String(cause)).toBe('incomplete');
});

test("what the user's own function throws is the user's to correct", async () => {
  expect(await codeOf(fromCaller(() => Promise.reject(bug()))())).toBe('bad-input');
});

test('an error that is swallowed on purpose is told to -v, and an abort is not', async () => {
  const lines = [];
  const stop = onIgnored((line) => lines.push(line));
  await Promise.reject(new Error('Target closed')).catch(ignore('closing a page'));
  await Promise.reject(new Error('Target closed')).catch(throwIfBug);
  await Promise.reject(AbortSignal.abort().reason).catch(ignore('closing a page'));
  stop();
  expect(lines).toEqual(['closing a page failed: Target closed', 'a step failed: Target closed']);
});

test('the stack is printed under -v only, and stays out of the JSON', () => {
  const failure = failureOf(URL, bug());
  const printed = (verbose: boolean): string => {
    const lines: string[] = [];
    Object.assign(new Output({ verbose }), { say: (line: string) => lines.push(line) }).result(failure);
    return lines.join('\n');
  };
  expect(printed(true)).toContain('internal-errors.spec.ts');
  expect(printed(false)).toBe(`Error (internal): ${failure.error.message}`);
  expect(Object.keys(failure.error)).toEqual(['code', 'message']);
});

test('a bug while a body is read is not retried as a cut connection', async () => {
  let requests = 0;
  const fetch: Fetch = async () => {
    requests++;
    const body = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(bug()) }) };
    return { status: 200, url: URL, headers: {}, body, lane: 'direct' };
  };
  const { signal } = new AbortController();
  const attempt = (): Promise<Buffer> =>
    exchange(fetch, { url: URL, headers: {}, signal }, 1000, (reply) => readBody(reply, 9));
  const policy = { retries: 3, retryDelayMs: 1, stallMs: 1000, clock: systemClock };
  expect(await codeOf(withRetries(attempt, policy, signal))).toBe('internal');
  expect(requests).toBe(1);
  expect(connectionError(bug(), URL)).toMatchObject({ code: 'internal', transient: false });
});

test('work that may fail does not hide a bug', async () => {
  expect(await within(1000, Promise.reject(new Error('Target closed')))).toBeUndefined();
  expect(await codeOf(within(1000, Promise.reject(bug())))).toBe('internal');
});

test('a bug is not blamed on the media, even where it comes back through the library', async () => {
  expect(await codeOf(probeMedia(buggySource('short-360.mp4', 1)))).toBe('internal');
  expect(await codeOf(readWithLibrary(buggySource('short-360.mp4', 0)).next())).toBe('internal');
});

test('bad bytes are still the fault of the media', async () => {
  expect(await codeOf(readWithLibrary(bufferSource(Buffer.alloc(999, 7))).next())).toBe('unsupported');
  expect(() => parameterSets(Buffer.from('0164001effe100', 'hex'), 'avc')).toThrow('parameter sets are cut short');
});

test('a mistyped field of a recording is named', () => {
  mkdirSync(test.info().outputDir, { recursive: true });
  const path = test.info().outputPath('a.har');
  const entry = { request: { method: 'GET', url: URL }, response: { status: 200, content: { text: 7 } } };
  writeFileSync(path, JSON.stringify({ log: { entries: [entry] } }));
  expect(() => readRecording(path)).toThrow('wrong type (response.content.text)');
});
