import { ReeltakeError, throwIfBug } from '../errors';
import type { Reader } from '../http/reader';
import { KIB } from '../limits';
import { loaderOf } from '../manifest/load';
import { bufferSource } from '../media/byte-source';
import { probeMedia } from '../media/probe';
import { plainSegment } from '../media/segment';
import { spanWithin } from '../plan/ranges';
import { plannedSeconds, planStream } from '../plan/stream';
import { numberCandidates } from '../survey/renditions';
import type { Candidate, Survey } from '../survey/types';

const HEAD_BYTES = 188 * KIB;
const MOST_MEASURED = 8;

async function measure(candidate: Candidate, reader: Reader, now: () => number): Promise<void> {
  const plan = await planStream(candidate, { wantsSubtitles: () => false }, loaderOf(candidate, reader), now);
  const segments = plan.tracks[0]?.segments ?? [];
  candidate.live = plan.reloadMs !== undefined;
  if (!candidate.live) candidate.durationSeconds ??= plannedSeconds(segments);
  const [first] = segments;
  if (candidate.height || !candidate.hasVideo || !first || (first.init ?? first).key) return;
  const head = first.init ?? first;
  const { bytes } = await reader.slice(head.request, spanWithin(head, HEAD_BYTES));
  const { source } = await plainSegment(bufferSource(bytes));
  const facts = await probeMedia(source);
  if (!facts || !candidate.stream) return;
  Object.assign(candidate, { width: facts.width, height: facts.height, hasVideo: facts.hasVideo });
  candidate.stream.measured = true;
}

/** Measuring may fail on one run and work on the next, so what resume goes by must not depend on it. */
export function asStated(candidate: Candidate): Candidate {
  return candidate.stream?.measured ? { ...candidate, width: undefined, height: undefined, hasVideo: true } : candidate;
}

/** A playlist need not state its picture size, and a master does not state its length. Its first segment does. */
export async function measureStreams(survey: Survey, reader: Reader, now: () => number): Promise<Survey> {
  const own = survey.candidates.filter(({ video }) => video === 1);
  const lacksFacts = (one: Candidate): boolean =>
    (one.hasVideo && !one.height) || (one === survey.best && !one.durationSeconds && !one.live);
  const unknown = own.filter((one) => one.kind === 'hls' && !one.problem && lacksFacts(one)).slice(0, MOST_MEASURED);
  if (!unknown.length) return survey;
  // Whatever fails here is met again, with retries, by the download.
  const outcomes = await Promise.allSettled(unknown.map((one) => measure(one, reader.with({ retries: 0 }), now)));
  reader.signal.throwIfAborted();
  for (const { reason } of outcomes.filter((outcome) => outcome.status === 'rejected')) {
    throwIfBug(reason);
    if (reason instanceof ReeltakeError && reason.code === 'drm') throw reason;
  }
  // One variant of unknown size must not lose to a lesser one that could be measured.
  const isComparable = unknown.every(({ hasVideo, height }) => height || !hasVideo);
  const ordered = isComparable ? numberCandidates(own, 1) : own;
  const [best = survey.best] = ordered;
  return { ...survey, best, candidates: [...ordered, ...survey.candidates.slice(own.length)] };
}
