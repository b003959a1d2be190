import type { Clock } from '../../base/clock';
import type { MediaRequest } from '../../web/http/types';
import { compareRenditions } from '../survey/renditions';
import type { Rendition } from '../survey/types';
import { decide } from './decide';
import type { DomObserver } from './page/dom-observer';
import { joinQualityMenus } from './page/menus';
import type { NetworkWatcher } from './page/network-watcher';
import type { Nudger } from './page/nudge';
import type { Sources } from './probe/sources';
import type { Appearance } from './ranking/evidence';
import { isConvincing } from './ranking/prominence';
import { type Ranked, rankVideos } from './ranking/rank';
import type { Action, Decision, Snapshot, Winding } from './snapshot';
import { TIMINGS } from './timings';

export interface DriverOptions {
  timeoutMs: number;
  /** Extra time for an ad to end. */
  adWaitMs: number;
  playSelector?: string;
  signal: AbortSignal;
  clock: Clock;
  /** Says that waiting longer cannot help, given the time spent. */
  isHopeless(elapsedMs: number): boolean;
  log(line: string): void;
  /** Told, again and again, of each request for media that a player waits on. */
  onAwaited?(request: MediaRequest): void;
  /** Told each time that another rendition becomes the likeliest to be saved, and when its video starts to play. */
  onLikely?(rendition: Rendition, hasPlayed: boolean): void;
}

export interface Instruments {
  sources: Sources;
  watcher: NetworkWatcher;
  observer: DomObserver;
  nudger: Nudger;
}

const LIKELY_CONTROL = { minArea: 0, desperate: false };

/** Looks at the page, and does what `decide` says, until it says to finish. */
export class ReconDriver {
  private readonly tools: Instruments;
  private readonly options: DriverOptions;
  private readonly state: Pick<
    Snapshot,
    'startedAt' | 'actedAt' | 'scrolledAt' | 'adSeenAt' | 'concludedAt' | 'hasSelectorToPress'
  >;
  private readonly windings = new Map<Appearance, Winding>();
  private readonly tried = new Set<Action['type']>();
  private markupReadAt = -Infinity;
  private lastLine = '';
  private likely?: { best: Rendition; hasPlayed: boolean };

  constructor(tools: Instruments, options: DriverOptions) {
    this.tools = tools;
    this.options = options;
    this.state = {
      startedAt: options.clock.now(),
      actedAt: -Infinity,
      hasSelectorToPress: Boolean(options.playSelector),
    };
  }

  async run(): Promise<Ranked[]> {
    const { clock, signal, onAwaited } = this.options;
    const { sources, observer, watcher } = this.tools;
    const probeDue = (): void => sources.probeDue(observer.shownUrls);
    // A file's probe may be the start of its download, so it does not wait for a look or a press to end.
    sources.onPlayerResponse = probeDue;
    try {
      for (;;) {
        for (const request of watcher.awaitedMedia) onAwaited?.(request);
        if (this.state.concludedAt === undefined) await this.look();
        signal.throwIfAborted();
        probeDue();
        const ranking = this.rank();
        this.noteLikely(ranking);
        if (await this.step(ranking)) return this.rank();
        await clock.sleep(TIMINGS.pollMs, signal);
      }
    } finally {
      sources.onPlayerResponse = undefined;
    }
  }

  private rank(): Ranked[] {
    return rankVideos({ appearances: this.tools.observer.appearances, sources: this.tools.sources.all });
  }

  private noteLikely([leader]: Ranked[]): void {
    const [best] = leader?.sources.flatMap(({ renditions = [] }) => renditions).sort(compareRenditions) ?? [];
    const hasPlayed = isConvincing(leader);
    if (!best || (best === this.likely?.best && hasPlayed === this.likely.hasPlayed)) return;
    this.likely = { best, hasPlayed };
    this.options.onLikely?.(best, hasPlayed);
  }

  private async look(): Promise<void> {
    await this.tools.observer.look();
    this.tried.clear();
    for (const [{ secondsLeft }, winding] of this.windings) {
      if ((secondsLeft ?? 0) < (winding.secondsLeft ?? 0)) winding.movedAt = this.options.clock.now();
      winding.secondsLeft = secondsLeft;
    }
  }

