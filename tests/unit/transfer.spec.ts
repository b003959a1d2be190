import { expect, test } from '@playwright/test';
import { ReeltakeError } from '../../lib/base/errors';
import { ConcurrencyController } from '../../lib/video/takeover/pieces/concurrency';
import { parseJournal } from '../../lib/video/takeover/pieces/journal';
import { Display } from '../../lib/video/tracker/display';
import { progressBar, progressLine } from '../../lib/video/tracker/format';
import { Tracker } from '../../lib/video/tracker/tracker';
import { cookieHeader } from '../../lib/web/http/cookies/cookie-jar';
import { AddressGuard } from '../../lib/web/http/origins/address-guard';
import { parseRange, placeReply } from '../../lib/web/http/ranges/range';
import { withRetries } from '../../lib/web/http/retry';
import { Throttle } from '../../lib/web/http/throttle';
import { openDirectLane } from '../../lib/web/lanes/direct';

const { signal } = new AbortController();

function fakeClock(random = 0.5) {
  const clock = { time: 0, sleeps: [], now: () => clock.time, random: () => random };
  clock.sleep = async (ms) => {
    clock.sleeps.push(Math.round(ms));
    clock.time += ms;
  };
  return clock;
}

for (const [what, details, random, sleeps, code] of [
  ['five retries double from two seconds', { transient: true }, 0.5, [2000, 4000, 8000, 16_000, 32_000], 'network'],
  ['jitter moves each by up to a fifth', { transient: true }, 0, [1600, 3200, 6400, 12_800, 25_600], 'network'],
  [
    "the server's own wait comes first",
    { transient: true, retryAfterMs: 7000 },
    0.5,
    [7000, 7000, 7000, 7000, 7000],
    'network',
  ],
  ['a wait of an hour is refused', { transient: true, retryAfterMs: 3_600_000 }, 0.5, [], 'limit'],
  ['a permanent error is not retried', {}, 0.5, [], 'network'],
]) {
  test(what, async () => {
    const clock = fakeClock(random);
    const attempt = () => Promise.reject(new ReeltakeError('network', 'No.', details));
    await expect(withRetries(attempt, { retries: 5, retryDelayMs: 2000, clock }, signal)).rejects.toMatchObject({
      code,
    });
    expect(clock.sleeps).toEqual(sleeps);
  });
}

test('a throttle holds its rate, and saves up little while idle', async () => {
  const clock = fakeClock();
  const throttle = new Throttle(1000, clock);
  for (let chunk = 0; chunk < 20; chunk++) await throttle.pass(500);
  expect(clock.time).toBe(10_000);
  clock.time += 60_000;
  await throttle.pass(1000);
  expect(clock.sleeps.at(-1)).toBe(900);
});

test('connections grow while throughput does, and fall when the server objects', () => {
  const settle = (rateFor) => {
    const concurrency = new ConcurrencyController(16);
    for (let now = 0; now < 1500; now += 10) {
      concurrency.noteBytes(rateFor(concurrency.connections), now);
      concurrency.review(now);
    }
    return concurrency;
  };
  expect(settle(() => 1000).connections).toBe(4);
  const capped = settle((connections) => connections * 1000);
  expect(capped.connections).toBe(16);
  capped.noteRefusal(3, 1500);
  expect(capped.connections).toBe(3);
});

test('ranges are read by RFC 9110', () => {
  const read = (header) => parseRange(header, 100);
  expect(['bytes=0-9', 'bytes=-10', 'bytes=90-500', 'bytes=100-', 'bytes=9-0'].map(read)).toEqual([
    { start: 0, end: 10 },
    { start: 90, end: 100 },
    { start: 90, end: 100 },
    'unsatisfiable',
    undefined,
  ]);
});

test('an answer that does not fit its Content-Range is not used', () => {
  const place = (headers) => () => placeReply({ status: 206, url: 'http://a.test/', headers }, { start: 10, end: 20 });
  expect(place({})).toThrow('no valid Content-Range');
  expect(place({ 'content-range': 'bytes 12-19/100' })).toThrow('starts after');
  expect(place({ 'content-range': 'bytes 10-19/100', 'content-length': '11' })).toThrow('longer than');
});

test('a journal of version 1 is read, less a line that a crash tore', () => {
  const text = '{"reeltakeJournal":1,"content":"c"}\n{"part":"file","size":9,"spans":[[0,5,77]]}\n{"part":"fi';
  expect(parseJournal(text, 'c')).toEqual({
    state: 'usable',
    records: [{ part: 'file', size: 9, spans: [[0, 5, 77]] }],
  });
  expect([parseJournal(text, 'd').state, parseJournal(text.replace(':1', ':2'), 'c').state]).toEqual([
    'other-content',
    'newer',
  ]);
});

