import { expect, test } from '@playwright/test';
import { InOrder, Turns } from '../../lib/video/playlist/turns';

/** Asks for `count` turns. Gives those that have begun, by number, each with its end. */
function crowd(turns, count) {
  const begun = new Map();
  for (let number = 1; number <= count; number++) turns.take().then((end) => begun.set(number, end));
  return begun;
}
const settled = () => new Promise(setImmediate);

test('a few pages run at once, in order, and one at a time once narrowed', async () => {
  const turns = new Turns(3, 16);
  const begun = crowd(turns, 6);
  await settled();
  expect([[...begun.keys()], turns.sharers()]).toEqual([[1, 2, 3], 3]);
  turns.narrow();
  for (const number of [1, 2]) begun.get(number)();
  await settled();
  expect(begun.size).toBe(3);
  begun.get(3)();
  await settled();
  expect([begun.size, turns.sharers()]).toEqual([4, 1]);
});

test('there are no more pages than connections', async () => {
  const begun = crowd(new Turns(3, 2), 6);
  await settled();
  expect(begun.size).toBe(2);
});

test('a turn alone waits for those that run, and comes before those that wait', async () => {
  const turns = new Turns(2, 16);
  const begun = crowd(turns, 4);
  turns.take(true).then((end) => begun.set('alone', end));
  for (const key of [1, 2, 'alone']) {
    await settled();
    expect(begun.has(3)).toBe(false);
    begun.get(key)();
  }
  await settled();
  expect([...begun.keys()]).toEqual([1, 2, 'alone', 3, 4]);
});

test('results and archive lines keep their order, however the pages end', () => {
  const [order, told] = [new InOrder(), []];
  const taking = { report: (result) => told.push(result), archive: { has: () => false, add: (key) => told.push(key) } };
  const places = [0, 1, 2].map(() => order.next(taking));
  for (const index of [2, 0, 1]) {
    places[index].archive.add(`line ${index}`);
    places[index].report(`result ${index}`);
    places[index].end();
  }
  expect(told).toEqual(['line 0', 'result 0', 'line 1', 'result 1', 'line 2', 'result 2']);
});
