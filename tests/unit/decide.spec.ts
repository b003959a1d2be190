import { expect, test } from '@playwright/test';
import { decide } from '../../lib/video/recon/decide';
import { rankVideos } from '../../lib/video/recon/ranking/rank';
import { TIMINGS } from '../../lib/video/recon/timings';

function clip(name, more = {}) {
  const { width = 640, durationSeconds = 300 } = more;
  const src = `http://a.test/${name}.mp4`;
  const rect = { x: 0, y: 0, width, height: (width * 9) / 16 };
  const shown = { src, rect, alternatives: [], isShown: true, hasPlayed: true, hasControls: true, frame: 0, order: 0 };
  const renditions = [{ kind: 'file', hasVideo: true, height: 360, durationSeconds }];
  return {
    appearance: { ...shown, durationSeconds, identity: 'page', ...more },
    source: { request: { url: src }, aliases: [src], frame: 0, requestedBy: 'element', listings: [], renditions },
  };
}

/** Runs recon on a fake clock, against a page on which no press has any effect. */
function run(clips, { page, network, ...more } = {}) {
  const [appearances, sources] = [clips.map(({ appearance }) => appearance), clips.map(({ source }) => source)];
  const snapshot = {
    ...{ startedAt: 0, timeoutMs: 10_000, adWaitMs: 45_000, actedAt: -Infinity, pending: [], windings: new Map() },
    ranking: rankVideos({ appearances, sources }),
    appearances,
    sources,
    network: { open: [], isReading: false, lastNewsAt: 0, ...network },
    page: { lastChangeAt: 0, isInert: false, timers: [], hasInterval: false, ...page },
    tried: new Set(),
    ...more,
  };
  const actions = new Set();
  for (let now = 0; ; ) {
    const { phase, action, reason, isBehindAd } = decide(snapshot, now);
    expect(reason).toBeTruthy();
    if (action.type === 'finish') return { at: now, phase, actions: [...actions] };
    if (isBehindAd) snapshot.adSeenAt = now;
    if (action.type === 'conclude') snapshot.concludedAt = now;
    if (action.type === 'pass-ad') snapshot.actedAt = now;
    if (action.type === 'wind') {
      snapshot.windings.set(action.clip, { startedAt: now, movedAt: now });
      action.clip.ended = true;
    }
    if (action.type === 'wait') {
      now += TIMINGS.pollMs;
      snapshot.tried.clear();
    } else snapshot.tried.add(action.type);
    if (!/wait|probe-listed|reread-markup|read-menus/.test(action.type)) actions.add(action.type);
  }
}

test('a video that plays is taken once the page is quiet', () => {
  expect(run([clip('film')])).toEqual({ at: TIMINGS.quietMs, phase: 'settling', actions: ['press-larger'] });
});

test('a page with no script is not waited for', () => {
  expect(run([clip('film')], { page: { isInert: true } }).at).toBe(0);
  expect(run([], { page: { isInert: true } })).toMatchObject({ at: TIMINGS.quietMs, phase: 'starting' });
});

test('a page on which nothing plays is pressed, scrolled and pressed anywhere until time is up', () => {
  expect(run([])).toEqual({
    at: 10_000 - TIMINGS.reactionMs,
    phase: 'concluding',
    actions: ['press', 'scroll', 'press-anything', 'visit-slot', 'press-again', 'press-entry', 'conclude'],
  });
});

test('with a play selector, only a consent dialog and that button are pressed', () => {
  expect(run([], { hasSelectorToPress: true }).actions).toEqual(['press-consent', 'press-selector', 'conclude']);
});

test('a hopeless page ends at once, unless it has a video', () => {
  expect(run([], { isHopeless: true }).at).toBe(0);
  expect(run([clip('film')], { isHopeless: true }).phase).toBe('settling');
});

test('an ad extends the time limit, up to the limit for ads', () => {
  const ad = clip('spot', { isAd: true, durationSeconds: 30 });
  expect(run([ad])).toMatchObject({ at: 55_000, actions: ['pass-ad', 'conclude'] });
});

test('a short clip is wound forward, and the page is given time to follow it', () => {
  const short = () => clip('short', { durationSeconds: 15, mayBeFollowed: true });
  expect(run([short()])).toMatchObject({ at: TIMINGS.followMs, actions: ['wind', 'press-larger'] });
  expect(run([short()], { page: { timers: [{ dueAt: 1500 }] } }).at).toBe(1500 + TIMINGS.followMs);
});

test('a video in a sidebar is taken only after looking for another', () => {
  expect(run([clip('aside', { isAside: true })])).toMatchObject({
    at: TIMINGS.doubtMs,
    actions: ['press', 'scroll', 'press-anything', 'visit-slot', 'press-larger'],
  });
});

test('a timer is waited for if the video has no controls, unless it repeats', () => {
  const bare = [clip('bare', { hasControls: false, durationSeconds: 20 })];
  const endOf = (repeats) => run(bare, { page: { timers: [{ dueAt: 4000, repeats }] } }).at;
  expect([endOf(false), endOf(true)]).toEqual([4000 + TIMINGS.quietMs, TIMINGS.quietMs]);
});

test('a floating video is taken only after looking for another, and is not wound before that', () => {
  expect(run([clip('corner', { isFloating: true, durationSeconds: 15, mayBeFollowed: true })]).actions).toEqual([
    'press',
    'scroll',
    'press-anything',
    'visit-slot',
    'wind',
    'press-larger',
  ]);
});

test("beside a floating video, the page's own player is waited for until time is up", () => {
  const clips = [clip('corner', { isFloating: true }), clip('own', { hasPlayed: false, durationSeconds: 90 })];
  expect(run(clips).phase).toBe('concluding');
});

test('a late scroll past a floating video is given time, up to twice the limit', () => {
  const endOf = (scrolledAt) => run([clip('corner', { isFloating: true })], { scrolledAt, timeoutMs: 3000 }).at;
  expect([endOf(2800), endOf(60_000)]).toEqual([2800 + TIMINGS.reactionMs, 6000]);
});

test('a short clip with controls waits only for a timer that may replace it', () => {
  const endOf = (timer, durationSeconds = 15) =>
    run([clip('spot', { durationSeconds })], { page: { timers: [timer] } }).at;
  expect(endOf({ dueAt: 4000 })).toBe(TIMINGS.quietMs);
  expect(endOf({ dueAt: 15_000, changesSource: true })).toBe(15_000 + TIMINGS.quietMs);
  expect(endOf({ dueAt: 40_000, changesSource: true })).toBe(TIMINGS.quietMs);
  expect(endOf({ dueAt: 4000, changesSource: true }, 300)).toBe(TIMINGS.quietMs);
  expect(endOf({ dueAt: Infinity, repeats: true, changesSource: true })).toBe(15_000 + TIMINGS.timedFollowMs);
});

test('a request that is never answered stops counting', () => {
  expect(run([clip('film')], { network: { open: [{ since: 0 }] } }).at).toBe(TIMINGS.reactionMs);
});
