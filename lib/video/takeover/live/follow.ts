import { childScope, untilAborted } from '../../../base/abort';
import type { Clock } from '../../../base/clock';
import { type ReeltakeError, toReeltakeError } from '../../../base/errors';
import type { Segment, StreamPlan } from '../../plan/types';
import type { LiveDownload } from './download';
import { longestSilenceMs } from './edge';
import { OUTAGE_WAIT_MS, Outage } from './outage';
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
  /** How long the stream may be away. */
  outageWaitMs?: number;
  clock: Clock;
  notice(message: string): void;
  warn(message: string): void;
}

/** Sound is cut into frames of its own, so its segments end a little off the picture's. */
const SAME_MOMENT_SECONDS = 0.1;

/** Where a recording of `seconds` cuts a track: the main one there, and the others where the main one then ends. */
function cutOf(index: number, mainEnd: number, seconds: number): number {
  return index ? Math.max(seconds, mainEnd) - SAME_MOMENT_SECONDS : seconds - 0.001;
}

/** Takes from each listing what is new and still wanted. */
class Intake {
  grewAt: number;
  private readonly download: LiveDownload;
  private readonly options: LiveOptions;
  private readonly timeline: LiveTimeline;
  private readonly waiting: Segment[][] = [];
  private readonly ends: number[];
  /** Where the recording is to end. A run that goes on from another adds its duration to that one's. */
  private readonly seconds: number;

  constructor(download: LiveDownload, options: LiveOptions) {
    this.download = download;
    this.options = options;
    this.timeline = new LiveTimeline(options.warn, download.earlier);
    this.ends = download.earlier.map(endOf);
    this.seconds = (this.ends[0] ?? 0) + (options.seconds ?? Infinity);
    this.grewAt = options.clock.now();
  }

  /** Returns whether no more is wanted. */
  take({ tracks }: StreamPlan): boolean {
    const { download, timeline, waiting, ends, seconds } = this;
    const roomIn = (index: number): number =>
      (this.options.counts?.[index] ?? Infinity) - (download.listed[index] ?? 0);
    const cutIn = (index: number): number => cutOf(index, ends[0] ?? 0, seconds);
    const fresh = timeline.advance(tracks);
    const additions = ends.map((_, index) => {
      const listed = [...(waiting[index] ?? []), ...(fresh[index] ?? [])];
      const taken = listed.filter(({ startSeconds }) => startSeconds < cutIn(index)).slice(0, roomIn(index));
      waiting[index] = listed.slice(taken.length);
      if (taken.length) ends[index] = endOf(taken.at(-1));
      return taken;
    });
    if (additions[0]?.length || ((ends[0] ?? 0) >= seconds && additions.some(({ length }) => length)))
      this.grewAt = this.options.clock.now();
    download.relist(() => timeline.named(tracks));
    download.add(additions, (track) => timeline.placeOf(track));
    const isLongEnough = (end: number, index: number): boolean =>
      tracks[index]?.role === 'subtitles' || Boolean(waiting[index]?.length) || end >= cutIn(index);
    return ends.every((_, index) => !roomIn(index)) || ends.every(isLongEnough);
  }
}

async function follow(
  download: LiveDownload,
  firstPlan: StreamPlan,
  options: LiveOptions,
  signal: AbortSignal,
): Promise<void> {
  const { clock, warn, counts, outageWaitMs } = options;
  const intake = new Intake(download, options);
  const kindOf = (warning: string): string => warning.replace(/\d+/g, '');
  const warned = new Set(firstPlan.warnings.map(kindOf));
  const mostRefused = (firstPlan.tracks[0]?.segments.length ?? 0) + 2;
  for (let plan = firstPlan, reloadMs = 0; ; ) {
    reloadMs = plan.reloadMs ?? reloadMs;
    const silenceMs = Math.max(longestSilenceMs(reloadMs), outageWaitMs ?? 0);
    const isAllListed = intake.take(plan) || !plan.reloadMs;
    for (const warning of plan.warnings.filter((one) => !warned.has(kindOf(one)))) {
      warned.add(kindOf(warning));
      warn(warning);
    }
    const quietMs = clock.now() - download.arrivedAt;
    // A numbered DASH template lists segments by the clock for ever, so missing ones mark the end, unless a count is given.
    const hasDriedUp = plan.isByClock && !counts && download.edge.hasDriedUp && quietMs > (outageWaitMs ?? 0);
    const hasStopped = !isAllListed && (hasDriedUp || clock.now() - intake.grewAt > silenceMs);
    if (hasDriedUp) download.edge.stopWaiting();
    if (isAllListed || hasStopped) await untilAborted(download.settled(), signal);
    if (hasStopped && (hasDriedUp || !download.hasHope))
      return warn(
        'The live stream stopped growing, though its manifest does not say that it ended, so the recording ends there.',
      );
    if (isAllListed && (counts || !download.hasHope)) return;
    const isUnusable = download.edge.newest[0] === undefined && download.losses.refused >= mostRefused;
    const isOut = download.lostAtEnd && quietMs > Math.max(silenceMs, outageWaitMs ?? OUTAGE_WAIT_MS);
    if (download.losses.error && (isUnusable || isOut)) throw download.losses.error;

    await clock.sleep(isAllListed ? Math.min(reloadMs, 1000) : reloadMs, signal);
    const outage = new Outage(clock, outageWaitMs, silenceMs, options.notice);
    for (let next: StreamPlan | undefined, since = clock.now(); !next; plan = next ?? plan) {
      const isStalled = since - intake.grewAt > longestSilenceMs(reloadMs) / 2;
      next = await untilAborted(
        download.renewing(() => options.reload(isStalled)),
        signal,
      ).catch(async (error) => {
        await outage.sitOut(error, signal);
        download.noteOutage();
        intake.grewAt = download.arrivedAt = clock.now();
        return undefined;
      });
    }
  }
}

/**
 * Feeds a download from a growing manifest, until it ends, falls silent, is long enough or is stopped.
 * Resolves to the failure that ended it, if one did.
 */
export async function followLive(
  download: LiveDownload,
  firstPlan: StreamPlan,
  options: LiveOptions,
): Promise<ReeltakeError | undefined> {
  const { signal: failure } = download.failure;
  const scope = childScope(options.stop);
  failure.addEventListener('abort', () => scope.abort(failure.reason));
  try {
    await follow(download, firstPlan, options, scope.signal);
    failure.throwIfAborted();
    return undefined;
  } catch (error) {
    return options.stop.aborted ? undefined : toReeltakeError(failure.reason ?? error);
  } finally {
    scope.release();
    await download.close();
  }
}
