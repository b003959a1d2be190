import { existsSync } from 'node:fs';
import { childScope } from '../../../base/abort';
import { ignore, ReeltakeError, throwIfBug } from '../../../base/errors';
import { joinTrack } from '../../../media/remux/keep-tracks';
import { CannotRemuxError } from '../../../media/remux/packets';
import { DamagedStreamError } from '../../../media/remux/timing/timeline';
import { BLANK_STAMP, stampFile } from '../../../media/stamp';
import { joinSubtitles, type Shifts, type SubtitleSegment } from '../../../media/subtitles/cues';
import { subtitleText } from '../../../media/subtitles/formats';
import { UnreadableSubtitlesError } from '../../../media/subtitles/ttml';
import { DamagedFileError, verifyFile } from '../../../media/verify';
import type { Reader } from '../../../web/http/reader';
import type { LiveStream } from '../../../web/session/events';
import { loaderOf } from '../../manifest/load';
import { plannedSeconds, shapeOf } from '../../plan/stream';
import type { AnyPlanner, Load, PlanMemory, StreamPlan } from '../../plan/types';
import { findStamped, stampSuffix } from '../../save/edit-options';
import type { Outcome, SaveJob } from '../../save/job';
import { withSuffix } from '../../save/names/name';
import { subtitlePath, wantsSubtitles } from '../../save/sidecars';
import { needsSubtitles } from '../../save/subtitles';
import { withoutMeasurements } from '../../survey/renditions';
import type { Candidate } from '../../survey/types';
import { fingerprintOnServer, isOfShape } from '../../takeover/identity/fingerprint';
import { followLive, reportMissing } from '../../takeover/live/follow';
import { ReplacedError } from '../../takeover/pieces/part';
import { StreamDownload } from '../../takeover/stream';
import { removeWorkFiles, workFiles } from '../../takeover/workspace';
import { passOnWarnings, remuxFor } from '../remux-job';
import type { StreamPart } from './stream-part';

/** It outlasts a restart, so that a download whose mirrors differ starts again on the one that works. */
const memories = new WeakMap<SaveJob, PlanMemory>();

function memoryOf(job: SaveJob): PlanMemory {
  const memory = memories.get(job) ?? {};
  memories.set(job, memory);
  return memory;
}

function planOf(
  job: SaveJob,
  planner: AnyPlanner,
  candidate: Candidate,
  load: Load,
  memory = memoryOf(job),
): Promise<StreamPlan> {
  const { choice, session } = job;
  const tracks = {
    audioLanguage: choice.audioLanguage ?? candidate.chosenAudio?.language,
    audioPurpose: candidate.chosenAudio?.purpose,
    audioRenditions: candidate.chosenAudio?.renditions,
    wantsSubtitles: needsSubtitles(choice),
  };
  return planner(candidate, { choice: tracks, load, memory, date: session.transport.date });
}

export const firstPlanOf = (job: SaveJob, planner: AnyPlanner): Promise<StreamPlan> =>
  planOf(job, planner, job.candidate, loaderOf(job.candidate, job.reader));

/** The stream's fingerprint, from the first mirror that gives one. */
async function currentFingerprint(job: SaveJob, planner: AnyPlanner, plan: StreamPlan): Promise<string | undefined> {
  const { candidate, reader } = job;
  const { mirrors = 1 } = plan;
  const once = reader.with({ retries: 0 });
  let fingerprint = await fingerprintOnServer(plan, mirrors > 1 ? once : reader).catch(throwIfBug);
  for (let step = 1; !fingerprint && step < mirrors; step++) {
    const mirror = ((memoryOf(job).mirror ?? 0) + step) % mirrors;
    fingerprint = await planOf(job, planner, candidate, loaderOf(candidate, once), { mirror })
      .then((other) => fingerprintOnServer(other, once))
      .catch(throwIfBug);
  }
  return fingerprint;
}

async function alreadySaved(job: SaveJob, planner: AnyPlanner, plan: StreamPlan): Promise<Outcome | undefined> {
  const file = await findStamped(
    job,
    async (stamp) => isOfShape(stamp, plan) && stamp === (await currentFingerprint(job, planner, plan)),
  );
  if (!file) return undefined;
  const wanted = wantsSubtitles(job.choice);
  const subtitles = plan.tracks.filter(
    ({ role, language = 'und' }) => role === 'subtitles' && (wanted(language) || !job.choice.embedSubtitles),
  );
  if (subtitles.some(({ language }) => !existsSync(subtitlePath(job, { file, facts: job.candidate }, language))))
    return undefined;
  const facts = await verifyFile(file, plan.expects).catch(throwIfBug);
  return facts && { file, facts, existed: true };
}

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
  const { part } = workFiles(job.takeover.workPath);
  const kept: string[] = [];
  for (const track of download.tracks.filter(({ role }) => role !== 'subtitles')) {
    const extension = await joinTrack(download.segmentsOf(track), part);
    kept.push(await job.publish(part, withSuffix(job.pathFor('mp4'), `.${track.role}.${extension}`)));
  }
  return new ReeltakeError(
    'unsupported',
    `${error.message} Its tracks are kept as ${kept.join(' and ')}. Try ffmpeg on them.`,
  );
}

