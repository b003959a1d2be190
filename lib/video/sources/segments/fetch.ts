import { childScope } from '../../../base/abort';
import { ignore, ReeltakeError, throwIfBug } from '../../../base/errors';
import { joinTrack } from '../../../media/remux/keep-tracks';
import { CannotRemuxError } from '../../../media/remux/packets';
import { DamagedStreamError } from '../../../media/remux/timing/timeline';
import { BLANK_STAMP, stampFile } from '../../../media/stamp';
import { joinSubtitles, type Shifts, type SubtitleSegment } from '../../../media/subtitles/cues';
import { subtitleText } from '../../../media/subtitles/formats';
import { UnreadableSubtitlesError } from '../../../media/subtitles/ttml';
import { verifyFile } from '../../../media/verify';
import type { Reader } from '../../../web/http/reader';
import { loaderOf } from '../../manifest/load';
import { plannedSeconds, shapeOf } from '../../plan/stream';
import type { Load, StreamPlan } from '../../plan/types';
import { stampSuffix } from '../../save/edit-options';
import type { Draft, SaveJob } from '../../save/job';
import { withSuffix } from '../../save/names/name';
import { publishFor, savedPath } from '../../save/names/paths';
import { withoutMeasurements } from '../../survey/renditions';
import { followLive, reportMissing } from '../../takeover/live/follow';
import { ReplacedError } from '../../takeover/pieces/part';
import { StreamDownload } from '../../takeover/stream';
import { passOnWarnings, remuxFor } from '../remux-job';
import { type Protocol, planOf } from './protocol';
import type { StreamPart } from './stream-part';

async function readSubtitles(
  download: StreamDownload,
  shifts: Shifts,
  warn: SaveJob['warn'],
): Promise<Map<string, string>> {
  const texts = new Map<string, string>();
  for (const track of download.tracks.filter(({ role }) => role === 'subtitles')) {
    const { language = 'und' } = track;
    const segments: SubtitleSegment[] = [];
    try {
      for await (const arrived of download.segmentsOf(track))
        segments.push({ segment: arrived.segment, text: await subtitleText(arrived) });
    } catch (error) {
      if (!(error instanceof UnreadableSubtitlesError)) throw error;
      warn(`"${language}": ${error.message}`);
      continue;
    }
    const text = joinSubtitles(segments, shifts);
    if (text.includes('-->')) texts.set(language, text);
    else warn(`The subtitles in "${language}" hold no text, so no file is written for them.`);
  }
  return texts;
}

/** Keeps each track of a stream that is whole but cannot be remuxed, for use with another tool. */
async function keepTracks(job: SaveJob, download: StreamDownload, error: CannotRemuxError): Promise<ReeltakeError> {
  const { part } = job.work;
  const kept: string[] = [];
  for (const track of download.tracks.filter(({ role }) => role !== 'subtitles')) {
    const extension = await joinTrack(download.segmentsOf(track), part);
    kept.push(
      await publishFor(job, part, withSuffix(savedPath(job, { extension: 'mp4' }), `.${track.role}.${extension}`)),
    );
  }
  job.work.holds = 'scratch';
  return new ReeltakeError(
    'unsupported',
    `${error.message} Its tracks are kept as ${kept.join(' and ')}. Try ffmpeg on them.`,
  );
}

