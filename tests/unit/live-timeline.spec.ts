import { expect, test } from '@playwright/test';
import type { Segment, Track } from '../../lib/video/plan/types';
import { LiveTimeline } from '../../lib/video/takeover/live/timeline';

/** A window of two-second segments, whose times start at 0 as an HLS plan's do. */
function listing(from: number, to: number, more: (number: number) => Partial<Segment> = () => ({})): Track {
  const segments = Array.from({ length: to - from }, (_, index): Segment => {
    const number = from + index;
    const place = { index, startSeconds: 2 * index, durationSeconds: 2, discontinuity: 0 };
    const request = { url: `http://localhost/${number}.ts`, headers: {} };
    return { id: `${number}`, request, livePosition: { start: number, end: number + 1 }, ...place, ...more(number) };
  });
  return { role: 'main', segments, slackSeconds: 0 };
}

const startsOf = (tracks: Segment[][]): number[][] => tracks.map((all) => all.map(({ startSeconds }) => startSeconds));
const timeline = (): LiveTimeline => new LiveTimeline(() => {});

test('windows with unrelated numbers are lined up at the live edge', () => {
  expect(startsOf(timeline().advance([listing(10, 14), listing(70, 72)]))).toEqual([
    [0, 2, 4, 6],
    [4, 6],
  ]);
});

test('a playlist that is one segment late is placed by its numbers', () => {
  expect(startsOf(timeline().advance([listing(10, 14), listing(11, 13)]))[1]).toEqual([2, 4]);
});

test('dates come before the live edge', () => {
  const dated = (zero: number) => (number: number) => ({ dateMs: 1e12 + 2000 * (number - zero) });
  expect(startsOf(timeline().advance([listing(10, 16, dated(10)), listing(70, 72, dated(69))]))[1]).toEqual([2, 4]);
});

test('DASH tracks keep their presentation times, and their periods move with them', () => {
  const period = { startSeconds: 0, endSeconds: 100, offsetSeconds: 7 };
  const timed = (number: number) => ({ startSeconds: 2 * number, period });
  const placed = timeline().advance([listing(10, 14, timed), listing(0, 12, timed)]);
  expect(startsOf(placed)[1]).toEqual([-2, 0, 2]);
  expect(placed[1][0].period).toEqual({ startSeconds: -20, endSeconds: 80, offsetSeconds: 7 });
});

test('a track that skips ahead keeps its place', () => {
  const live = timeline();
  live.advance([listing(10, 12), listing(10, 12)]);
  expect(startsOf(live.advance([listing(11, 15), listing(14, 15)]))).toEqual([[4, 6, 8], [8]]);
});

test('an encoder that starts again under the same names is followed once its playlist grows', () => {
  const live = timeline();
  live.advance([listing(0, 6)]);
  expect(live.advance([listing(0, 1)])).toEqual([[]]);
  expect(live.advance([listing(0, 2)])[0].map(({ id, startSeconds }) => [id, startSeconds])).toEqual([
    ['0-r1', 12],
    ['1-r1', 14],
  ]);
});
