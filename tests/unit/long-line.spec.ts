import { expect, test } from '@playwright/test';
import { LongLineController } from '../../lib/takeover/long-line';

const ROUND_TRIP_MS = 80;

/** Each connection doubles its rate every round trip after its handshakes, up to its cap. Rates are in bytes a millisecond. */
function simulate({ bytes, lineRate = 25_000, connectionRate = Infinity }) {
  let left = bytes;
  const controller = new LongLineController(16, ROUND_TRIP_MS, () => left);
  const openedAt = [-3 * ROUND_TRIP_MS];
  const counts = [1];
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
        lineRate,
        rates.reduce((sum, rate) => sum + rate),
      );
    left -= arrived;
    controller.noteBytes(arrived, now);
    if (now % 50 === 0) controller.review(now);
    if (counts.at(-1) !== controller.connections) counts.push(controller.connections);
  }
  return { counts, ms: now };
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
