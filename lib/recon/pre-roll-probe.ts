import type { Observer } from './dom-observer';
import type { Appearance } from './evidence';
import { lengthOf } from './group';
import type { PendingTimer } from './in-page/hooks';
import type { Nudger } from './nudge';
import type { Ranked } from './rank';

/** A clip up to this long may be an unmarked pre-roll. */
export const LONGEST_PRE_ROLL_SECONDS = 60;
/** A later clip up to this long may be another ad of the same break. */
const LONGEST_SECOND_AD_SECONDS = 30;
const MOST_CLIPS = 3;
/** How long a page is given to follow a clip that has ended, without and with a timer running. */
const FOLLOW_MS = 700;
const TIMED_FOLLOW_MS = 1800;
/** A clip that stands still for this long, with nothing loading, will not reach its end. */
const STUCK_MS = 1200;

interface Winding {
  startedAt: number;
  movedAt: number;
  secondsLeft?: number;
}

/** Winds a short clip forward, to see whether it was only a pre-roll. */
export class LookBehind {
  /** A clip refuses to be wound and plays on, as ads do. */
  isHeldUp = false;
  private readonly observer: Observer;
  private readonly nudger: Nudger;
  private readonly wound = new Map<Appearance, Winding>();

  constructor(observer: Observer, nudger: Nudger) {
    this.observer = observer;
    this.nudger = nudger;
  }

  /** Takes one step, and says whether there is more to wait for. */
  async step(leader: Ranked & { appearance: Appearance }, isLoading: boolean): Promise<boolean> {
    this.isHeldUp = false;
    const clip = this.clipToWind(leader);
    if (!clip) return false;
    const now = performance.now();
    const winding = this.wound.get(clip);
    if (!winding) {
      if (!clip.durationSeconds) return isLoading || now - this.observer.lastChangeAt < STUCK_MS;
      this.wound.set(clip, { startedAt: now, movedAt: now, secondsLeft: clip.secondsLeft });
      await this.nudger.wind(clip);
      return true;
    }
    if ((clip.secondsLeft ?? 0) < (winding.secondsLeft ?? 0)) winding.movedAt = now;
    winding.secondsLeft = clip.secondsLeft;
    const stillMs = now - winding.movedAt;
    const isTimed = ({ dueAt }: PendingTimer): boolean =>
      dueAt + FOLLOW_MS > now && dueAt > winding.startedAt && dueAt < winding.movedAt + TIMED_FOLLOW_MS;
    if (clip.ended)
      return stillMs < FOLLOW_MS || (isLoading && stillMs < 3 * STUCK_MS) || this.observer.timers.some(isTimed);
    this.isHeldUp = winding.movedAt - winding.startedAt > STUCK_MS && stillMs < STUCK_MS;
    return stillMs < (isLoading ? 3 : 1) * STUCK_MS;
  }

  /** The latest clip in the leader's player, if something may yet follow it. */
  private clipToWind(leader: Ranked & { appearance: Appearance }): Appearance | undefined {
    const isNamed = leader.sources.some(({ listings }) => listings.some((listing) => listing.isNamed));
    if (isNamed || (lengthOf(leader) ?? Infinity) > LONGEST_PRE_ROLL_SECONDS) return undefined;
    let clip = leader.appearance;
    while (clip.next) clip = clip.next;
    if (!clip.mayBeFollowed || clip.loop || clip.errorCode || clip.identity !== leader.appearance.identity)
      return undefined;
    const before = this.observer.appearances.find(({ next }) => next === clip);
    if (!before || this.wound.has(clip)) return clip;
    // Controls that come with a new clip mark the end of the break.
    const isPastBreak =
      (clip.hasControls && !before.hasControls) || (clip.durationSeconds ?? 0) > LONGEST_SECOND_AD_SECONDS;
    return isPastBreak || this.wound.size >= MOST_CLIPS ? undefined : clip;
  }
}
