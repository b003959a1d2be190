import type { Clock } from '../../../base/clock';
import { drmError, toReeltakeError } from '../../../base/errors';
import { counted } from '../../../base/text/units';
import type { Feed, LivePlayer } from '../../../web/browser/players/realms';
import { endWarning } from '../../takeover/live/outage';
import { describeGap, extentOf, findGaps, type Gap } from './gaps';
import { BrokenFeedError, type Intake, refresh, watchRequests } from './intake';
import { PlayHead, type PlayHeadView } from './play-head';
import type { CaptureStore } from './store';

export interface CaptureOptions {
  /** Aborting it ends a live capture well, and fails any other. */
  signal: AbortSignal;
  clock: Clock;
  intake: Intake;
  /** A feed that brings nothing new for this long has died. */
  stallMs: number;
  /** The survey found it to be live. */
  isLive: boolean;
  /** Where a capture of a feed with no fixed length stops. */
  liveSeconds?: number;
  /** Where any capture stops. */
  sampleSeconds?: number;
  /** `share` is how much of the video has been captured, if its length is known. */
  onBytes(bytes: number, share: number | undefined): Promise<void>;
  onLive(): void;
}

export interface Captured {
  isLive: boolean;
  /** Where to cut, on the player's timeline, and how long that makes it. */
  cut?: { endSeconds: number; seconds: number };
  warnings: string[];
}

const POLL_MS = 25;
/** Each look takes time from a player that is loading as fast as it can. */
const GATHERING_POLL_MS = 100;
/** After this long with nothing new, the play head is moved to the gap itself. */
const INSIST_MS = 1500;
/** A page that still waits for a response, or plays an ad, is given this many times as long. */
const BUSY_PATIENCE = 8;

/** Takes what a page appends to its player, and drives the play head until the timestamps show the video whole. */
export class Capture {
  private readonly player: LivePlayer;
  private readonly store: CaptureStore;
  private readonly options: CaptureOptions;
  private readonly playHead: PlayHead;
  private feed: Feed;
  private isLive: boolean;
  private firstStatedSeconds?: number;
  /** How much had been captured after the first look, and after the last that brought more. */
  private first?: { at: number; seconds: number };
  private latest: { at: number; seconds: number };
  private insistedAt = -Infinity;

  constructor(player: LivePlayer, store: CaptureStore, options: CaptureOptions) {
    this.player = player;
    this.store = store;
    this.options = options;
    this.playHead = new PlayHead(player.element);
    this.feed = player.feed;
    this.isLive = options.isLive;
    this.latest = { at: options.clock.now(), seconds: 0 };
  }

  async run(): Promise<Captured> {
    const requests = watchRequests(this.player);
    if (this.isLive) this.options.onLive();
    try {
      return await this.follow(requests.isWaiting);
    } catch (error) {
      if (!this.isLive || !this.capturedSeconds() || toReeltakeError(error).code === 'drm') throw error;
      const captured = this.conclude(this.cutAt(true));
      return { ...captured, warnings: [...captured.warnings, endWarning(error)] };
    } finally {
      requests.stop();
      await this.playHead.stop();
    }
  }

  private get statedSeconds(): number | undefined {
    return this.isLive ? undefined : this.feed.statedSeconds;
  }

  private get gaps(): Gap[] {
    const gaps = findGaps(this.store.coverage, this.statedSeconds);
    return this.isLive ? gaps.filter(({ place }) => place === 'middle') : gaps;
  }