test.describe('for a page on the public internet', () => {
  const site = 'https://public.test/watch';
  const guardWith = (address) => {
    const guard = new AddressGuard(async () => [{ address, family: 4 }]);
    guard.note('public.test', '203.0.113.7');
    return guard;
  };

  // The guard alone is asked, so nothing is connected to whatever it answers.
  for (const host of [
    '127.0.0.1',
    '10.1.2.3',
    '192.168.0.9',
    '[::1]',
    '[::ffff:7f00:1]',
    '2130706433',
    'films.localhost',
  ]) {
    test(`${host} is refused`, () => {
      expect(() => guardWith('203.0.113.8').restricts({ url: `http://${host}/film.mp4`, site })).toThrow(
        'private address',
      );
    });
  }

  test('a name is refused by what it resolves to', async () => {
    const resolve = (address) =>
      new Promise((done) =>
        guardWith(address).lookup(true)('cdn.test', {}, (error, found) => done(error?.code ?? found)),
      );
    expect([await resolve('10.0.0.5'), await resolve('203.0.113.8')]).toEqual(['denied', '203.0.113.8']);
  });

  test('the direct lane obeys the guard', async () => {
    const lane = openDirectLane({ guard: guardWith('127.0.0.1') });
    await expect(lane.fetch({ url: 'http://cdn.test:2/film.mp4', headers: {}, site, signal })).rejects.toMatchObject({
      code: 'denied',
    });
    await lane.close();
  });
});

test('cookies follow domain, Secure and SameSite', () => {
  const cookie = (name, more) => ({
    name,
    value: '1',
    domain: '.cdn.test',
    path: '/',
    expires: -1,
    secure: false,
    sameSite: 'Lax',
    ...more,
  });
  const jar = [
    cookie('lax'),
    cookie('open', { sameSite: 'None', secure: true }),
    cookie('host', { domain: 'cdn.test' }),
  ];
  const sent = (url, site) => cookieHeader(jar, { url, site, headers: {} }, 0);
  expect([
    sent('https://a.cdn.test/', 'https://cdn.test/'),
    sent('https://a.cdn.test/', 'https://films.test/'),
    sent('http://cdn.test/'),
    sent('https://notcdn.test/'),
  ]).toEqual(['lax=1; open=1', 'open=1', 'lax=1; host=1', '']);
});

test('the progress line has its fixed form, and copes with an unknown total', () => {
  const snapshot = {
    percent: 25.13,
    bytes: 216.05 * 2 ** 20,
    totalBytes: 860 * 2 ** 20,
    bytesPerSecond: 123.45e6 / 8,
    etaSeconds: 55,
  };
  const now = new Date(2026, 0, 1, 19, 29, 50);
  expect(progressLine(snapshot, now)).toBe(
    'Progress: 25.13% | 216.05MB / 860.00MB | Speed: 123.45 Mbps | ETA: 19:30:45 (55s remaining)',
  );
  expect(progressLine({ bytes: 0, bytesPerSecond: 0 }, now)).toBe(
    'Progress: -- | 0.00MB / unknown | Speed: 0.00 Mbps | ETA: unknown',
  );
  expect(progressBar(snapshot, now, 80)).toMatch(/^█+░+ 25\.13%.{0,56}$/);
});

test('speed is smoothed, events are throttled, and 100% waits for the end', () => {
  const clock = fakeClock();
  const tracker = new Tracker(clock);
  const events = [];
  tracker.on('progress', (snapshot) => events.push(snapshot)).begin(11_000);
  for (let step = 0; step < 1000; step++) {
    clock.time += 10;
    tracker.advance(step === 999 ? 1010 : 10);
  }
  expect(events).toHaveLength(100);
  expect(tracker.snapshot().bytesPerSecond).toBeGreaterThan(1000);
  expect(tracker.snapshot().bytesPerSecond).toBeLessThan(1500);
  expect(tracker.snapshot().percent).toBe(99.99);
  tracker.finish();
  expect(tracker.snapshot().percent).toBe(100);
});

test('a message cannot move the cursor', () => {
  const shown = [];
  new Display({ write: (text) => shown.push(text) }).say('a\x1b[2J\rb\u202ec');
  expect(shown).toEqual(['a [2J b c\n']);
});
