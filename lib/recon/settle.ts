import { setTimeout as delay } from 'node:timers/promises';
import type { Observer } from './dom-observer';
import type { Appearance } from './evidence';
import { areaOf, areKin, isForeign, lengthOf } from './group';
import type { Watcher } from './network-watcher';
import type { Nudger } from './nudge';
import { LONGEST_PRE_ROLL_SECONDS, LookBehind } from './pre-roll-probe';
import { isContent, type Ranked, rankVideos } from './rank';
import type { Sources } from './sources';

const POLL_MS = 50;
/** How long nothing new must happen before the evidence counts as settled. */
const QUIET_MS = 250;
/** How long a press is given to show its effect, and a wound-forward clip to be followed. */
const REACTION_MS = 700;
/** A video this small, or in a popup, may be a side show while the real player is still to come. */
const DOUBT_MS = 2500;
const CONVINCING_AREA = 300 * 150;

export interface SettleOptions {
  timeoutMs: number;
  /** Extra time for an ad to end. */
  adWaitMs: number;
  playSelector?: string;
  signal: AbortSignal;
  /** Says that waiting longer cannot help, given the time spent. */
  isHopeless(elapsedMs: number): boolean;
}

export interface Instruments {
  sources: Sources;
  watcher: Watcher;
  observer: Observer;
  nudger: Nudger;
}

const hasRenditions = ({ sources }: Ranked): boolean =>
  sources.some(({ renditions, error }) => renditions?.length || error);

/** It plays, or has tried to, where and how a page's main video would. */
function isConvincing(video: Ranked | undefined): video is Ranked & { appearance: Appearance } {
  const appearance = video?.appearance;
  if (!video || !appearance || !isContent(video) || video.isAmbient || !appearance.isShown) return false;
  return (appearance.hasPlayed || Boolean(appearance.errorCode)) && hasRenditions(video);
}

/** Where it is shown makes it a likely side show. */
function isOffStage({ inPopup, isAside, isBanner, hasControls, wasStarted, ...appearance }: Appearance): boolean {
  return (
    inPopup ||
    isAside ||
    (isBanner && !hasControls && !wasStarted) ||
    appearance.rect.width * appearance.rect.height < CONVINCING_AREA
  );
}

/** With no controls, a short clip may be an ad and a muted one decoration. */
function isBare(video: Ranked & { appearance: Appearance }): boolean {
  const { hasControls, muted } = video.appearance;
  return !hasControls && (muted || (lengthOf(video) ?? Infinity) <= LONGEST_PRE_ROLL_SECONDS);
}

/** Watches and nudges until the evidence has settled or time is up. */
export class Settling {
  private readonly tools: Instruments;
  private readonly options: SettleOptions;
  private readonly startedAt = performance.now();
  private readonly lookBehind: LookBehind;
  private actedAt = -Infinity;
  private markupReadAt = -Infinity;
  private hasPressedSelector = false;

  constructor(tools: Instruments, options: SettleOptions) {
    this.tools = tools;
    this.options = options;
    this.lookBehind = new LookBehind(tools.observer, tools.nudger);
  }

  async run(): Promise<Ranked[]> {
    const { sources, observer } = this.tools;
    const { signal, timeoutMs, adWaitMs } = this.options;
    let adSeenAt: number | undefined;
    for (;;) {
      await observer.look();
      signal.throwIfAborted();
      const ranking = this.rank();
      const now = performance.now();
      const ad = this.runningAd(ranking);
      if (ad || this.lookBehind.isHeldUp) adSeenAt = now;
      // Time spent behind an ad is not held against the video, up to a limit.
      const deadline = Math.min(
        this.startedAt + timeoutMs + adWaitMs,
        Math.max(this.startedAt + timeoutMs - REACTION_MS, (adSeenAt ?? 0) + DOUBT_MS),
      );
      if (now >= deadline || (!ranking.length && this.options.isHopeless(now - this.startedAt))) return this.conclude();
      sources.probeDue(observer.shownUrls);
      if (ad) await this.passAd(ad);
      else if (await this.step(ranking)) return this.rank();
      await delay(POLL_MS, undefined, { signal });
    }
  }

  private rank(): Ranked[] {
    return rankVideos({ appearances: this.tools.observer.appearances, sources: this.tools.sources.all });
  }

  /** An ad that plays where the video should be. */
  private runningAd(ranking: Ranked[]): Appearance | undefined {
    const [leader] = ranking;
    const leaderArea = isConvincing(leader) ? areaOf(leader.appearance) : 0;
    const hasWaitingPlayer = (ad: Appearance): boolean =>
      ranking.some(
        (video) =>
          isContent(video) && !video.isAmbient && video.appearance && areaOf(video.appearance) > 1.5 * areaOf(ad),
      );
    return ranking
      .flatMap(({ isAd, appearance }) => (isAd && appearance ? appearance : []))
      .find(
        (ad) =>
          ad.hasPlayed &&
          !ad.next &&
          !ad.ended &&
          !ad.loop &&
          !ad.errorCode &&
          !ad.inPopup &&
          !ad.isAside &&
          !leaderArea &&
          areaOf(ad) >= CONVINCING_AREA &&
          !hasWaitingPlayer(ad),
      );
  }