  /** Acts until something has an effect or must be waited for. Returns whether recon is finished. */
  private async step(ranking: Ranked[]): Promise<boolean> {
    for (;;) {
      const now = this.options.clock.now();
      const decision = decide(this.snapshot(ranking, now), now);
      const { type } = decision.action;
      if (decision.isBehindAd) this.state.adSeenAt = now;
      if (await this.act(decision.action)) {
        this.log(decision, now);
        return type === 'finish';
      }
      this.tried.add(type);
    }
  }

  private snapshot(ranking: Ranked[], now: number): Snapshot {
    const { sources, watcher, observer } = this.tools;
    const { timeoutMs, adWaitMs, isHopeless } = this.options;
    const { appearances, lastChangeAt, isInert, timers, hasInterval } = observer;
    return {
      ...this.state,
      timeoutMs,
      adWaitMs,
      isHopeless: isHopeless(now - this.state.startedAt),
      ranking,
      appearances,
      sources: sources.all,
      pending: sources.pending,
      network: watcher.activity,
      page: { lastChangeAt, isInert, timers, hasInterval },
      windings: this.windings,
      tried: this.tried,
    };
  }

  /** Returns false if it changed nothing, so that the next action can follow at once. */
  private async act(action: Action): Promise<boolean> {
    const { nudger } = this.tools;
    const now = this.options.clock.now();
    switch (action.type) {
      case 'wait':
      case 'finish':
        return true;
      case 'conclude':
        this.state.concludedAt = now;
        this.tried.clear();
        return true;
      case 'probe-listed':
      case 'reread-markup':
        await this.probeListed(action.type === 'reread-markup' || now - this.markupReadAt > TIMINGS.markupMs);
        return false;
      case 'press-consent':
        return this.notePress(await nudger.press(LIKELY_CONTROL, ['consent']));
      case 'press-selector':
        this.state.hasSelectorToPress = !(await nudger.pressSelector(this.options.playSelector ?? ''));
        return this.notePress(this.state.hasSelectorToPress ? undefined : 'click');
      case 'press':
      case 'press-anything':
        return this.notePress(
          await nudger.press({ minArea: action.minArea ?? 0, desperate: action.type === 'press-anything' }),
        );
      case 'press-larger':
        return this.notePress(await nudger.press({ minArea: action.minArea, desperate: false }, ['click', 'play']));
      case 'press-again':
        return nudger.forgetPresses() && this.notePress(await nudger.press(LIKELY_CONTROL));
      case 'press-entry':
        return this.notePress(await nudger.press({ ...LIKELY_CONTROL, opensEntry: true }));
      case 'scroll': {
        const hasMoved = await nudger.scroll();
        if (hasMoved) this.state.scrolledAt = now;
        return hasMoved;
      }
      case 'visit-slot':
        return this.notePress((await nudger.visitSlot()) ? 'scroll' : undefined);
      case 'read-menus':
        return joinQualityMenus(nudger.frames, this.tools.sources.all);
      case 'pass-ad':
        this.state.actedAt = now;
        // A skip button, or a player that is no part of the ad, comes before winding.
        if (!(await nudger.press(LIKELY_CONTROL)) && action.clip.durationSeconds) await nudger.wind(action.clip);
        return true;
      case 'wind':
        this.windings.set(action.clip, { startedAt: now, movedAt: now, secondsLeft: action.clip.secondsLeft });
        await nudger.wind(action.clip);
        return true;
    }
  }

  private notePress(pressed: string | undefined): boolean {
    // A dialog closes sooner than a player starts.
    if (pressed) this.state.actedAt = this.options.clock.now() - (pressed === 'consent' ? TIMINGS.reactionMs / 2 : 0);
    return Boolean(pressed);
  }

  private async probeListed(readsMarkup: boolean): Promise<void> {
    const { observer, sources } = this.tools;
    if (readsMarkup) {
      this.markupReadAt = this.options.clock.now();
      await observer.readMarkup();
    }
    sources.probesListed = true;
    sources.probeDue(observer.shownUrls);
  }

  private log({ phase, action, reason }: Decision, now: number): void {
    const line = `${phase}, ${action.type}: ${reason}`;
    if (line !== this.lastLine) this.options.log(`${Math.round(now - this.state.startedAt)} ms, ${line}`);
    this.lastLine = line;
  }
}
