import { awaitSwap, probePreRoll } from './page/pre-roll-probe';
import type { Source } from './ranking/evidence';
import { areaOf, isForeign, sameListing } from './ranking/group';
import { isBare, isConvincing, isMutedAutoplay, runningAd, type Shown } from './ranking/prominence';
import { isOffStage, MIN_PLAYER_AREA } from './ranking/roles';
import { type Action, type Decision, isBusy, type Phase, quietMs, type Snapshot } from './snapshot';
import { TIMINGS } from './timings';

const WAIT: Action = { type: 'wait' };
const READ_MENUS: Action = { type: 'read-menus' };
const FINISH: Action = { type: 'finish' };

const inPhase =
  (phase: Phase) =>
  (action: Action, reason: string): Decision => ({ phase, action, reason });

const isProbingOwn = ({ pending }: Snapshot): boolean => pending.some((source) => !isForeign(source));

/** The next way to get something playing. Undefined when none is left. */
function nextPlayAction(phase: Phase, snapshot: Snapshot, now: number, pressesAnything: boolean): Decision | undefined {
  const { tried, hasSelectorToPress, startedAt } = snapshot;
  const decision = inPhase(phase);
  // Once a sound plays, only a picture could be more the page's own. A small button would start another episode.
  const minArea = phase === 'doubting' && snapshot.ranking[0]?.appearance?.isSound ? MIN_PLAYER_AREA : undefined;
  const untried = (action: Action, reason: string): Decision | undefined =>
    tried.has(action.type) ? undefined : decision(action, reason);
  if (hasSelectorToPress) {
    return (
      untried({ type: 'press-consent' }, 'a consent dialog may cover the play button') ??
      untried({ type: 'press-selector' }, 'the hints name the play button')
    );
  }
  // A page that is never quiet counts as calm after ten times as long.
  const untilCalm = (ms: number): Decision | undefined =>
    quietMs(snapshot, now) >= ms || now - startedAt > 10 * ms
      ? undefined
      : decision(WAIT, 'the page is still changing');
  return (
    untilCalm(TIMINGS.scriptReadyMs) ??
    untried({ type: 'press', minArea }, 'a control may start a player') ??
    untilCalm(TIMINGS.quietMs) ??
    untried({ type: 'scroll' }, 'a player may lie further down') ??
    (pressesAnything
      ? (untried({ type: 'press-anything', minArea }, 'a poster or an unnamed control may start one') ??
        untried({ type: 'visit-slot' }, 'a player may start only while it is in view'))
      : undefined)
  );
}

/** Nothing plays yet that could be the page's video. */
function decideStarting(snapshot: Snapshot, now: number): Decision {
  const { page, pending, appearances, actedAt, tried } = snapshot;
  const { reactionMs, doubtMs } = TIMINGS;
  const decision = inPhase('starting');
  if (now - actedAt < reactionMs || (now - actedAt < doubtMs && isBusy(snapshot, now, doubtMs)))
    return decision(WAIT, 'the last press may still have an effect');
  if (pending.length && appearances.some(({ wasStarted, loop }) => wasStarted && !loop))
    return decision(WAIT, 'what we started is being probed');
  const isAutoplayDue = appearances.some(
    ({ wasDue, loop, hasPlayed, errorCode }) => wasDue && !loop && !errorCode && (!hasPlayed || pending.length),
  );
  const isLoading = pending.length || isBusy(snapshot, now, reactionMs) || quietMs(snapshot, now) < TIMINGS.quietMs;
  if (isAutoplayDue && isLoading && now - snapshot.startedAt < doubtMs && !snapshot.hasSelectorToPress)
    return decision(WAIT, 'a player that starts by itself is still loading');
  const coaxing = nextPlayAction('starting', snapshot, now, true);
  if (coaxing) return coaxing;
  const isLate = now - snapshot.startedAt > snapshot.timeoutMs / 2;
  if (isLate && !snapshot.hasSelectorToPress && !tried.has('press-again'))
    return decision({ type: 'press-again' }, 'a control may have been pressed before its script was ready');
  // Not sooner: a list is often drawn before the player that shows its open entry.
  if (isLate && !snapshot.hasSelectorToPress && !tried.has('press-entry'))
    return decision({ type: 'press-entry' }, 'the page may list videos with none of them open');
  if ((page.isInert || isLate) && !tried.has('probe-listed'))
    return decision({ type: 'probe-listed' }, 'no player has asked for what the page lists');
  const isSettled = quietMs(snapshot, now) >= TIMINGS.quietMs && !pending.length && !isBusy(snapshot, now, reactionMs);
  return page.isInert && isSettled
    ? decision(FINISH, 'the page has no script, so nothing more will come')
    : decision(WAIT, 'nothing plays yet');
}

/** The leader plays, but it may be a side show while the real player is still to come. */
function decideDoubting(leader: Shown, snapshot: Snapshot, now: number): Decision | undefined {
  const { page, startedAt, timeoutMs, actedAt, scrolledAt = -Infinity } = snapshot;
  const { appearance } = leader;
  if (page.isInert || leader.views || !(isOffStage(appearance) || isBare(leader))) return undefined;
  const decision = inPhase('doubting');
  const isDoubtful = isOffStage(appearance) || (isMutedAutoplay(appearance) && page.hasInterval);
  const mayCoax = (isDoubtful || isMutedAutoplay(appearance)) && now - actedAt >= TIMINGS.reactionMs;
  const coaxing = mayCoax && nextPlayAction('doubting', snapshot, now, isDoubtful);
  if (coaxing) return coaxing;
  const isTimerDue = page.timers.some(
    ({ dueAt, repeats }) =>
      !repeats && dueAt + TIMINGS.quietMs > now && dueAt < startedAt + timeoutMs - TIMINGS.doubtMs / 2,
  );
  if (isTimerDue) return decision(WAIT, 'a timer of the page may bring the real video');
  const mayBringMore =
    quietMs(snapshot, now) < TIMINGS.doubtMs ||
    now - scrolledAt < TIMINGS.reactionMs ||
    isBusy(snapshot, now, TIMINGS.doubtMs);
  return isDoubtful && mayBringMore ? decision(WAIT, 'the video that plays may be a side show') : undefined;
}

