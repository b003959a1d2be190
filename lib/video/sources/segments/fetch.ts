import { childScope } from '../../../base/abort';
import { ReeltakeError } from '../../../base/errors';
import type { SegmentFeed } from '../../../media/remux/feed';
import type { FileTags } from '../../../media/remux/packets';
import { CannotRemuxError } from '../../../media/remux/packets';
import { DamagedStreamError } from '../../../media/remux/timing/timeline';
import { BLANK_STAMP, stampFile } from '../../../media/stamp';
import { verifyFile } from '../../../media/verify';
import { shapeOf } from '../../plan/stream';
import type { StreamPlan } from '../../plan/types';
import { stampSuffix } from '../../save/edit-options';
import type { Draft, SaveJob } from '../../save/job';
import { savedPath } from '../../save/names/paths';
import { StreamDownload } from '../../takeover/stream';
import { passOnWarnings, remuxFor } from '../remux-job';
import { StreamAccess } from './access';
import { publishTracks } from './keep-tracks';
import type { Protocol } from './protocol';
import type { StreamPart } from './stream-part';
import { readSubtitles } from './subtitles';

/** Keeps each track of a stream that is whole but cannot be remuxed, for use with another tool. */
async function keepTracks(job: SaveJob, feed: SegmentFeed, error: CannotRemuxError): Promise<ReeltakeError> {
  await job.session.gate;
  const kept = await publishTracks(feed, job.work.part, savedPath(job, { extension: 'mp4' }));
  job.work.holds = 'scratch';
  return new ReeltakeError(
    'unsupported',
    `${error.message} Its tracks are kept as ${kept.join(' and ')}. Try ffmpeg on them.`,
  );
}

/** Fetches a plan's segments, and remuxes them as they arrive. `wanted` has narrowed the plan. */
export async function fetchStream(
  job: SaveJob,
  protocol: Protocol,
  plan: StreamPlan,
  wanted?: StreamPart,
): Promise<Draft> {
  for (const warning of plan.warnings) job.warn(warning);
  const scope = childScope(job.session.signal);
  const access = new StreamAccess(job, protocol, plan, job.reader.with({}, scope.signal));
  const download = new StreamDownload(plan, access.takeover(wanted?.shape ?? shapeOf(plan)));
  const { part } = job.work;
  try {
    download.start();
    const remuxed = await remuxFor(job, download, part, streamTags(job, plan), scope.signal, wanted?.edit).catch(
      async (error) => {
        // The error may come from mixing two versions of a stream that was replaced, so that is ruled out first.
        if (error instanceof CannotRemuxError || error instanceof DamagedStreamError) await download.confirmUnchanged();
        throw error instanceof CannotRemuxError && !job.hasFallback ? await keepTracks(job, download, error) : error;
      },
    );
    const { cut, timeline } = remuxed;
    if (cut) wanted?.checkReach(cut);
    const subtitles = await readSubtitles(
      download,
      wanted?.wholeShifts(timeline.shifts, cut) ?? timeline.shifts,
      job.warn,
    );
    await download.confirmUnchanged();
    await wanted?.indexes.confirmUnchanged();
    for (const warning of download.warnings) job.warn(warning);
    const missing = download.skipped.filter(({ optional, isExpendable }) => isExpendable && !optional);
    // A file with holes gets no fingerprint, so that a later run tries for the whole.
    if (!missing.length) await stampFile(part, await download.fingerprint());
    const facts = await verifyFile(part, plan.expects);
    wanted?.warnOfLostSubtitles(missing);
    const described = cut && wanted?.describe(facts.durationSeconds ?? 0, cut, missing);
    passOnWarnings(job, remuxed);
    return { file: part, extension: remuxed.extension, facts, subtitles, part: described, lane: download.lane };
  } finally {
    scope.abort();
    scope.release();
    await download.close();
  }
}

export const streamTags = (job: SaveJob, { tracks }: StreamPlan): FileTags => ({
  title: job.video.title,
  comment: BLANK_STAMP + stampSuffix(job),
  language: (tracks.find(({ role, isExtra }) => role === 'audio' && !isExtra) ?? tracks[0])?.language,
});
