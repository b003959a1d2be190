import type { Video } from '../../survey/types';
import { AD_WORD } from '../vocabulary';
import type { Appearance } from './evidence';
import { areaOf, type Group, isCalled, isForeign, lengthOf, urlWords } from './group';

/**
 * What a clip is to its page. The main video is the best of those that are its `own`, and a `view` runs in step with it.
 * A `loop` is taken only where there is nothing else, and the rest only when they are asked for.
 */
export type Role = NonNullable<Video['role']>;

export interface Casting {
  role: Role;
  /** Why, where that counts against it. */
  reason?: string;
  /** The place where it is shown best. */
  appearance?: Appearance;
}

export const MIN_PLAYER_AREA = 300 * 150;
/** A clip up to this long may be an unmarked pre-roll. */
export const MAX_PRE_ROLL_SECONDS = 60;
/** Nothing longer is taken for an ad, whatever stands around it. */
const LONGEST_AD_SECONDS = 180;
/** A shorter sound with no controls of its own is a click or a jingle. */
const SHORTEST_PROGRAMME_SECONDS = 10;
/** Players that one press starts are seen to play within this of each other. */
const TOGETHER_MS = 500;

export const isNamed = ({ sources }: Group): boolean =>
  sources.some(({ listings }) => listings.some((one) => one.isNamed && !one.isForeign));
export const isLive = ({ sources }: Group): boolean => sources.some(({ renditions }) => renditions?.[0]?.live);
const isAllForeign = ({ sources }: Group): boolean => sources.length > 0 && sources.every(isForeign);

export function isSoundOnly({ sources, appearances }: Group): boolean {
  const renditions = sources.flatMap((source) => source.renditions ?? []);
  return renditions.length ? renditions.every(({ hasVideo }) => !hasVideo) : appearances.some(({ isSound }) => isSound);
}

/** Floating, in a popup, a sidebar or a banner, or too small for a player. */
export function isOffStage(appearance: Appearance): boolean {
  const { inPopup, isAside, isFloating, isBanner, hasControls, wasStarted, rect } = appearance;
  const isSmall = rect.width * rect.height < MIN_PLAYER_AREA;
  return inPopup || isAside || isFloating || isSmall || (isBanner && !hasControls && !wasStarted);
}

function isMarkedAd(group: Group, appearance: Appearance | undefined): boolean {
  // A word among others in an address, as in "ad-hoc-networks", counts only for a clip that acts like an ad.
  const actsLikeAd = !appearance?.hasControls && (lengthOf(group) ?? 0) <= MAX_PRE_ROLL_SECONDS;
  const isListedAd = group.sources.some(
    (source) =>
      source.listings.some(({ isAd }) => isAd) ||
      isCalled(source, AD_WORD) ||
      (actsLikeAd && AD_WORD.test(urlWords(source))),
  );
  return isListedAd || Boolean(appearance?.isAd || appearance?.showsAdNotice);
}

/** One list has them as two of its videos, so the player has gone on to the next lesson. */
function areListedInTurn(first: Group, second: Group): boolean {
  const listsOf = ({ sources }: Group): string[] =>
    sources.flatMap(({ listings }) =>
      listings.filter(({ family, isForeign }) => !isForeign && !family.endsWith('#0')).map(({ document }) => document),
    );
  return listsOf(first).some((list) => listsOf(second).includes(list));
}

/** Of two clips that one player shows in turn, is the first the video and the second just what comes next? */
function isMainBeforeUpNext(first: Group, earlier: Appearance, second: Group, later: Appearance): boolean {
  if (isMarkedAd(first, earlier) || earlier.loop) return false;
  if (isMarkedAd(second, later) || isAllForeign(second)) return true;
  if (earlier.isSound && (lengthOf(first) ?? 0) > MAX_PRE_ROLL_SECONDS) return true;
  if (!earlier.ranOut || isNamed(second)) return false;
  if (isNamed(first) || earlier.identity !== later.identity) return true;
  if (earlier.isOfItem && areListedInTurn(first, second)) return true;
  return (lengthOf(second) ?? Infinity) <= (lengthOf(first) ?? 0) && (earlier.hasControls || !later.hasControls);
}

function sequenceOf(group: Group, groups: Group[]): { isPreRoll: boolean; isUpNext: boolean } {
  const found = { isPreRoll: false, isUpNext: false };
  for (const first of groups) {
    for (const earlier of first.appearances) {
      // A break may hold several ads, so each clip is weighed against all that came after it.
      for (let later = earlier.next; later; later = later.next) {
        const shown = later;
        const second = groups.find(({ appearances }) => appearances.includes(shown));
        if (!second || second === first) continue;
        const keeps = isMainBeforeUpNext(first, earlier, second, later);
        found.isPreRoll ||= first === group && !keeps;
        found.isUpNext ||= second === group && keeps;
      }
    }
  }
  return found;
}

/** A visitor can start and stop it, and it goes on for a while. */
function isProgramme(group: Group, { isShown, loop, hasControls, wasStarted, isOfItem }: Appearance): boolean {
  const isLong = isLive(group) || (lengthOf(group) ?? 0) >= SHORTEST_PROGRAMME_SECONDS;
  return isShown ? hasControls : !loop && isLong && (hasControls || wasStarted || Boolean(isOfItem));
}