  private async follow(isWaiting: () => boolean): Promise<Captured> {
    const { clock, signal, stallMs, intake } = this.options;
    for (let view = await this.playHead.view(); ; ) {
      if (view?.hasMediaKeys) throw drmError('Encrypted Media Extensions');
      const isShown = view ? await this.keepUp(view) : false;
      const isGathering = view && !signal.aborted && clock.now() - this.latest.at < intake.gatherMs;
      const hasGrown = isGathering || (await this.takeAppends());
      if (signal.aborted && this.statedSeconds) signal.throwIfAborted();
      const cut = this.cutAt(signal.aborted);
      if (cut) return this.conclude(cut);
      const quietMs = clock.now() - this.latest.at;
      if (await this.isAllFed(view, quietMs)) return this.conclude();
      const isBusy = isWaiting() || (view && !isShown);
      if (!view || this.feed.hasFailed || quietMs > stallMs * (isBusy ? BUSY_PATIENCE : 1))
        return this.concludeStopped();
      await clock.sleep(isGathering ? GATHERING_POLL_MS : POLL_MS);
      const insists = Math.min(quietMs, clock.now() - this.insistedAt) > INSIST_MS && !isWaiting();
      if (insists) this.insistedAt = clock.now();
      view = await this.playHead.steer(isShown ? this.frontier() : undefined, insists, isWaiting() || hasGrown);
    }
  }

  /** Whether the element shows our video. A player that rebuilds its MediaSource gives the new one the same length. */
  private async keepUp({ src, seconds }: PlayHeadView): Promise<boolean> {
    if (src === this.feed.url) return true;
    const shown = await this.player.realms.feedOf(this.player.frame, src, seconds);
    if (shown?.id === this.feed.id) return true;
    if (!shown || !(Math.abs((shown.statedSeconds ?? Number.NaN) - (this.statedSeconds ?? Number.NaN)) < 0.5))
      return false;
    await this.takeAppends();
    this.feed = shown;
    return true;
  }

  /** Returns whether the timeline has grown. */
  private async takeAppends(): Promise<boolean> {
    const { store, options } = this;
    // Read first, so that if it has ended, all of its appends are among those drained.
    this.feed = (await refresh(this.feed)) ?? { ...this.feed, hasFailed: true };
    if (this.feed.isLossy) throw new BrokenFeedError('the page fed its player more than could be held');
    this.noteLength();
    for await (const append of options.intake.drain(this.feed)) {
      await store.add(this.feed.id, append);
      const { statedSeconds } = this;
      await options.onBytes(append.data?.length ?? 0, statedSeconds && this.capturedSeconds() / statedSeconds);
      if (options.signal.aborted) break;
    }
    const now = { at: options.clock.now(), seconds: this.capturedSeconds() };
    const hasGrown = now.seconds > this.latest.seconds;
    this.first ??= now;
    if (hasGrown) this.latest = now;
    if (!this.statedSeconds && this.comesInRealTime()) this.turnLive();
    return hasGrown;
  }

  /** A page that keeps raising the length has a live stream. One that corrects it once does not. */
  private noteLength(): void {
    const { statedSeconds = 0, hasEnded } = this.feed;
    this.firstStatedSeconds ??= statedSeconds || undefined;
    const isRaised = statedSeconds > (this.firstStatedSeconds ?? Infinity) + 3;
    if (isRaised && !hasEnded && this.comesInRealTime()) this.turnLive();
  }

  private comesInRealTime(): boolean {
    const { first = this.latest, latest } = this;
    const elapsedSeconds = (latest.at - first.at) / 1000;
    return elapsedSeconds > 3 && latest.seconds - first.seconds < 1.5 * elapsedSeconds + 2;
  }

  private turnLive(): void {
    if (!this.isLive) this.options.onLive();
    this.isLive = true;
  }

  /** The mean over the kinds. */
  private capturedSeconds(): number {
    const { coverage } = this.store;
    return [...coverage.values()].flat().reduce((sum, { start, end }) => sum + end - start, 0) / (coverage.size || 1);
  }

  /** The time up to which every kind has been fed, gaps aside. */
  private reach(): number {
    const ends = [...this.store.coverage.values()].map((covered) => covered.at(-1)?.end ?? 0);
    return ends.length ? Math.min(...ends) : 0;
  }

