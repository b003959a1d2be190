import { expect, test } from '@playwright/test';
import { LongLineController } from '../../lib/video/takeover/pieces/long-line';
import { chooseTail } from '../../lib/video/takeover/pieces/steal';
import { RoundTrips } from '../../lib/web/lanes/connections';

const ROUND_TRIP_MS = 80;

/** Each connection doubles its rate every round trip after its handshakes, up to its cap. Rates are in bytes a millisecond. */
function simulate({ bytes, lineRate = 25_000, connectionRate = Infinity, playerUntilMs = 0 }) {
  let left = bytes;
  const controller = new LongLineController(16, ROUND_TRIP_MS, () => left);
  const openedAt = [-3 * ROUND_TRIP_MS];
  const counts = [1];
  const changedAt = [0];
  let now = 0;
  for (; left > 0; now += 10) {
    while (openedAt.length < controller.connections) openedAt.push(now);
    openedAt.length = controller.connections;
    const rates = openedAt
      .map((at) => (now - at) / ROUND_TRIP_MS - 3)
      .map((rounds) => (rounds < 0 ? 0 : Math.min(connectionRate, (14_600 / ROUND_TRIP_MS) * 2 ** rounds)));
    const arrived =
      10 *
      Math.min(
        now < playerUntilMs ? lineRate / 2 : lineRate,
        rates.reduce((sum, rate) => sum + rate),
      );
    left -= arrived;
    controller.noteBytes(arrived, now);
    if (now % 50 === 0) controller.review(now);
    if (counts.at(-1) === controller.connections) continue;
    counts.push(controller.connections);
    changedAt.push(now);
  }
  return { counts, changedAt, ms: now };
}

test('a clip never gets a second connection', () => {
  expect(simulate({ bytes: 10e6 }).counts).toEqual([1]);
});

test('where one connection fills the line, more are tried once and let go', () => {
  expect(simulate({ bytes: 192e6 }).counts).toEqual([1, 4, 1]);
});

test('where each connection is capped, all are soon in use', () => {
  const { counts, ms } = simulate({ bytes: 192e6, connectionRate: 1000 });
  expect(counts).toEqual([1, 4, 16]);
  expect(ms).toBeLessThan(192e6 / 16_000 + 2500);
});

test('connections are added only until the line is full', () => {
  expect(simulate({ bytes: 192e6, connectionRate: 10_000 }).counts).toEqual([1, 4, 16, 4]);
});

test('a player that leaves the line as a trial begins does not make the trial a success', () => {
  const [, playerUntilMs] = simulate({ bytes: 192e6, playerUntilMs: Infinity }).changedAt;
  expect(simulate({ bytes: 192e6, playerUntilMs }).counts).toEqual([1, 4, 1]);
});

test('a piece is not split for being slow while its connection warms up', () => {
  const piece = {
    job: { ranged: true },
    position: 16e3,
    end: 1e6,
    attempt: { startedAt: 0, receivedBytes: 16e3, newBytes: 16e3 },
  };
  const tailAt = (now) => chooseTail([piece], 6000, now, { worthMs: 10 * ROUND_TRIP_MS });
  expect(tailAt(5 * ROUND_TRIP_MS)).toBeUndefined();
  expect(tailAt(11 * ROUND_TRIP_MS)?.piece).toBe(piece);
});

test('a busy process neither makes a near server far, nor a far one nearer', () => {
  const url = new URL('https://example.test:8443/film.mp4');
  const roundTripAfter = (idleMs, responseMs) => {
    const trips = new RoundTrips();
    trips.noteAtLeast(url, idleMs);
    trips.noteAtMost(url, responseMs);
    return trips.to(url);
  };
  expect(roundTripAfter(1, 200)).toBeUndefined();
  expect(roundTripAfter(35, 85)).toBe(85);
  expect(roundTripAfter(20, 2000)).toBe(60);
});