/** Ctrl-C ends a live recording well, so `reader` has a signal of its own for it. */
function startDownload(
  job: SaveJob,
  protocol: Protocol,
  plan: StreamPlan,
  reader: Reader,
  liveCounts: number[] | undefined,
  shape: string,
): { download: StreamDownload; fed: Promise<void> } {
  const { choice, session, takeover, memory } = job;
  let { candidate } = job;
  const loadFresh: Load = (request, options) =>
    loaderOf(candidate, reader)(request, { ...options, isFresh: !options?.isFixed, mayBeEmpty: true });
  const checked = (other: StreamPlan): StreamPlan => {
    if (!plan.reloadMs && !choice.sample && shapeOf(other) !== shapeOf(plan)) throw new ReplacedError();
    return other;
  };
  const download = new StreamDownload(plan, {
    ...takeover,
    reader,
    content: `stream ${withoutMeasurements(candidate).height} ${candidate.bitrate} ${shape}`,
    estimatedBytes: ((candidate.bitrate ?? 0) / 16) * plannedSeconds(plan.tracks[0]?.segments ?? []),
    // A key URL may work only once, so the page's copy is used first. If that copy fails to decrypt, the key is fetched.
    async loadKey(request) {
      const documents = 'documents' in candidate.source ? candidate.source.documents : undefined;
      const seen = documents?.get(request.url);
      documents?.delete(request.url);
      return seen ?? reader.document(request);
    },
    onResource: async ({ request, byteRange }, path) => session.plugin.media?.keep(request, path, byteRange),
    async renew() {
      candidate = await job.renew();
      memory.location = undefined;
      return checked(await planOf(job, protocol, candidate, loaderOf(candidate, reader)));
    },
    async nextMirror() {
      const { mirror = 0 } = memory;
      const next = { ...memory, mirror: (mirror + 1) % (plan.mirrors ?? 1) };
      const load = plan.reloadMs ? loadFresh : loaderOf(candidate, reader);
      const once: Load = (request, options) => load(request, { ...options, hasFallback: true });
      const other = await planOf(job, protocol, candidate, once, next).catch(throwIfBug);
      if (!other || next.mirror === mirror) return undefined;
      memory.mirror = next.mirror;
      session.log('takeover', `moving to mirror ${next.mirror + 1} of ${plan.mirrors}`);
      return checked(other);
    },
  });
  const feed = async (): Promise<void> => {
    if (!plan.reloadMs) return download.add(plan.tracks.map(({ segments }) => segments));
    const reload = (isStalled: boolean): Promise<StreamPlan> => {
      if (isStalled && protocol.hasManifestPerMirror) memory.mirror = ((memory.mirror ?? 0) + 1) % (plan.mirrors ?? 1);
      return planOf(job, protocol, candidate, loadFresh);
    };
    takeover.progress.notice('This is a live stream. It is recorded until it ends or is stopped (Ctrl-C).');
    const { clock } = reader.policy;
    return followLive(download, plan, {
      reload,
      seconds: choice.durationSeconds,
      counts: liveCounts,
      stop: session.signal,
      clock,
      warn: job.warn,
    });
  };
  return { download, fed: feed() };
}

/** Fetches a plan's segments, and remuxes them as they arrive. `wanted` has narrowed the plan. */
export async function fetchStream(
  job: SaveJob,
  protocol: Protocol,
  plan: StreamPlan,
  wanted?: StreamPart,
): Promise<Draft> {
  const { session } = job;
  const isLive = plan.reloadMs !== undefined;
  for (const warning of plan.warnings) job.warn(warning);

  const scope = childScope(isLive ? undefined : session.signal);
  const live = isLive ? session.plugin.beginLive?.() : undefined;
  const { download, fed } = startDownload(
    job,
    protocol,
    plan,
    job.reader.with({}, scope.signal),
    live?.limits,
    wanted?.shape ?? shapeOf(plan),
  );
  const { part } = job.work;
  try {
    if (!isLive) await fed;
    const tags = {
      title: job.video.title,
      comment: BLANK_STAMP + stampSuffix(job),
      language: (plan.tracks[1] ?? plan.tracks[0])?.language,
    };
    const remuxed = await remuxFor(job, download, part, tags, scope.signal, wanted?.edit).catch(async (error) => {
      // The error may come from mixing two versions of a stream that was replaced, so that is ruled out first.
      if (error instanceof CannotRemuxError || error instanceof DamagedStreamError) await download.confirmUnchanged();
      throw error instanceof CannotRemuxError && !job.hasFallback ? await keepTracks(job, download, error) : error;
    });
    const { cut, timeline } = remuxed;
    if (cut) wanted?.checkReach(cut);
    const subtitles = await readSubtitles(
      download,
      wanted?.wholeShifts(timeline.shifts, cut) ?? timeline.shifts,
      job.warn,
    );
    await download.confirmUnchanged();
    await wanted?.indexes.confirmUnchanged();
    live?.end?.(download.tracks.map(({ segments }) => segments.length));
    for (const warning of download.warnings) job.warn(warning);
    reportMissing(download, plan, job.warn);
    const missing = download.skipped.filter(({ optional, isExpendable }) => isExpendable && !optional);
    // A file with holes gets no fingerprint, so that a later run tries for the whole.
    if (!missing.length) await stampFile(part, await download.fingerprint());
    const facts = await verifyFile(part, plan.expects);
    const described = cut && wanted?.describe(facts.durationSeconds ?? 0, cut, missing);
    passOnWarnings(job, remuxed);
    return {
      file: part,
      extension: remuxed.extension,
      facts,
      subtitles,
      part: described,
      lane: download.lane,
      live: isLive || undefined,
    };
  } finally {
    scope.abort();
    scope.release();
    await download.close();
    await fed.catch(ignore('following the stream'));
  }
}
