import type { Clock } from '../clock';
import { firstLine, isBug, toReeltakeError } from '../errors';
import { plannedSeconds } from '../plan/stream';
import type { Segment, StreamPlan, Track } from '../plan/types';
import { duration } from '../text/units';
import { longestSilenceMs } from './live-edge';
import type { StreamDownload } from './stream';

export interface LiveOptions {
  reload(): Promise<StreamPlan>;
  /** Stop after this much video. */
  seconds?: number;
  /** Stop after this many segments, given track by track. */
  counts?: number[];
  /** Aborting it ends the recording well, rather than failing it. */
  stop: AbortSignal;
  clock: Clock;
  warn(message: string): void;
}

/** The segments of a reloaded track that are new, moved onto the recording's own time line. */
function newSegments(held: Track, listed: Track | undefined, options: LiveOptions, isLead: boolean): Segment[] {
  const last = held.segments.at(-1);
  const all = listed?.segments ?? [];
  const fresh = all.filter(({ livePosition }) => livePosition.start > (last?.livePosition.start ?? -1));
  const [first] = fresh;
  if (!first) return [];
  const isAfterGap = last && Math.abs(first.livePosition.start - last.livePosition.end) >= 0.1;
  if (isLead && isAfterGap && fresh.length === all.length) {
    options.warn(`The live stream skipped ahead, so there is a gap after ${duration(plannedSeconds(held.segments))}.`);
  }
  const shift = (last ? last.startSeconds + last.durationSeconds : 0) - first.startSeconds;
  return fresh
    .map((segment, offset) => ({
      ...segment,
      index: held.segments.length + offset,
      startSeconds: segment.startSeconds + shift,
      optional: true,
    }))
    .filter(({ startSeconds }) => startSeconds < (options.seconds ?? Infinity) - 0.001);
}

/** Feeds a download from a growing manifest, until it ends, falls silent, is long enough or is stopped. */
export async function followLive(download: StreamDownload, firstPlan: StreamPlan, options: LiveOptions): Promise<void> {
  const { clock, stop, warn, seconds = Infinity, counts = [] } = options;
  const roomIn = ({ segments }: Track, index: number): number => (counts[index] ?? Infinity) - segments.length;
  let plan = firstPlan;
  let grewAt = clock.now();
  try {
    for (;;) {
      const additions = download.tracks.map((track, index) =>
        newSegments(track, plan.tracks[index], options, index === 0).slice(0, roomIn(track, index)),
      );
      if (additions[0]?.length) grewAt = clock.now();
      download.add(additions);
      if (download.tracks.every((track, index) => !roomIn(track, index))) return;
      const media = download.tracks.filter(({ role }) => role !== 'subtitles');
      if (!plan.reloadMs || media.every(({ segments }) => plannedSeconds(segments) >= seconds - 0.001)) return;
      // A numbered DASH template lists segments by the clock for ever, so missing ones mark the end, unless a count is given.
      const hasDriedUp = plan.isByClock && !counts.length && download.edge?.hasDriedUp;
      if (hasDriedUp) download.edge?.stopWaiting();
      if (hasDriedUp || clock.now() - grewAt > longestSilenceMs(plan.reloadMs)) {
        return warn('The live stream stopped growing with no end mark, so the recording ends there.');
      }
      await clock.sleep(plan.reloadMs, stop);
      if (download.isClosed) return;
      plan = await download.renewing(options.reload);
    }
  } catch (error) {
    // A live stream cannot be fetched again, so what has arrived is saved even after a bug.
    if (isBug(error)) warn(`The recording ends early. ${toReeltakeError(error).message}`);
    else if (!stop.aborted && !download.isClosed)
      warn(`The live stream was lost, so the recording ends there: ${firstLine(error)}`);
  } finally {
    download.end(stop.aborted);
  }
}

/** Warns of the segments that a finished live recording lacks. */
export function reportMissing({ edge, skipped }: StreamDownload, plan: StreamPlan, warn: LiveOptions['warn']): void {
  if (!edge) return;
  const atEnd = skipped.filter((segment) => plan.isByClock && edge.isAhead(segment)).length;
  const gone = skipped.length - atEnd;
  if (gone) warn(`${gone} of the live segments were gone, so the file has a gap.`);
  // A stream that stopped growing has been warned of already.
  if (atEnd && !edge.hasStoppedWaiting) warn(`${atEnd} of the last live segments never came, so the file ends early.`);
}