  private async passAd(ad: Appearance): Promise<void> {
    const { nudger } = this.tools;
    if (performance.now() - this.actedAt < REACTION_MS) return;
    this.actedAt = performance.now();
    // A player that is no part of the ad may be waiting for its own press.
    if (!(await nudger.press({ leastArea: 0, desperate: false })) && ad.durationSeconds) await nudger.wind(ad);
  }

  /** Takes one step, and says whether the evidence has settled. */
  private async step([leader]: Ranked[]): Promise<boolean> {
    const { watcher, observer, sources } = this.tools;
    const now = performance.now();
    const quietMs = now - Math.max(watcher.lastNewsAt, observer.lastChangeAt, this.actedAt);
    if (!isConvincing(leader)) {
      const isWaiting = now - this.actedAt < REACTION_MS || (now - this.actedAt < DOUBT_MS && watcher.isBusy(DOUBT_MS));
      const isLoading =
        observer.appearances.some(({ wasStarted, loop }) => wasStarted && !loop) && sources.pending.length > 0;
      if (isWaiting || isLoading || (await this.coax(quietMs))) return false;
      if (observer.isInert || now - this.startedAt > this.options.timeoutMs / 2) await this.probeListed();
      return observer.isInert && quietMs >= QUIET_MS && !sources.pending.length && !watcher.isBusy(REACTION_MS);
    }

    await this.probeListed();
    if (await this.lookBehind.step(leader, watcher.isBusy(REACTION_MS))) return false;
    // A timer that is still to fire may bring the real video.
    const isSuspect = !observer.isInert && (isOffStage(leader.appearance) || isBare(leader));
    const isTimerDue =
      isSuspect &&
      observer.timers.some(
        ({ dueAt, repeats }) =>
          !repeats && dueAt + QUIET_MS > now && dueAt < this.startedAt + this.options.timeoutMs - DOUBT_MS / 2,
      );
    const isUnbidden = leader.appearance.muted && !leader.appearance.wasStarted;
    const doubtful = isSuspect && (isOffStage(leader.appearance) || (isUnbidden && observer.hasInterval));
    if (
      (doubtful || (isSuspect && isUnbidden)) &&
      now - this.actedAt >= REACTION_MS &&
      (await this.coax(quietMs, doubtful))
    )
      return false;
    if (isTimerDue) return false;
    const neededMs = observer.isInert ? 0 : doubtful ? DOUBT_MS : QUIET_MS;
    if (quietMs < neededMs || watcher.isBusy(REACTION_MS) || sources.pending.some((source) => !isForeign(source)))
      return false;
    // A player that has not asked for a segment yet has not shown what it adds to its requests.
    const { height, errorCode, src } = leader.appearance;
    if (src.startsWith('blob:') && !height && !errorCode && quietMs < DOUBT_MS) return false;
    if (
      this.acted(
        await this.tools.nudger.press({ leastArea: 0.7 * areaOf(leader.appearance), desperate: false }, [
          'click',
          'play',
        ]),
      )
    )
      return false;
    await this.probeListed(true);
    return !sources.pending.some((source) => !isForeign(source));
  }

  /** Tries the next way to get something playing. Returns false when there is none left. */
  private async coax(quietMs: number, isDesperate = true): Promise<boolean> {
    const { nudger } = this.tools;
    const { playSelector } = this.options;
    if (playSelector && !this.hasPressedSelector) {
      if (this.acted(await nudger.press({ leastArea: 0, desperate: false }, ['consent']))) return true;
      this.hasPressedSelector = await nudger.pressSelector(playSelector);
      return this.acted(this.hasPressedSelector);
    }
    // A button may be drawn a moment before its script is ready.
    const isCalm = (ms: number): boolean => quietMs >= ms || performance.now() - this.startedAt > 10 * ms;
    if (!isCalm(100)) return true;
    if (this.acted(await nudger.press({ leastArea: 0, desperate: false }))) return true;
    if (!isCalm(QUIET_MS) || (await nudger.scroll())) return true;
    return isDesperate && this.acted(await nudger.press({ leastArea: 0, desperate: true }));
  }

  private acted(action: unknown): boolean {
    if (action) this.actedAt = performance.now() - (action === 'consent' ? REACTION_MS / 2 : 0);
    return Boolean(action);
  }

  private async probeListed(reread = false): Promise<void> {
    const { observer, sources } = this.tools;
    if (reread || performance.now() - this.markupReadAt > 1000) {
      this.markupReadAt = performance.now();
      await observer.readMarkup();
    }
    sources.probesListed = true;
    sources.probeDue(observer.shownUrls);
  }

  /** Time is up. Probes of what a player shows are still waited for: without them there is no answer. */
  private async conclude(): Promise<Ranked[]> {
    const { sources, observer } = this.tools;
    const graceEnd = performance.now() + REACTION_MS;
    await this.probeListed(true);
    for (;;) {
      const shown = observer.appearances.filter(
        ({ isShown, loop, isAd, isAside }) => isShown && !loop && !isAd && !isAside,
      );
      const played = sources.all.filter(({ aliases, requestedBy }) =>
        shown.some(({ src }) => aliases.includes(src) || (src.startsWith('blob:') && requestedBy)),
      );
      const needed = sources.pending.filter((source) =>
        played.some((other) => other === source || areKin(source, other)),
      );
      if (!needed.length && (!sources.pending.length || performance.now() > graceEnd)) return this.rank();
      await delay(POLL_MS, undefined, { signal: this.options.signal });
      sources.probeDue(observer.shownUrls);
    }
  }
}
