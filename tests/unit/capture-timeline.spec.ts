import { expect, test } from '@playwright/test';
import fc from 'fast-check';
import { describeGap, findGaps } from '../../lib/video/sources/capture/gaps';
import { Runs } from '../../lib/video/sources/capture/runs';

const piece = { offset: 0, window: [0] };
const stretch = (start, end, height = 360, startsWithKey = true) => ({
  ...{ piece, kind: 'video', start, end, startsWithKey, height, width: height },
  ...{ lastStart: end - 0.04, keyStart: startsWithKey ? start : undefined, stepSeconds: 0.04 },
});

function runsOf(stretches) {
  const runs = new Runs();
  for (const one of stretches) runs.add(one);
  return runs;
}

test('segments of two qualities in any order and number give one timeline, with a gap just where none came', () => {
  const appends = fc.array(fc.tuple(fc.nat(11), fc.constantFrom(360, 720)), { minLength: 1, maxLength: 60 });
  fc.assert(
    fc.property(appends, (list) => {
      const runs = runsOf(list.map(([index, height]) => stretch(2 * index, 2 * index + 2, height)));
      const indexes = [...new Set(list.map(([index]) => index))].sort((a, b) => a - b);
      const bestAt = (index) => Math.max(...list.filter(([other]) => other === index).map(([, height]) => height));
      expect(runs.choose().map(({ start, stretches }) => [start, stretches[0].height])).toEqual(
        indexes.map((index) => [2 * index, bestAt(index)]),
      );
      const gaps = findGaps(new Map([['video', runs.covered]]), 24);
      expect(gaps.reduce((sum, { start, end }) => sum + end - start, 0)).toBe(24 - 2 * indexes.length);
    }),
    { seed: 17, numRuns: 300 },
  );
});

test('qualities whose segments start at different times are joined at a key frame', () => {
  const runs = runsOf([stretch(0, 4), stretch(4, 8), stretch(6, 9, 720), stretch(9, 12, 720)]);
  expect(runs.choose().map(({ start }) => start)).toEqual([0, 4, 6, 9]);
});

test('frames that follow no key frame cover nothing', () => {
  const runs = runsOf([stretch(0, 1), stretch(1, 2, 360, false), stretch(3, 4, 360, false), stretch(4, 5)]);
  expect(runs.covered).toEqual([
    { start: 0, end: 2 },
    { start: 4, end: 5 },
  ]);
});

for (const [name, video, audio, stated, expected] of [
  ['a timeline that starts late and holds the stated length', [[10, 100]], [[10, 100]], 90, []],
  ['a missing start', [[30, 90]], [[30, 90]], 90, ['everything from 0.0 s to 30.0 s']],
  ['sound that stops halfway', [[0, 90]], [[0, 45]], 90, ['the sound from 45.0 s to 90.0 s']],
  ['sound that ends a little early', [[0, 90]], [[0, 87]], 90, ['slight: the sound from 87.0 s to 90.0 s']],
]) {
  test(`the gaps of ${name}`, () => {
    const intervals = (pairs) => pairs.map(([start, end]) => ({ start, end }));
    const gaps = findGaps(new Map(Object.entries({ video: intervals(video), audio: intervals(audio) })), stated);
    expect(gaps.map((gap) => (gap.isSlight ? 'slight: ' : '') + describeGap(gap))).toEqual(expected);
  });
}
