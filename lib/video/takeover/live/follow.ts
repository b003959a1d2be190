import type { Clock } from '../../../base/clock';
import { firstLine, isBug, toReeltakeError } from '../../../base/errors';
import type { Segment, StreamPlan, Track } from '../../plan/types';
import type { StreamDownload } from '../stream';
import { longestSilenceMs } from './edge';
import { endOf, LiveTimeline } from './timeline';

export interface LiveOptions {
  /** `isStalled` says that the manifest has not grown for a while, so another mirror is worth a try. */
  reload(isStalled: boolean): Promise<StreamPlan>;
  /** Stop after this much video. */
  seconds?: number;
  /** Stop after this many segments, given track by track. */
  counts?: number[];
  /** Aborting it ends the recording well, rather than failing it. */
  stop: AbortSignal;
  clock: Clock;
  warn(message: string): void;
}

/** Sound is cut into frames of its own, so its segments end a little off the picture's. */
const SAME_MOMENT_SECONDS = 0.1;

/** Where a recording of `seconds` cuts a track: the main one there, and the others where the main one then ends. */
function cutOf(index: number, mainEnd: number, seconds: number): number {
  return index ? Math.max(seconds, mainEnd) - SAME_MOMENT_SECONDS : seconds - 0.001;
}

/** Feeds a download from a growing manifest, until it ends, falls silent, is long enough or is stopped. */
export async function followLive(download: StreamDownload, firstPlan: StreamPlan, options: LiveOptions): Promise<void> {
  const { clock, stop, warn, seconds = Infinity, counts = [] } = options;
  const roomIn = ({ segments }: Track, index: number): number => (counts[index] ?? Infinity) - segments.length;
  const timeline = new LiveTimeline(warn);
  const waiting: Segment[][] = download.tracks.map(() => []);
  const kindOf = (warning: string): string => warning.replace(/\d+/g, '');
  const warned = new Set(firstPlan.warnings.map(kindOf));
  let mainEnd = 0;
  let plan = firstPlan;
  let grewAt = clock.now();
  try {
    for (;;) {
      const fresh = timeline.advance(plan.tracks);
      const additions = download.tracks.map((track, index) => {
        const listed = [...(waiting[index] ?? []), ...(fresh[index] ?? [])];
        const cut = cutOf(index, mainEnd, seconds);
        const taken = listed.filter(({ startSeconds }) => startSeconds < cut).slice(0, roomIn(track, index));
        waiting[index] = listed.slice(taken.length);
        if (!index && taken.length) mainEnd = endOf(taken.at(-1));
        return taken.map((segment, offset) => ({ ...segment, index: track.segments.length + offset }));
      });
      if (additions[0]?.length || (mainEnd >= seconds && additions.some(({ length }) => length))) grewAt = clock.now();
      download.add(additions);
      for (const warning of plan.warnings.filter((one) => !warned.has(kindOf(one)))) {
        warned.add(kindOf(warning));
        warn(warning);
      }
      if (download.tracks.every((track, index) => !roomIn(track, index))) return;
      const isLongEnough = ({ role, segments }: Track, index: number): boolean =>
        role === 'subtitles' ||
        Boolean(waiting[index]?.length) ||
        endOf(segments.at(-1)) >= cutOf(index, mainEnd, seconds);
      if (!plan.reloadMs || download.tracks.every(isLongEnough)) return;
      // A numbered DASH template lists segments by the clock for ever, so missing ones mark the end, unless a count is given.
      const hasDriedUp = plan.isByClock && !counts.length && download.edge?.hasDriedUp;
      if (hasDriedUp) download.edge?.stopWaiting();
      if (hasDriedUp || clock.now() - grewAt > longestSilenceMs(plan.reloadMs)) {
        return warn(
          'The live stream stopped growing, though its manifest does not say that it ended, so the recording ends there.',
        );
      }
      await clock.sleep(plan.reloadMs, stop);
      if (download.isClosed) return;
      const isStalled = clock.now() - grewAt > longestSilenceMs(plan.reloadMs) / 2;
      plan = await download.renewing(() => options.reload(isStalled));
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