  /** The video is played on to its end first, since many feeds can only go forward. Gaps are filled after that. */
  private frontier(): number {
    const isAtEnd = this.feed.hasEnded || this.reach() > (this.statedSeconds ?? Infinity) - 1;
    const { gaps } = this;
    const gap = gaps.find(({ isSlight }) => !isSlight) ?? gaps.find(({ place }) => place === 'start');
    return (isAtEnd && !this.isLive ? gap?.start : undefined) ?? this.reach();
  }

  private cutAt(isStopped: boolean): Captured['cut'] {
    const { liveSeconds, sampleSeconds } = this.options;
    const { start } = extentOf(this.store.coverage);
    const held = Math.floor((this.reach() - start) * 1000) / 1000;
    const wanted = Math.min(sampleSeconds ?? Infinity, (!this.statedSeconds && liveSeconds) || Infinity);
    const seconds = Math.min(held, wanted);
    return held >= wanted || isStopped ? { endSeconds: start + seconds, seconds } : undefined;
  }

  /** Some pages never call `endOfStream`, so a feed that has reached its stated length and gone quiet is over too. */
  private async isAllFed(view: PlayHeadView | undefined, quietMs: number): Promise<boolean> {
    const isQuiet = quietMs > INSIST_MS;
    const reach = Math.max(view?.reach ?? 0, extentOf(this.store.coverage).end);
    const isRaised = (this.statedSeconds ?? 0) > (this.firstStatedSeconds ?? Infinity) + 1;
    if (!this.feed.hasEnded && !(isQuiet && !isRaised && reach > (this.statedSeconds ?? Infinity) - 0.3)) return false;
    await this.store.flush();
    const { gaps } = this;
    // A player that starts partway in is asked for the start before its absence is accepted.
    const mayBeFilled = gaps.some(({ place }) => place === 'start') && quietMs < 2 * INSIST_MS;
    return this.isLive || (!mayBeFilled && gaps.every(({ isSlight }) => isSlight));
  }

  private async concludeStopped(): Promise<Captured> {
    await this.store.flush();
    const { end } = extentOf(this.store.coverage);
    if (this.isLive && end) {
      const captured = this.conclude(this.cutAt(true));
      return {
        ...captured,
        warnings: [
          ...captured.warnings,
          'The page stopped feeding its player without ending the stream, so the recording ends there.',
        ],
      };
    }
    this.refuseGaps(this.gaps);
    const problem = `the page stopped feeding its player at ${end.toFixed(1)} s, and never marked the end`;
    throw new BrokenFeedError(this.statedSeconds ? problem : `${problem} (--duration saves a stated length of it)`);
  }

  private refuseGaps(gaps: Gap[]): void {
    const gap = gaps.find(({ isSlight }) => !isSlight);
    if (gap) throw new BrokenFeedError(`the page never fed its player ${describeGap(gap)}`);
  }

  private conclude(cut?: Captured['cut']): Captured {
    const { store, options } = this;
    const isLive = this.isLive || Boolean(cut && !this.statedSeconds);
    if (!(cut?.seconds ?? this.capturedSeconds())) {
      options.signal.throwIfAborted();
      throw new BrokenFeedError('the page fed its player no frame');
    }
    if (!cut && !isLive && store.isCut && !this.statedSeconds)
      throw new BrokenFeedError('the feed ends inside a segment');
    const gaps = cut ? this.gaps.filter(({ place, start }) => place === 'middle' && start < cut.endSeconds) : this.gaps;
    const [gap, ...more] = gaps;
    const sizes = store.sizes();
    const warnings = [
      gap &&
        `The page never fed its player ${describeGap(gap)}${more.length ? `, and left ${counted(more.length, 'more gap')}` : ''}.`,
      sizes.length > 1 && `The player changed quality during the capture, so the picture is ${sizes.join(', then ')}.`,
    ];
    return { isLive, cut, warnings: warnings.filter((warning) => typeof warning === 'string') };
  }
}
