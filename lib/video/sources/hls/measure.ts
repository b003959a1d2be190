import { bufferSource } from '../../../base/bytes/byte-source';
import { ReeltakeError, throwIfBug } from '../../../base/errors';
import { KIB } from '../../../base/limits';
import { probeMedia } from '../../../media/probe';
import { plainSegment } from '../../../media/segment';
import type { Reader } from '../../../web/http/reader';
import { loaderOf } from '../../manifest/load';
import { spanWithin } from '../../plan/ranges';
import { plannedSeconds } from '../../plan/stream';
import { numberCandidates } from '../../survey/renditions';
import type { Candidate, CandidateOf, StreamSource, Survey } from '../../survey/types';
import { isOfMainVideo } from '../../survey/videos';
import { planHls } from './plan';

const HEAD_BYTES = 188 * KIB;
const MAX_MEASURED = 8;

const isHls = (candidate: Candidate): candidate is CandidateOf<StreamSource> => candidate.source.type === 'hls';

async function measure(candidate: CandidateOf<StreamSource>, reader: Reader, date: () => number): Promise<void> {
  const plan = await planHls(candidate, {
    choice: { wantsSubtitles: () => false },
    load: loaderOf(candidate, reader),
    date,
  });
  const segments = plan.tracks[0]?.segments ?? [];
  candidate.live = plan.reloadMs !== undefined;
  if (!candidate.live && segments.length) candidate.durationSeconds ??= plannedSeconds(segments);
  const [first] = segments;
  if (candidate.height || !candidate.hasVideo || !first || (first.init ?? first).key) return;
  const head = first.init ?? first;
  const { bytes } = await reader.slice(head.request, spanWithin(head, HEAD_BYTES));
  const { source } = await plainSegment(bufferSource(bytes));
  const facts = await probeMedia(source);
  if (!facts) return;
  Object.assign(candidate, { width: facts.width, height: facts.height, hasVideo: facts.hasVideo });
  candidate.source.measured = true;
}

/** A playlist need not state its picture size, and a master does not state its length. Its first segment does. */
export async function measureStreams(survey: Survey, reader: Reader, date: () => number): Promise<Survey> {
  const own = survey.candidates.filter(isOfMainVideo);
  const lacksFacts = (one: Candidate): boolean =>
    (one.hasVideo && !one.height) || (one === survey.best && !one.durationSeconds && !one.live);
  const unknown = own
    .filter(isHls)
    .filter((one) => !one.problem && lacksFacts(one))
    .slice(0, MAX_MEASURED);
  if (!unknown.length) return survey;
  // Whatever fails here is met again, with retries, by the download.
  const outcomes = await Promise.allSettled(unknown.map((one) => measure(one, reader.with({ retries: 0 }), date)));
  reader.signal.throwIfAborted();
  for (const { reason } of outcomes.filter((outcome) => outcome.status === 'rejected')) {
    throwIfBug(reason);
    if (reason instanceof ReeltakeError && reason.code === 'drm') throw reason;
  }
  // If any variant could not be measured, the order is kept: it may be the largest.
  const isComparable = unknown.every(({ hasVideo, height }) => height || !hasVideo);
  const ordered = isComparable ? numberCandidates(own, 1) : own;
  const [best = survey.best] = ordered;
  return { ...survey, best, candidates: [...ordered, ...survey.candidates.slice(own.length)] };
}
