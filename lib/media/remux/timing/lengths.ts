import { ReeltakeError } from '../../../base/errors';
import { displayUrl } from '../../../base/text/printable';
import type { FeedSegment, FeedTrack } from '../feed';

export class DamagedStreamError extends ReeltakeError {
  constructor(problem: string) {
    super('incomplete', `The stream is not whole: ${problem}. Try again later, or try another rendition (-F, -f).`);
  }
}

/** What a track's segments really held. */
export interface Tally {
  heldSeconds: Map<FeedSegment, number>;
  /** Segments that are not expected to hold anything: they do not exist, or were read under another period. */
  skipped: Set<FeedSegment>;
  /** Segments whose bytes end inside a frame. */
  cut: Set<FeedSegment>;
  /** Segments that a hole in the timestamps shows to lack frames. */
  short: FeedSegment[];
  /** How often timestamps started again with no mark in the manifest. */
  restarts: number;
}

/** A playlist may give any segment the usual duration, or a round ten seconds. */
const USUAL_SEGMENT_SECONDS = 10;

/** A live track is saved as it is, so what it lacks is only told. */
export function liveDamageWarning(
  { segments }: FeedTrack,
  { heldSeconds, skipped, cut, short }: Tally,
): string | undefined {
  const isDamaged = (segment: FeedSegment): boolean =>
    (cut.has(segment) || !heldSeconds.has(segment)) && segment.durationSeconds - (heldSeconds.get(segment) ?? 0) > 0.5;
  const damaged = [...new Set([...short, ...segments.filter((one) => !skipped.has(one) && isDamaged(one))])];
  const first = damaged.reduce((least, { startSeconds }) => Math.min(least, startSeconds), Infinity);
  return damaged.length
    ? `${damaged.length} of the live segments came damaged, so the file has a gap from about ${Math.round(first)} s.`
    : undefined;
}

/**
 * Holds a track against its manifest. Holes between segments show in the timestamps, so what is left to doubt is a
 * segment that ends a run of them: it may be cut, or its duration overstated. Returns a warning, or throws.
 */
export function checkLength(
  { role, segments, slackSeconds }: FeedTrack,
  tally: Tally,
  isMeasured: boolean,
): string | undefined {
  const { heldSeconds, skipped, cut, restarts } = tally;
  const expected = segments.filter((segment) => !skipped.has(segment));
  const shortfallOf = (segment: FeedSegment): number => segment.durationSeconds - (heldSeconds.get(segment) ?? 0);
  const empty = expected.find((segment) => !heldSeconds.has(segment) && shortfallOf(segment) > 0.5 + slackSeconds);
  if (empty && (isMeasured || (role === 'main' && empty !== expected.at(-1))))
    throw new DamagedStreamError(`${displayUrl(empty.request.url)} holds no frames`);

  const planned = expected.reduce((sum, { durationSeconds }) => sum + durationSeconds, 0);
  const held = [...heldSeconds.values()].reduce((sum, seconds) => sum + seconds, 0);
  const allowed = 0.5 + planned / 100 + slackSeconds;
  const lengths = `${role} track lasts ${held.toFixed(1)} s, and the manifest says ${planned.toFixed(1)} s`;
  // A server that answers each segment with the same long file shows as both.
  if (planned && (restarts || isMeasured) && held - planned > allowed + 1 + planned / 10)
    throw new DamagedStreamError(`its ${lengths}`);
  const last = expected.at(-1);
  if (last && cut.has(last) && Math.min(shortfallOf(last), planned - held) > 0.5)
    throw new DamagedStreamError(`${displayUrl(last.request.url)} ends inside a frame, and its ${lengths}`);
  if (planned - held <= allowed) return undefined;
  const longest = [...heldSeconds.values()].reduce((most, seconds) => Math.max(most, seconds), 0);
  const usual = Math.max(USUAL_SEGMENT_SECONDS, expected.length > 1 ? longest : 0);
  const isCut = (segment: FeedSegment): boolean => shortfallOf(segment) > (cut.has(segment) ? 0.5 : usual);
  if (isMeasured || expected.some(isCut)) throw new DamagedStreamError(`its ${lengths}`);
  return `The stream's ${lengths}. Its timestamps show no hole, so either the manifest overstates it or its end is missing.`;
}
