import { createHash } from 'node:crypto';
import { expect, test } from '../../fixtures/test';
import { generatedPairs } from '../../lib/har/match/lenient/generated';
import { noteGiven } from '../../lib/har/record/variations';

const HOUR = 3_600_000;
const recordedAt = Date.now() - 1000 * HOUR;
const iso = (ms) => new Date(ms).toISOString();

for (const [what, recorded, live] of [
  ['a clock reading in a name', `user${recordedAt}@a.test`, `user${Date.now()}@a.test`],
  ['an ISO time', `Order of ${iso(recordedAt)}`, `Order of ${iso(Date.now())}`],
  ['"a day from now"', iso(recordedAt + 24 * HOUR), iso(Date.now() + 24 * HOUR)],
  ['a UUID', '0b1c8f6e-3c1d-4f7a-9a55-0d6f1f2b7c11', 'f47ac10b-58cc-4372-a567-0e02b2c3d479'],
  ['a random suffix', 'Todo k3j9x2', 'Todo 8fq1zm'],
  ['a random suffix with no digit', 'Todo kxjqwz', 'Todo a1b2c3'],
  ['a nanoid', 'V1StGXR8_Z5jdHi6B-myT', 'Uakgb_J5m9g-0JDMbcJqL'],
])
  test(`${what} is generated`, () => expect(generatedPairs(recorded, live, recordedAt)).toHaveLength(1));

for (const [what, recorded, live] of [
  ['another word', 'Buy milk', 'Buy bread'],
  ['another amount', '12500', '98731'],
  ['the next number', 'Invoice 10234', 'Invoice 10235'],
  ['another date', '2024-03-01T00:00:00.000Z', '2024-04-01T00:00:00.000Z'],
  ['a day ago in place of a week ago', iso(recordedAt - 168 * HOUR), iso(Date.now() - 24 * HOUR)],
  ['another word beside a random suffix', 'admin k3j9x2', 'guest 8fq1zm'],
  ['a word with few vowels', 'The first draft', 'The third draft'],
  ['another format', 'html', 'json'],
  ['another weight', '10kg', '20kg'],
  ['another title', 'My-First-Post-Draft', 'My-Other-Post-Final'],
  ['another numbered name', 'user1', 'user2'],
])
  test(`${what} is another request`, () => expect(generatedPairs(recorded, live, recordedAt)).toBeUndefined());

test('of seeded pairs of six-character suffixes, over 99 in 100 are known as generated', () => {
  const suffix = (seed) => createHash('sha256').update(`${seed}`).digest().readUInt32BE().toString(36).slice(-6);
  const seeds = Array.from({ length: 2000 }, (_, seed) => seed);
  const missed = seeds.filter(
    (seed) => !generatedPairs(`Todo ${suffix(seed)}`, `Todo ${suffix(-seed - 1)}`, recordedAt),
  );
  expect(missed.length).toBeLessThan(20);
});

test('a value that is echoed within the millisecond did not come from the server', () => {
  const payload = Buffer.from('{"id":"f47ac10b-58cc-4372-a567-0e02b2c3d479"}');
  const call = { from: 'page', requestHeaders: {}, headers: {}, startMs: 5, waitMs: 0, order: 1, answerOrder: 2 };
  const socket = (...directions) => ({
    ...call,
    ...{ type: 'websocket', method: 'GET', url: 'ws://a.test/', status: 101 },
    frames: directions.map((direction, at) => ({ direction, payload, isText: true, atMs: 9, order: 3 + at })),
  });
  const write = {
    ...call,
    type: 'fetch',
    method: 'POST',
    url: 'http://a.test/a',
    status: 201,
    requestBody: payload,
    body: payload,
  };
  const givenIn = (one) => {
    noteGiven([one]);
    return one.notes?.given;
  };
  expect([givenIn(socket('sent', 'received')), givenIn(write)]).toEqual([undefined, undefined]);
  expect(givenIn(socket('received', 'sent'))).toContain('f47ac10b');
});
