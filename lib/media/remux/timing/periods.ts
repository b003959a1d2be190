import type { FeedSegment } from '../feed';
import { type Extents, endOf, firstOf } from './extents';
import type { Window } from './trimmer';

/** With reordered frames and no edit list, a period's pictures all lie this much early or late. */
const EARLY_SECONDS = 0.1;
const LATE_SECONDS = 0.25;
/** A manifest rounds its total length, so this much beyond the last period is kept. */
const ROUNDED_END_SECONDS = 0.25;

/** What is added to a DASH segment's timestamps to give presentation time. */
const statedOffset = ({ period }: FeedSegment): number =>
  period ? period.startSeconds - period.offsetSeconds : Number.NaN;

/** The same, if its frames then lie about where the manifest lists it. Some packagers leave the offset out. */
export function presentationOffset(segment: FeedSegment, extents: Extents): number | undefined {
  const offset = statedOffset(segment);
  const error = firstOf(extents) + offset - segment.startSeconds;
  // A clip that was cut without re-encoding starts with a lead-in, at negative times.
  const isLeadIn =
    error < 0 && endOf(extents) + offset > segment.startSeconds - segment.durationSeconds && firstOf(extents) < 0;
  return isLeadIn || Math.abs(error) < Math.max(1.5, Math.min(segment.durationSeconds, 6)) ? offset : undefined;
}

/** Whether a period starts with the very segment that the one before ends with (DASH-IF period continuity). */
export function isListedTwice(earlier: FeedSegment | undefined, later: FeedSegment | undefined): boolean {
  return Boolean(
    earlier &&
      later &&
      earlier.discontinuity !== later.discontinuity &&
      earlier.request.url === later.request.url &&
      earlier.byteRange?.start === later.byteRange?.start &&
      Math.abs(statedOffset(earlier) - statedOffset(later)) < 0.002,
  );
}

/** What is shown of the period that a segment opens, in presentation time. */
export function periodWindow(segment: FeedSegment, extents: Extents): Window {
  const { startSeconds: start = 0, endSeconds: end = Infinity } = segment.period ?? {};
  const delay = (extents.get('video')?.first ?? Number.NaN) + statedOffset(segment) - start;
  const isDelayed = Math.abs(segment.startSeconds - start) < 0.002 && delay >= -EARLY_SECONDS && delay <= LATE_SECONDS;
  return isDelayed ? { start: start + Math.min(0, delay), end: end + delay } : { start, end };
}

/** Whether frames that reach to `reach` are all kept, though the last period ends at `end`. */
export const isRoundedEnd = (reach: number, end: number): boolean => reach - end <= ROUNDED_END_SECONDS;
