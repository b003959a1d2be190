import { childScope } from '../../../base/abort';
import type { ReeltakeError } from '../../../base/errors';
import { throwIfBug } from '../../../base/errors';
import { duration } from '../../../base/text/units';
import { demuxTrack } from '../../../media/remux/demux';
import { CannotRemuxError, NoFramesError } from '../../../media/remux/packets';
import { verifyFile } from '../../../media/verify';
import type { LaneName } from '../../../web/http/types';
import type { StreamPlan } from '../../plan/types';
import type { Draft, SaveJob } from '../../save/job';
import { withSuffix } from '../../save/names/name';
import { publishBytes } from '../../save/names/publish';
import { subtitleSuffix } from '../../save/sidecars';
import { LiveDownload } from '../../takeover/live/download';
import { followLive } from '../../takeover/live/follow';
import type { LiveLog } from '../../takeover/live/log';
import { LoggedFeed, loggedTracksOf } from '../../takeover/live/logged-segments';
import { endWarning } from '../../takeover/live/outage';
import { goesOnFrom } from '../../takeover/live/same-broadcast';
import { endOf } from '../../takeover/live/timeline';
import { announceLive, passOnWarnings, remuxFor } from '../remux-job';
import type { Salvager } from '../source';
import { StreamAccess } from './access';
import { streamTags } from './fetch';
import { publishTracks } from './keep-tracks';
import type { Protocol } from './protocol';
import type { StreamPart } from './stream-part';
import { readSubtitles } from './subtitles';

/** A live segment is soon given up, and then asked for again at each reload. */
const RETRIES_IN_ROUND = 2;
/** With more, the wait for the file needs a word. */
const MANY_SEGMENTS = 300;

/** Throws CannotRemuxError for a codec that we cannot copy, while there is still time to take another rendition. */
async function tryFirstSegment(log: LiveLog): Promise<void> {
  const feed = new LoggedFeed(log);
  const [main] = feed.tracks;
  for await (const _batch of main ? demuxTrack(feed.segmentsOf(main), main) : []) return;
}

function warnOfEnd(job: SaveJob, { lostAtEnd, edge }: LiveDownload, failure: ReeltakeError | undefined): void {
  if (failure) job.warn(endWarning(failure));
  // A stream that stopped growing has been warned of already.
  else if (lostAtEnd && !edge.hasStoppedWaiting && !job.session.signal.aborted)
    job.warn(`${lostAtEnd} of the last live segments never came, so the file ends early.`);
}

/** Records until the stream ends or is stopped. Throws only if there is nothing to save. */
async function record(job: SaveJob, protocol: Protocol, plan: StreamPlan, log: LiveLog): Promise<LaneName | undefined> {
  const { session, takeover, transfer } = job;
  const live = session.plugin.beginLive?.();
  // Ctrl-C ends a live recording well, so its requests have a signal of their own.
  const scope = childScope();
  const reader = job.reader.with({ retries: Math.min(transfer.retries, RETRIES_IN_ROUND) }, scope.signal);
  const access = new StreamAccess(job, protocol, plan, reader);
  const download = new LiveDownload(plan, log, {
    ...access.takeover(''),
    rounds: transfer.retries / RETRIES_IN_ROUND,
    onFirst: job.hasFallback ? () => tryFirstSegment(log) : undefined,
  });
  if (download.earlier[0])
    takeover.progress.notice(`Going on from an interrupted recording of ${duration(endOf(download.earlier[0]))}.`);
  announceLive(job);
  const failure = await followLive(download, plan, {
    reload: (isStalled) => access.reload(isStalled),
    seconds: job.choice.durationSeconds,
    counts: live?.limits,
    stop: session.signal,
    outageWaitMs: takeover.outageWaitMs,
    clock: reader.policy.clock,
    notice: (message) => takeover.progress.notice(message),
    warn: job.warn,
  }).finally(() => scope.abort());
  const { newest } = download.edge;
  if (newest[0] === undefined || failure instanceof CannotRemuxError || failure?.code === 'replay-miss') {
    // Another rendition or lane gets the same moments.
    log.remove();
    throw failure ?? download.losses.error ?? new NoFramesError();
  }
  const hasEnded = !failure && !session.signal.aborted;
  live?.end?.(download.listed.map((count, track) => (hasEnded ? count : (newest[track] ?? -1) + 1)));
  warnOfEnd(job, download, failure);
  for (const warning of download.warnings) job.warn(warning);
  return download.lane;
}

/** Records a live stream into a log, and then makes the file of that, as a later run would after a kill. */
export async function fetchLive(
  job: SaveJob,
  protocol: Protocol,
  seen: StreamPlan,
  wanted: StreamPart,
): Promise<Draft> {
  const isStale = seen.isLowLatency && job.survey.viewing;
  const plan =
    (isStale && (await new StreamAccess(job, protocol, seen, job.reader).reload(false).catch(throwIfBug))) || seen;
  for (const warning of plan.warnings) job.warn(warning);
  // A recording of the download must hold all of the file.
  const goesOn = job.session.plugin.beginLive ? undefined : (earlier: LiveLog) => goesOnFrom(earlier, plan, job.reader);
  const log = await job.openLog({ kind: 'segments', details: loggedTracksOf(plan) }, goesOn);
  const lane = await record(job, protocol, plan, log);
  const [feed, { part }] = [new LoggedFeed(log), job.work];
  if ((feed.tracks[0]?.segments.length ?? 0) > MANY_SEGMENTS)
    job.takeover.progress.notice('The recording has ended. Making its file.');
  const remuxed = await remuxFor(job, feed, part, streamTags(job, plan), new AbortController().signal, wanted.edit);
  const { cut, timeline, extension } = remuxed;
  const subtitles = await readSubtitles(feed, wanted.wholeShifts(timeline.shifts, cut), job.warn);
  const facts = await verifyFile(part);
  for (const warning of feed.gapWarnings()) job.warn(warning);
  if (plan.expects.audio && !facts.hasAudio) job.warn("None of the stream's sound arrived, so the file has none.");
  passOnWarnings(job, remuxed);
  const described = cut && wanted.describe(facts.durationSeconds ?? 0, cut);
  return { file: part, extension, facts, subtitles, part: described, lane, live: true };
}

export const salvageSegments: Salvager = async (log, { path, scratch, remux }) => {
  const feed = new LoggedFeed(log);
  if (!feed.hasMedia) throw new NoFramesError();
  const remuxed = await remux(feed).catch((error) =>
    error instanceof CannotRemuxError ? undefined : Promise.reject(error),
  );
  if (!remuxed) return { files: await publishTracks(feed, scratch, path), warnings: [] };
  const warnings = [...feed.gapWarnings(), ...remuxed.warnings];
  const subtitles = await readSubtitles(feed, remuxed.timeline.shifts, (warning) => warnings.push(warning));
  const files = [remuxed.file];
  for (const [language, text] of subtitles)
    files.push(await publishBytes(text, withSuffix(remuxed.file, subtitleSuffix(language))));
  return { files, warnings };
};
