import { drmError, ReeltakeError, throwIfBug } from '../../../base/errors';
import { noteSpentBuffer } from '../../../base/garbage';
import { CannotRemuxError } from '../../../media/remux/packets';
import { verifyFile } from '../../../media/verify';
import type { LivePlayer } from '../../../web/browser/players/realms';
import type { LiveStream } from '../../plugin';
import { livePlayerOf } from '../../recon/player-facts';
import type { Draft, SaveJob } from '../../save/job';
import { extensionOf } from '../../save/names/naming';
import { findVideo, videosOf } from '../../survey/videos';
import { checkFileSize } from '../../takeover/space';
import { announceLive, passOnWarnings, remuxFor } from '../remux-job';
import { publishTracks } from '../segments/keep-tracks';
import type { Salvager, Source } from '../source';
import { Capture } from './capture';
import { BrokenFeedError, copyBlob, Intake } from './intake';
import { PlayHead } from './play-head';
import { CaptureStore } from './store';

const SAMPLE_SECONDS = 4;
/** Bytes leave a page as base64 in JSON, and each step makes a copy. */
const COPIES_IN_TRANSIT = 4;

/** Counts captured bytes, and holds the capture to the limits on size and rate. */
function meterOf(
  { takeover, session }: SaveJob,
  totalBytes?: number,
): (bytes: number, share?: number) => Promise<void> {
  const { progress, maxFileBytes, throttle } = takeover;
  let total = 0;
  progress.begin(totalBytes, 0);
  return async (bytes, share) => {
    total += bytes;
    checkFileSize(totalBytes ?? total, maxFileBytes);
    if (share) progress.setTotal(Math.round(total / Math.min(1, share)), true);
    progress.advance(bytes);
    noteSpentBuffer(COPIES_IN_TRANSIT * bytes);
    await throttle?.pass(bytes, session.signal).catch(throwIfBug);
  };
}

async function saveBlob(job: SaveJob, { feed, element }: LivePlayer): Promise<Draft> {
  if ((await new PlayHead(element).view())?.hasMediaKeys) throw drmError('Encrypted Media Extensions');
  const { part } = job.work;
  const meter = meterOf(job, feed.blobBytes);
  await copyBlob(feed, part, (bytes) => meter(bytes).then(() => job.session.signal.throwIfAborted()));
  const facts = await verifyFile(part);
  const extension = extensionOf({ ...job.candidate, ...facts });
  return { file: part, extension, facts, lane: 'player' };
}

async function saveAppends(job: SaveJob, player: LivePlayer, stream: LiveStream): Promise<Draft> {
  const { session, survey, candidate, choice, reader } = job;
  const { part } = job.work;
  const { candidates, title } = job.video;
  const [replayedMs] = stream.limits ?? [];
  const log = await job.openLog({ kind: 'capture' });
  const store = new CaptureStore(log);
  const intake = new Intake(session.isWatched ? undefined : player.frame.page().context(), (line) =>
    session.log('takeover', line),
  );
  try {
    const { isLive, cut, warnings } = await new Capture(player, store, {
      intake,
      signal: session.signal,
      clock: reader.policy.clock,
      stallMs: reader.policy.stallMs,
      isLive: Boolean(replayedMs) || candidates.some(({ live }) => live),
      liveSeconds: replayedMs ? replayedMs / 1000 : choice.durationSeconds,
      sampleSeconds: choice.sample ? SAMPLE_SECONDS : undefined,
      onBytes: meterOf(job),
      onLive() {
        log.markLive();
        announceLive(job);
      },
    }).run();
    if (isLive && cut) stream.end?.([Math.round(cut.seconds * 1000)]);
    const signal = isLive ? new AbortController().signal : session.signal;
    const remuxed = await remuxFor(job, store.feed(survey.url, cut?.endSeconds), part, { title }, signal);
    const facts = await verifyFile(part, { video: store.coverage.has('video'), audio: store.coverage.has('audio') });
    for (const warning of warnings) job.warn(warning);
    passOnWarnings(job, remuxed);
    const { extension } = remuxed;
    const saved = { file: part, extension, lane: 'player', live: isLive || undefined } as const;
    if (!(choice.sample && cut)) return { ...saved, facts };
    return { ...saved, facts: { ...facts, durationSeconds: candidate.durationSeconds }, sample: true };
  } catch (error) {
    // Nothing of a protected video may stay.
    if (error instanceof ReeltakeError && error.code === 'drm') log.remove();
    throw error;
  } finally {
    store.close();
    await intake.close();
  }
}

async function saveFrom(job: SaveJob, player: LivePlayer | undefined, stream: LiveStream): Promise<Draft> {
  if (!player) throw new BrokenFeedError('the page no longer feeds its player this video');
  job.work.clear();
  job.work.holds = 'scratch';
  return player.feed.blobBytes ? saveBlob(job, player) : saveAppends(job, player, stream);
}

/** Takes the bytes that a page feeds its player: on the page that was surveyed, or failing that on a fresh one. */
async function capture(job: SaveJob): Promise<Draft> {
  const { session, video } = job;
  session.plugin.media?.keepFeeds();
  await session.feedPlayers();
  const stream = session.plugin.beginLive?.() ?? {};
  try {
    return await saveFrom(job, livePlayerOf(video.player), stream);
  } catch (error) {
    if (!(error instanceof BrokenFeedError)) throw error;
    session.log('takeover', `the page is opened again, since recon may have disturbed its feed: ${error.message}`);
    return job
      .revisit((again) => {
        const same = video.isMain ? videosOf(again)[0] : findVideo(again, video);
        const player = livePlayerOf(same?.player);
        if (!player) throw error;
        return saveFrom(job, player, stream);
      })
      .catch((later) => {
        // A page that plays only once has no video the second time, which says less than the first failure.
        throw later instanceof ReeltakeError && later.code === 'no-video' ? error : later;
      });
  }
}

/** What a page's script feeds its player. */
export const captureSource: Source = {
  isAdaptive: false,
  isServersFile: false,
  provesLength: true,
  fetch: capture,
  sample: capture,
  // A survey offers a capture only once the player has shown a frame of it, and there is no URL to try.
  prove: async () => {},
  addresses: () => [],
};

export const salvageCapture: Salvager = async (log, { path, scratch, remux }) => {
  const store = new CaptureStore(log);
  try {
    await store.restore();
    const feed = store.feed(log.folder);
    const remuxed = await remux(feed).catch((error) =>
      error instanceof CannotRemuxError ? undefined : Promise.reject(error),
    );
    return remuxed
      ? { files: [remuxed.file], warnings: [...remuxed.warnings, ...remuxed.gapWarnings] }
      : { files: await publishTracks(feed, scratch, path), warnings: [] };
  } finally {
    store.close();
  }
};
