import { existsSync } from 'node:fs';
import { childScope } from '../abort';
import { joinTrack } from '../assemble/keep-tracks';
import { withSuffix } from '../assemble/name';
import { CannotRemuxError } from '../assemble/packets';
import { findSaved, publish } from '../assemble/publish';
import { type Remuxed, remux } from '../assemble/remux';
import { BLANK_STAMP, stampFile } from '../assemble/stamp';
import { joinSubtitles, type SubtitleSegment } from '../assemble/subtitles';
import { DamagedStreamError } from '../assemble/timeline';
import { commentOf, verifyFile } from '../assemble/verify';
import { ReeltakeError, throwIfBug } from '../errors';
import type { Reader } from '../http/reader';
import { loaderOf } from '../manifest/load';
import { plannedSeconds, planStream, shapeOf } from '../plan/stream';
import type { Load, StreamPlan } from '../plan/types';
import type { Candidate } from '../survey/types';
import { fingerprintOnServer, isOfShape } from '../takeover/fingerprint';
import { followLive, reportMissing } from '../takeover/live';
import { ReplacedError } from '../takeover/part';
import { StreamDownload } from '../takeover/stream';
import { removeWorkFiles, workFiles } from '../takeover/workspace';
import type { Outcome, SaveJob } from './job';
import { asStated } from './measure';
import { subtitleSuffix, wantsSubtitles } from './sidecars';

export function planOf({ options, session }: SaveJob, candidate: Candidate, load: Load): Promise<StreamPlan> {
  const choice = {
    audioLanguage: options.audioLanguage ?? candidate.language,
    wantsSubtitles: wantsSubtitles(options),
  };
  return planStream(candidate, choice, load, () => session.tape?.now() ?? Date.now());
}

export const firstPlanOf = (job: SaveJob): Promise<StreamPlan> =>
  planOf(job, job.candidate, loaderOf(job.candidate, job.reader));

async function alreadySaved({ pathFor, reader }: SaveJob, plan: StreamPlan): Promise<Outcome | undefined> {
  const isSame = async (path: string): Promise<boolean> => {
    const comment = await commentOf(path);
    return isOfShape(comment, plan) && comment === (await fingerprintOnServer(plan, reader).catch(throwIfBug));
  };
  for (const extension of ['mp4', 'm4a', 'webm', 'mkv']) {
    const file = await findSaved(pathFor(extension), isSame);
    if (!file) continue;
    const subtitles = plan.tracks.filter(({ role }) => role === 'subtitles');
    if (subtitles.some(({ language }) => !existsSync(withSuffix(file, subtitleSuffix(language))))) return undefined;
    const facts = await verifyFile(file, plan.expects).catch(throwIfBug);
    return facts && { file, facts, existed: true };
  }
  return undefined;
}

async function subtitlesOf(
  download: StreamDownload,
  { timeline }: Remuxed,
  isDash: boolean,
): Promise<Map<string, string>> {
  const texts = new Map<string, string>();
  for (const track of download.tracks.filter(({ role }) => role === 'subtitles')) {
    const segments: SubtitleSegment[] = [];
    for await (const { segment, source } of download.segmentsOf(track)) {
      segments.push({ segment, text: (await source.read(0, source.size)).toString() });
    }
    texts.set(track.language ?? 'und', joinSubtitles(segments, timeline.shifts, isDash));
  }
  return texts;
}

/** The bytes are whole though we cannot join them, so another tool can be given them. */
async function keepTracks(job: SaveJob, download: StreamDownload, error: CannotRemuxError): Promise<ReeltakeError> {
  const { part } = workFiles(job.takeover.workPath);
  const kept: string[] = [];
  await job.session.tape?.verified;
  for (const track of download.tracks.filter(({ role }) => role !== 'subtitles')) {
    const extension = await joinTrack(download.segmentsOf(track), part);
    kept.push(await publish(part, withSuffix(job.pathFor('mp4'), `.${track.role}.${extension}`)));
  }
  return new ReeltakeError(
    'unsupported',
    `${error.message} Its tracks are kept as ${kept.join(' and ')}. Try ffmpeg on them.`,
  );
}

