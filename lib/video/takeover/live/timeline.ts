import { duration } from '../../../base/text/units';
import type { Period } from '../../../media/remux/feed';
import type { Resource, Segment, Track } from '../../plan/types';
import type { LoggedSegment } from './logged-segments';
import { RestartDetector } from './restart';

/** A longer leap is new numbering or a new clock, and is not kept as a gap. */
const MAX_GAP_SECONDS = 600;
const DISCONTINUITIES_PER_RESTART = 1_000_000;

type Placed = Pick<Segment, 'startSeconds' | 'durationSeconds' | 'livePosition' | 'dateMs' | 'isText'>;

interface TrackState {
  detector: RestartDetector;
  restarts: number;
  /** The last segment that was placed, on the recording's time line. */
  last?: Placed;
  /** The latest listing, and what moves its times onto the recording's. */
  listed: Segment[];
  shift: number;
}

export const endOf = (segment: Placed | undefined): number =>
  segment ? segment.startSeconds + segment.durationSeconds : 0;

/** An encoder that restarts uses its numbers again. No live segment's absence is a failure. */
function withId(segment: Segment, restarts: number): Segment {
  const own = <One extends Resource>(one: One): One => ({
    ...one,
    id: restarts ? `${one.id}-r${restarts}` : one.id,
    optional: true,
  });
  return { ...own(segment), init: segment.init && own(segment.init) };
}

/** The time of day, in seconds, of a listing's zero. */
function dateOrigin(listed: Segment[]): number | undefined {
  const dated = listed.findLast(({ dateMs }) => dateMs);
  return dated?.dateMs && dated.dateMs / 1000 - dated.startSeconds;
}

/** What moves a listing's times onto those of the main track's listing. */
function offsetTo(main: Segment[], listed: Segment[]): number {
  const last = listed.at(-1);
  if (!last || last.period) return 0;
  const byEdge = endOf(main.at(-1)) - endOf(last);
  const byDate = (dateOrigin(listed) ?? Number.NaN) - (dateOrigin(main) ?? Number.NaN);
  if (Math.abs(byDate - byEdge) < MAX_GAP_SECONDS) return byDate;
  // Two playlists are not published at one instant. Where their numbers nearly agree with the edge, they are the finer measure.
  const position = Math.min(last.livePosition.start, main.at(-1)?.livePosition.start ?? 0);
  const [theirs, own] = [main, listed].map((all) =>
    all.findLast(({ livePosition }) => livePosition.start === position),
  );
  if (!theirs || !own || Math.abs(theirs.durationSeconds - own.durationSeconds) > own.durationSeconds / 4)
    return byEdge;
  const byNumber = theirs.startSeconds - own.startSeconds;
  return Math.abs(byNumber - byEdge) < 2.5 * own.durationSeconds ? byNumber : byEdge;
}

/** The shift by which a reloaded listing goes on from `last`. */
function shiftAfter(last: Placed, shift: number, listed: Segment[], next: Segment): number {
  if (next.period) return shift;
  const same = listed.findLast(({ livePosition }) => livePosition.start === last.livePosition.start);
  if (same) return last.startSeconds - same.startSeconds;
  const missing = next.livePosition.start - last.livePosition.end;
  const byDate = ((next.dateMs ?? Number.NaN) - (last.dateMs ?? Number.NaN)) / 1000 - last.durationSeconds;
  const gap = missing && byDate >= 0 ? byDate : missing * last.durationSeconds;
  return endOf(last) + gap - next.startSeconds;
}

/** Puts the tracks of a live stream on one time line, whose zero is the start of the main track's first segment. */
export class LiveTimeline {
  private readonly states: TrackState[] = [];
  private readonly warn: (message: string) => void;

  /** `earlier` has the last segment of each track of an interrupted recording that goes on. */
  constructor(warn: (message: string) => void, earlier: (LoggedSegment | undefined)[] = []) {
    this.warn = warn;
    for (const [index, last] of earlier.entries())
      if (last)
        this.states[index] = {
          detector: new RestartDetector(),
          listed: [],
          last,
          restarts: last.restarts,
          shift: last.shift,
        };
  }