/** Its role by what it does itself, and by what its player showed before and after it. */
function castAlone(group: Group, groups: Group[]): Casting {
  const [appearance] = group.appearances.toSorted((a, b) => areaOf(b) - areaOf(a) || b.order - a.order);
  const as = (role: Role, reason?: string): Casting => ({ role, reason, appearance });
  const { isPreRoll, isUpNext } = sequenceOf(group, groups);
  const mayBeAd = !isLive(group) && (lengthOf(group) ?? 0) <= LONGEST_AD_SECONDS && !isNamed(group);
  if (mayBeAd && isMarkedAd(group, appearance)) return as('ad', 'marked as an ad');
  if (isPreRoll) return as('ad', 'played before another video in the same player');
  if (isUpNext) return as('related', 'played after the video had ended');
  if (!appearance) {
    if (isAllForeign(group)) return as('related', 'its address or listing marks it as a preview or related clip');
    const isStray = isSoundOnly(group) && !isNamed(group) && !group.sources.some(({ children }) => children);
    return isStray ? as('effect', 'a sound that no player showed') : as('own');
  }
  const { inLink, isAside, hasControls, muted, loop, hasPlayed, isSound } = appearance;
  if (isSound && !isProgramme(group, appearance)) return as('effect', 'a sound in the background');
  if ((inLink || isAside) && !hasControls && (muted || !hasPlayed)) return as('preview', 'a preview of another page');
  return muted && loop && !hasControls ? as('loop', 'muted loop with no controls') : as('own');
}

/** A video that the page gives as its own: in a player that has a place in the page, or by its metadata. */
export function isOnStage(video: Group & Casting): boolean {
  const { role, appearance } = video;
  if (role !== 'own' || isSoundOnly(video)) return false;
  return appearance?.isShown ? !isOffStage(appearance) && !appearance.inLink : isNamed(video);
}

const isHeard = ({ appearance, sources }: Group & Casting): boolean =>
  !appearance?.muted &&
  (appearance?.hasAudio ?? sources.some(({ renditions }) => renditions?.some(({ hasAudio }) => hasAudio !== false)));

/** They began together, and are as long. One is heard, or else one press started both. */
function areInStep(a: Group & Casting, b: Group & Casting): boolean {
  const [one, other] = [a.appearance, b.appearance];
  if (a === b || !one?.isShown || !other?.isShown || one.isSound || other.isSound || one.inPopup !== other.inPopup)
    return false;
  const [long = 0, short = 0] = [lengthOf(a) ?? 0, lengthOf(b) ?? 0].sort((x, y) => y - x);
  const isAsLong = isLive(a) || isLive(b) ? isLive(a) && isLive(b) : short > 0.95 * long;
  const isTogether = Math.abs((one.playedAt ?? Number.NaN) - (other.playedAt ?? Number.NaN)) < TOGETHER_MS;
  const isOneSound = isHeard(a) !== isHeard(b) || (isHeard(a) && one.wasStarted && other.wasStarted);
  const hasOneCause =
    one.playedAtPress === other.playedAtPress &&
    Boolean(one.wasStarted && !one.wasDue) === Boolean(other.wasStarted && !other.wasDue);
  return isAsLong && isTogether && hasOneCause && Boolean(isOneSound);
}

/** By its place on the page, or where two are about alike by its pixels. */
function isLarger({ appearance: one }: Casting, { appearance: other }: Casting): boolean {
  if (!one || !other) return false;
  if (Boolean(one.isFloating) !== Boolean(other.isFloating)) return !one.isFloating;
  const ratio = areaOf(one) / areaOf(other);
  const pixels = one.width * one.height - other.width * other.height;
  return Math.abs(Math.log(ratio)) > Math.log(1.5) ? ratio > 1 : pixels ? pixels > 0 : one.order < other.order;
}

/** Gives each clip of a page its one role. */
export function castRoles(groups: Group[]): (Group & Casting & { views?: Group[] })[] {
  const alone = groups.map((group) => ({ ...group, ...castAlone(group, groups) }));
  const own = alone.filter(({ role }) => role === 'own');
  const partnersOf = (video: Group & Casting): (Group & Casting)[] => {
    const near = own.includes(video) ? own.filter((other) => areInStep(video, other)) : [];
    // Two silent views are in step through the one that is heard.
    return own.filter(
      (other) => other !== video && (near.includes(other) || near.some((one) => areInStep(one, other))),
    );
  };
  return alone.map((video) => {
    const partners = partnersOf(video);
    if (partners.some((other) => isLarger(other, video)))
      return { ...video, role: 'view', reason: 'runs in step with a larger picture' };
    if (partners.length) return { ...video, views: partners };
    const isAstray =
      video.role === 'own' &&
      video.appearance?.isFloating &&
      !video.appearance.isSound &&
      !isNamed(video) &&
      alone.some(isOnStage);
    return isAstray ? { ...video, role: 'related', reason: 'floats over a page that has a video of its own' } : video;
  });
}