/** A live stream is ended by the signal, not failed by it, so it runs on a reader of its own. */
function startDownload(
  job: SaveJob,
  plan: StreamPlan,
  reader: Reader,
  liveCounts: number[] | undefined,
): { download: StreamDownload; fed: Promise<void> } {
  const { options, session, takeover } = job;
  let { candidate } = job;
  // A master need not be read again, and an inline manifest cannot be.
  const loadFresh: Load = (request) => {
    const isMaster = candidate.kind === 'hls' && candidate.stream?.rendition && request.url === candidate.url;
    return isMaster || !request.url.startsWith('http')
      ? loaderOf(candidate, reader)(request)
      : reader.document(request);
  };
  const download = new StreamDownload(plan, {
    ...takeover,
    reader,
    content: `stream ${asStated(candidate).height} ${candidate.bitrate} ${shapeOf(plan)}`,
    estimatedBytes: ((candidate.bitrate ?? 0) / 16) * plannedSeconds(plan.tracks[0]?.segments ?? []),
    // A key that the page was seen to load may be good only once, but a second ask means that it was bad.
    async loadKey(request) {
      const seen = candidate.stream?.documents.get(request.url);
      candidate.stream?.documents.delete(request.url);
      return seen ?? reader.document(request);
    },
    async renew() {
      candidate = await job.renew();
      const renewed = await planOf(job, candidate, loaderOf(candidate, reader));
      if (!plan.reloadMs && !job.session.tape?.isSample && shapeOf(renewed) !== shapeOf(plan))
        throw new ReplacedError();
      return renewed;
    },
  });
  const feed = async (): Promise<void> => {
    if (!plan.reloadMs) return download.add(plan.tracks.map(({ segments }) => segments));
    const reload = (): Promise<StreamPlan> => planOf(job, candidate, loadFresh);
    takeover.progress.notice('This is a live stream. It is recorded until it ends or is stopped (Ctrl-C).');
    const { clock } = reader.policy;
    return followLive(download, plan, {
      reload,
      seconds: options.durationSeconds,
      counts: liveCounts,
      stop: session.signal,
      clock,
      warn: job.warn,
    });
  };
  return { download, fed: feed() };
}

export async function saveStream(job: SaveJob, plan: StreamPlan, suffix = ''): Promise<Outcome> {
  const { session, takeover, candidate } = job;
  const isLive = plan.reloadMs !== undefined;
  const saved = !session.tape && !isLive && (await alreadySaved(job, plan));
  if (saved) return saved;
  for (const warning of plan.warnings) job.warn(warning);

  const scope = childScope(isLive ? undefined : session.signal);
  const take = isLive ? session.tape?.beginLive?.() : undefined;
  const { download, fed } = startDownload(job, plan, job.reader.with({}, scope.signal), take?.recordedCounts);
  const { part } = workFiles(takeover.workPath);
  let isSpent = false;
  try {
    if (!isLive) await fed;
    const tags = {
      title: job.survey.title,
      comment: BLANK_STAMP,
      language: (plan.tracks[1] ?? plan.tracks[0])?.language,
    };
    const remuxed = await remux(download, part, tags, scope.signal).catch(async (error) => {
      // Two versions of a stream do not fit together, and that is no fault of either.
      if (error instanceof CannotRemuxError || error instanceof DamagedStreamError) await download.confirmUnchanged();
      isSpent = error instanceof DamagedStreamError;
      if (!(error instanceof CannotRemuxError)) throw error;
      const explained = await keepTracks(job, download, error);
      isSpent = true;
      throw explained;
    });
    const subtitles = await subtitlesOf(download, remuxed, candidate.kind === 'dash');
    await download.confirmUnchanged();
    take?.noteCounts?.(download.tracks.map(({ segments }) => segments.length));
    reportMissing(download, plan, job.warn);
    await stampFile(part, await download.fingerprint());
    const facts = await verifyFile(part, plan.expects);
    await session.tape?.verified;
    const file = await publish(part, job.pathFor(suffix + remuxed.extension, facts));
    return { file, facts, subtitles, lane: download.lane, live: isLive || undefined };
  } finally {
    scope.abort();
    scope.release();
    await download.close();
    await fed.catch(() => {});
    if (isSpent) removeWorkFiles(takeover.workPath);
  }
}
