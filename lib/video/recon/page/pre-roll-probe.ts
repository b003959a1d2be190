import type { PendingTimer } from '../in-page/hooks';
import type { Appearance } from '../ranking/evidence';
import { lengthOf } from '../ranking/group';
import type { Shown } from '../ranking/prominence';
import { isContent } from '../ranking/rank';
import { isNamed, MAX_PRE_ROLL_SECONDS } from '../ranking/roles';
import { type Decision, isBusy, type Snapshot } from '../snapshot';
import { TIMINGS } from '../timings';

/** A later clip up to this long may be another ad of the same break. */
const MAX_SECOND_AD_SECONDS = 30;
const MAX_CLIPS = 3;

/** A live stream's player gives the length of its window, which may be as short as an ad. */
function mayBePreRoll(leader: Shown): boolean {
  const isLive = leader.sources.some(({ renditions }) => renditions?.some(({ live }) => live));
  return !isLive && !isNamed(leader) && (lengthOf(leader) ?? Infinity) <= MAX_PRE_ROLL_SECONDS;
}

/** The latest clip in the leader's player, if something may yet follow it. */
function clipToWind(leader: Shown, { appearances, windings }: Snapshot): Appearance | undefined {
  if (!mayBePreRoll(leader)) return undefined;
  let clip = leader.appearance;
  while (clip.next) clip = clip.next;
  if (!clip.mayBeFollowed || clip.loop || clip.errorCode || clip.identity !== leader.appearance.identity)
    return undefined;
  const before = appearances.find(({ next }) => next === clip);
  if (!before || windings.has(clip)) return clip;
  // Controls that come with a new clip mark the end of the break.
  const isPastBreak = (clip.hasControls && !before.hasControls) || (clip.durationSeconds ?? 0) > MAX_SECOND_AD_SECONDS;
  return isPastBreak || windings.size >= MAX_CLIPS ? undefined : clip;
}

/** Winds a short clip forward, to see whether it was only a pre-roll. Undefined once there is nothing to wait for. */
export function probePreRoll(leader: Shown, snapshot: Snapshot, now: number): Decision | undefined {
  const { followMs, timedFollowMs, stuckMs, reactionMs } = TIMINGS;
  const waitIf = (holds: boolean, reason: string, isBehindAd?: boolean): Decision | undefined =>
    holds ? { phase: 'pre-roll', action: { type: 'wait' }, reason, isBehindAd } : undefined;
  const clip = clipToWind(leader, snapshot);
  if (!clip) return undefined;
  const isLoading = isBusy(snapshot, now, reactionMs);
  const winding = snapshot.windings.get(clip);
  if (!winding && !clip.durationSeconds)
    return waitIf(isLoading || now - snapshot.page.lastChangeAt < stuckMs, 'the clip has no length yet');
  if (!winding) return { phase: 'pre-roll', action: { type: 'wind', clip }, reason: 'a short clip may be a pre-roll' };

  const stillMs = now - winding.movedAt;
  if (clip.ended) {
    const isTimed = ({ dueAt }: PendingTimer): boolean =>
      dueAt + followMs > now && dueAt > winding.startedAt && dueAt < winding.movedAt + timedFollowMs;
    const mayBeFollowed =
      stillMs < followMs || (isLoading && stillMs < 3 * stuckMs) || snapshot.page.timers.some(isTimed);
    return waitIf(mayBeFollowed, 'another clip may follow the one that ended');
  }
  // Ads often refuse to be wound, and play on.
  const isHeldUp = winding.movedAt - winding.startedAt > stuckMs && stillMs < stuckMs;
  return waitIf(stillMs < (isLoading ? 3 : 1) * stuckMs, 'the clip has not reached its end', isHeldUp);
}

/**
 * An unmarked ad may have controls, and be replaced by a timer. Players set timers of their own all the time, so one is
 * waited for only if its code changes a source, or if the page holds a longer video that nothing has shown yet.
 */
export function awaitSwap(leader: Shown, snapshot: Snapshot, now: number): Decision | undefined {
  const { page, ranking, startedAt, timeoutMs } = snapshot;
  const seconds = lengthOf(leader) ?? Infinity;
  if (!mayBePreRoll(leader)) return undefined;
  const endsAt = page.lastChangeAt + seconds * 1000 + TIMINGS.timedFollowMs;
  const hasLongerVideo = ranking.some(
    (other) => isContent(other) && !other.appearance?.isShown && (lengthOf(other) ?? 0) > 2 * seconds,
  );
  const maySwap = ({ dueAt, repeats, changesSource }: PendingTimer): boolean => {
    if (dueAt + TIMINGS.quietMs <= now) return false;
    // A countdown lasts no longer than the ad.
    if (repeats) return Boolean(changesSource) && now < endsAt;
    const isInTime = dueAt < Math.max(endsAt, startedAt + timeoutMs - TIMINGS.doubtMs / 2);
    return isInTime && Boolean(changesSource || hasLongerVideo);
  };
  return page.timers.some(maySwap)
    ? {
        phase: 'pre-roll',
        action: { type: 'wait' },
        reason: 'a timer of the page may replace the clip',
        isBehindAd: true,
      }
    : undefined;
}