/** Ctrl-C ends a live recording well, so `reader` has a signal of its own for it. */
function startDownload(
  job: SaveJob,
  planner: AnyPlanner,
  plan: StreamPlan,
  reader: Reader,
  liveCounts: number[] | undefined,
  shape: string,
): { download: StreamDownload; fed: Promise<void> } {
  const { choice, session, takeover } = job;
  let { candidate } = job;
  const memory = memoryOf(job);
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
    onResource: ({ request, byteRange }, path) => session.events.emitAndWait('resource', request, path, byteRange),
    async renew() {
      candidate = await job.renew();
      memory.location = undefined;
      return checked(await planOf(job, planner, candidate, loaderOf(candidate, reader)));
    },
    async nextMirror() {
      const { mirror = 0 } = memory;
      const next = { ...memory, mirror: (mirror + 1) % (plan.mirrors ?? 1) };
      const load = plan.reloadMs ? loadFresh : loaderOf(candidate, reader);
      const once: Load = (request, options) => load(request, { ...options, hasFallback: true });
      const other = await planOf(job, planner, candidate, once, next).catch(throwIfBug);
      if (!other || next.mirror === mirror) return undefined;
      memory.mirror = next.mirror;
      session.log('takeover', `moving to mirror ${next.mirror + 1} of ${plan.mirrors}`);
      return checked(other);
    },
  });
  const feed = async (): Promise<void> => {
    if (!plan.reloadMs) return download.add(plan.tracks.map(({ segments }) => segments));
    const reload = (isStalled: boolean): Promise<StreamPlan> => {
      // DASH mirrors share one manifest.
      if (isStalled && candidate.source.type === 'hls')
        memory.mirror = ((memory.mirror ?? 0) + 1) % (plan.mirrors ?? 1);
      return planOf(job, planner, candidate, loadFresh);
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

/** `part` has narrowed the plan, and `suffix` goes before the name's extension. */
export async function saveStream(
  job: SaveJob,
  planner: AnyPlanner,
  plan: StreamPlan,
  { suffix = '', part: wanted }: { suffix?: string; part?: StreamPart },
): Promise<Outcome> {
  const { session, takeover } = job;
  const isLive = plan.reloadMs !== undefined;
  const saved = !isLive && !wanted?.isWidened && (await alreadySaved(job, planner, plan));
  if (saved) return { ...saved, part: wanted?.edit && wanted.describe(saved.facts.durationSeconds ?? 0) };
  for (const warning of plan.warnings) job.warn(warning);

  const scope = childScope(isLive ? undefined : session.signal);
  const live: LiveStream = {};
  if (isLive) session.events.emit('liveStart', live);
  const { download, fed } = startDownload(
    job,
    planner,
    plan,
    job.reader.with({}, scope.signal),
    live.maxSegments,
    wanted?.shape ?? shapeOf(plan),
  );
  const { part } = workFiles(takeover.workPath);
  let isSpent = false;
  try {
    if (!isLive) await fed;
    const tags = {
      title: job.survey.title,
      comment: BLANK_STAMP + stampSuffix(job),
      language: (plan.tracks[1] ?? plan.tracks[0])?.language,
    };
    const remuxed = await remuxFor(job, download, part, tags, scope.signal, wanted?.edit).catch(async (error) => {
      // The error may come from mixing two versions of a stream that was replaced, so that is ruled out first.
      if (error instanceof CannotRemuxError || error instanceof DamagedStreamError) await download.confirmUnchanged();
      isSpent = error instanceof DamagedStreamError || error instanceof DamagedFileError;
      if (!(error instanceof CannotRemuxError) || job.hasFallback) throw error;
      const explained = await keepTracks(job, download, error);
      isSpent = true;
      throw explained;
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
    if (isLive)
      session.events.emit(
        'liveEnd',
        live,
        download.tracks.map(({ segments }) => segments.length),
      );
    for (const warning of download.warnings) job.warn(warning);
    reportMissing(download, plan, job.warn);
    const missing = download.skipped.filter(({ optional, isExpendable }) => isExpendable && !optional);
    // A file with holes gets no fingerprint, so that a later run tries for the whole.
    if (!missing.length) await stampFile(part, await download.fingerprint());
    const facts = await verifyFile(part, plan.expects);
    const described = cut && wanted?.describe(facts.durationSeconds ?? 0, cut, missing);
    passOnWarnings(job, remuxed);
    const name = job.pathFor(suffix + remuxed.extension, facts);
    return {
      file: part,
      name,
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
    if (isSpent) removeWorkFiles(takeover.workPath);
  }
}