function decideSettling({ appearance }: Shown, snapshot: Snapshot, now: number): Decision {
  const { page, tried } = snapshot;
  const decision = inPhase('settling');
  const quiet = quietMs(snapshot, now);
  if ((!page.isInert && quiet < TIMINGS.quietMs) || isBusy(snapshot, now, TIMINGS.reactionMs))
    return decision(WAIT, 'the page is still loading');
  if (isProbingOwn(snapshot)) return decision(WAIT, 'renditions are being probed');
  // Until a player has requested a segment, we do not know what it adds to its requests.
  if (
    appearance.src.startsWith('blob:') &&
    !appearance.height &&
    !appearance.isSound &&
    !appearance.errorCode &&
    quiet < TIMINGS.doubtMs
  )
    return decision(WAIT, 'the player has shown no frame yet');
  if (!tried.has('press-larger'))
    return decision(
      { type: 'press-larger', minArea: appearance.isSound ? MIN_PLAYER_AREA : 0.7 * areaOf(appearance) },
      'a player as large may be waiting',
    );
  if (!tried.has('reread-markup')) return decision({ type: 'reread-markup' }, 'the markup may list more by now');
  if (!tried.has('read-menus')) return decision(READ_MENUS, 'a list may be a quality menu');
  return decision(FINISH, 'the video plays, and the page is quiet');
}

/** Time is up. Probes of what a player shows are still waited for, since there is no survey without them. */
function decideConcluding(snapshot: Snapshot, concludedAt: number, now: number): Decision {
  const { appearances, sources, pending, tried } = snapshot;
  const decision = inPhase('concluding');
  if (!tried.has('reread-markup')) return decision({ type: 'reread-markup' }, 'the markup may list more by now');
  const shown = appearances.filter(
    ({ isShown, isSound, loop, isAd, isAside }) => (isShown || isSound) && !loop && !isAd && !isAside,
  );
  const played = sources.filter(({ aliases, requestedBy }) =>
    shown.some(({ src }) => aliases.includes(src) || (src.startsWith('blob:') && requestedBy)),
  );
  const isNeeded = (source: Source): boolean => played.some((other) => other === source || sameListing(source, other));
  if (pending.some(isNeeded) || (pending.length && now <= concludedAt + TIMINGS.reactionMs))
    return decision(WAIT, 'renditions are being probed');
  return tried.has('read-menus')
    ? decision(FINISH, 'the last probes are in')
    : decision(READ_MENUS, 'a list may be a quality menu');
}

function decideNext(snapshot: Snapshot, now: number): Decision {
  const [leader] = snapshot.ranking;
  const ad = runningAd(snapshot.ranking);
  if (ad) {
    const action: Action = now - snapshot.actedAt < TIMINGS.reactionMs ? WAIT : { type: 'pass-ad', clip: ad };
    return { phase: 'ad', action, reason: 'an ad plays where the video should be', isBehindAd: true };
  }
  if (!isConvincing(leader)) return decideStarting(snapshot, now);
  if (!snapshot.tried.has('probe-listed'))
    return inPhase('settling')({ type: 'probe-listed' }, 'the page may list better renditions');
  // Winding a floating playlist would use up the time for finding the page's own player.
  const floating = leader.appearance.isFloating ? decideDoubting(leader, snapshot, now) : undefined;
  return (
    floating ??
    probePreRoll(leader, snapshot, now) ??
    decideDoubting(leader, snapshot, now) ??
    awaitSwap(leader, snapshot, now) ??
    decideSettling(leader, snapshot, now)
  );
}

/**
 * Time spent behind an ad is not held against the video, up to `adWaitMs`. And while a side show would win, each press
 * or scroll is given time to bring the real player, up to twice the limit.
 */
function deadline(snapshot: Snapshot, adSeenAt = -Infinity): number {
  const { startedAt, timeoutMs, adWaitMs, ranking, actedAt, scrolledAt = -Infinity } = snapshot;
  const hasSideshow = ranking.some(({ appearance }) => appearance?.hasPlayed && isOffStage(appearance));
  const lookingUntil = hasSideshow ? Math.max(actedAt, scrolledAt) + TIMINGS.doubtMs : -Infinity;
  const usual = Math.max(startedAt + timeoutMs - TIMINGS.reactionMs, Math.min(lookingUntil, startedAt + 2 * timeoutMs));
  return Math.max(usual, Math.min(startedAt + timeoutMs + adWaitMs, adSeenAt + TIMINGS.doubtMs));
}

/** What recon does next, and why. */
export function decide(snapshot: Snapshot, now: number): Decision {
  if (snapshot.concludedAt !== undefined) return decideConcluding(snapshot, snapshot.concludedAt, now);
  const conclude = (reason: string): Decision => inPhase('concluding')({ type: 'conclude' }, reason);
  if (snapshot.isHopeless && !snapshot.ranking.length) return conclude('waiting cannot bring a video');
  const next = decideNext(snapshot, now);
  return now >= deadline(snapshot, next.isBehindAd ? now : snapshot.adSeenAt) ? conclude('time is up') : next;
}