  /** What a later run needs to go on from a track's latest segments. */
  placeOf(track: number): Pick<LoggedSegment, 'track' | 'shift' | 'restarts'> {
    const { shift = 0, restarts = 0 } = this.states[track] ?? {};
    return { track, shift, restarts };
  }

  /** All that a manifest lists, under the ids that `advance` gives. */
  named(tracks: Track[]): Segment[] {
    return tracks.flatMap(({ segments }, track) => segments.map((one) => withId(one, this.placeOf(track).restarts)));
  }

  /** The segments of each track that no earlier manifest listed. */
  advance(tracks: Track[]): Segment[][] {
    return tracks.map(({ segments }, index) => {
      this.states[index] ??= { detector: new RestartDetector(), restarts: 0, listed: [], shift: 0 };
      const state = this.states[index];
      const [main = state] = this.states;
      if (!segments.length || (state !== main && !main.last)) return [];
      const hasRestarted = state.detector.hasRestarted(segments);
      const fresh = state.last && !hasRestarted ? this.goOn(state, state.last, segments, main) : undefined;
      return this.place(state, fresh ?? this.begin(state, segments, main));
    });
  }

  /** Undefined where the listing has leapt too far to be the same run. */
  private goOn(state: TrackState, last: Placed, listed: Segment[], main: TrackState): Segment[] | undefined {
    const fresh = listed.filter(({ livePosition }) => livePosition.start > last.livePosition.start);
    const next = fresh[0] ?? listed.find(({ livePosition }) => livePosition.start === last.livePosition.start);
    if (!next) return [];
    const shift = shiftAfter(last, state.shift, listed, next);
    if (next.startSeconds + shift - endOf(last) > MAX_GAP_SECONDS) return undefined;
    if (fresh.length === listed.length && next.livePosition.start - last.livePosition.end >= 0.1 && !next.isText) {
      const what = state === main ? 'live stream' : "live stream's sound";
      this.warn(`The ${what} skipped ahead, so there is a gap after ${duration(endOf(last))}.`);
    }
    Object.assign(state, { listed, shift });
    return fresh;
  }

  /** A track's first listing, or its first since a restart. */
  private begin(state: TrackState, listed: Segment[], main: TrackState): Segment[] {
    const { last } = state;
    state.restarts = last ? state.restarts + 1 : main.restarts;
    state.listed = listed;
    if (state === main && last)
      this.warn(`The live stream started again after ${duration(endOf(last))}, so some of it may be missing there.`);
    // Playlists are not reloaded at one instant, so the sound may have restarted first.
    const ahead =
      state === main &&
      last &&
      this.states.find((one) => one !== main && one.restarts === main.restarts && !one.last?.isText);
    if (ahead) {
      state.shift = Math.max(
        ahead.shift - offsetTo(listed, ahead.listed),
        endOf(last) - (listed[0]?.startSeconds ?? 0),
      );
      return listed;
    }
    if (state === main || state.restarts !== main.restarts) {
      const ends = (state === main ? this.states : [state]).map((one) => (one.last?.isText ? 0 : endOf(one.last)));
      state.shift = Math.max(...ends) - (listed[0]?.startSeconds ?? 0);
      return listed;
    }
    state.shift = main.shift + offsetTo(main.listed, listed);
    // What is well before the picture is left out. One segment is spared, as the live edge is no more exact than that.
    return listed.filter((segment) => endOf(segment) + state.shift + segment.durationSeconds > endOf(last));
  }

  private place(state: TrackState, fresh: Segment[]): Segment[] {
    const { shift, restarts } = state;
    const periods = new Map<Period, Period>();
    const placed = fresh.map((segment): Segment => {
      const { period, startSeconds, discontinuity } = segment;
      if (period && !periods.has(period))
        periods.set(period, {
          ...period,
          startSeconds: period.startSeconds + shift,
          endSeconds: period.endSeconds + shift,
        });
      return {
        ...withId(segment, restarts),
        startSeconds: startSeconds + shift,
        discontinuity: discontinuity + restarts * DISCONTINUITIES_PER_RESTART,
        period: period && periods.get(period),
      };
    });
    state.last = placed.at(-1) ?? state.last;
    return placed;
  }
}
