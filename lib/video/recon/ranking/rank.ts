import { duration } from '../../../base/text/units';
import { AD_WORD } from '../vocabulary';
import type { Appearance, Evidence } from './evidence';
import { areaOf, type Group, groupVideos, isForeign, lengthOf, urlWords } from './group';
import { withoutOtherItems } from './other-items';

export interface Ranked extends Group {
  score: number;
  reasons: string[];
  /** The place where it is shown best. */
  appearance?: Appearance;
  isAd: boolean;
  /** A preview, a related clip or what plays next: never the response unless it is asked for. */
  isSideshow: boolean;
  /** Muted and looping, with no controls. */
  isAmbient: boolean;
}

type Sign = [holds: boolean | undefined, points: number, reason: string];

/** Scores this close cannot be told apart. */
export const TIE_POINTS = 5;
export const MIN_PLAYER_AREA = 300 * 150;
const FULL_SIZE_AREA = 960 * 540;
/** Nothing longer is taken for an ad, whatever stands around it. */
const LONGEST_AD_SECONDS = 180;

function isMarkedAd({ sources }: Group, appearance: Appearance | undefined): boolean {
  const isListedAd = sources.some(
    (source) => source.listings.some(({ isAd }) => isAd) || AD_WORD.test(urlWords(source)),
  );
  return isListedAd || Boolean(appearance?.isAd || appearance?.showsAdNotice);
}

const isNamed = ({ sources }: Group): boolean =>
  sources.some(({ listings }) => listings.some((one) => one.isNamed && !one.isForeign));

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
  if (isMarkedAd(second, later) || (second.sources.length > 0 && second.sources.every(isForeign))) return true;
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

function placeSigns(appearance: Appearance, isAmbient: boolean): Sign[] {
  const { rect, isShown, hasControls, wasStarted, muted, inLink, isAside, isBanner, isMain, inPopup } = appearance;
  const size = `${Math.round(rect.width)}×${Math.round(rect.height)}`;
  return [
    [
      isShown,
      45 * Math.min(1, Math.sqrt(areaOf(appearance) / FULL_SIZE_AREA)) - Math.min(10, rect.y / 300),
      `shown at ${size}`,
    ],
    [!isShown, -5, 'hidden'],
    [hasControls || (wasStarted && !isAmbient), 15, hasControls ? 'has controls' : 'started by the play button'],
    [isAmbient, -45, 'muted loop with no controls'],
    [!isAmbient && muted && !hasControls, -10, 'muted, with no controls'],
    [!isAmbient && muted && appearance.loop, -10, 'muted loop'],
    [inLink, -35, 'inside a link to another page'],
    [isAside, -25, 'among related clips or in a sidebar'],
    [isBanner && !hasControls, -20, 'in a banner'],
    [isMain, 6, 'in the main content'],
    [inPopup, -30, 'in a popup'],
  ];
}

function judge(group: Group, groups: Group[]): Ranked {
  const [appearance] = group.appearances.toSorted((a, b) => areaOf(b) - areaOf(a) || b.order - a.order);
  const seconds = lengthOf(group);
  const isLive = group.sources.some(({ renditions }) => renditions?.[0]?.live);
  const { isPreRoll, isUpNext } = sequenceOf(group, groups);
  const isAd = !isLive && (seconds ?? 0) <= LONGEST_AD_SECONDS && !isNamed(group) && isMarkedAd(group, appearance);
  const isAmbient = Boolean(appearance?.muted && appearance.loop && !appearance.hasControls);
  const foreign = group.sources.length > 0 && group.sources.every(isForeign);
  const isRequested = group.sources.some(({ requestedBy }) => requestedBy);
  const renditions = group.sources.flatMap((source) => source.renditions ?? []);
  const isAudioOnly = renditions.length > 0 && renditions.every(({ hasVideo }) => !hasVideo);
  const signs: Sign[] = [
    ...(appearance ? placeSigns(appearance, isAmbient) : []),
    [!appearance, isRequested ? 5 : 0, isRequested ? 'requested, but not seen in a player' : 'only listed by the page'],
    [Boolean(seconds), Math.min(30, 10 * Math.log10(1 + (seconds ?? 0))), `lasts ${duration(seconds ?? 0)}`],
    [isLive, 20, 'live'],
    [isNamed(group), 20, "named in the page's metadata"],
    [isAd, -70, 'marked as an ad'],
    [foreign && !isAd, -15, 'its address or listing marks it as a preview or related clip'],
    [isPreRoll, -60, 'played before another video in the same player'],
    [isUpNext, -60, 'played after the video had ended'],
    [isAudioOnly, -40, 'sound only'],
  ];
  const held = signs.filter(([holds]) => holds);
  const isPreview = appearance
    ? (appearance.inLink || appearance.isAside) &&
      !appearance.hasControls &&
      (appearance.muted || !appearance.hasPlayed)
    : foreign;
  const isNoise = isAudioOnly && !appearance && !group.sources.some(({ children }) => children);
  return {
    ...group,
    appearance,
    score: Math.round(held.reduce((sum, [, points]) => sum + points, 0)),
    reasons: held.map(([, , reason]) => reason),
    isAd: isAd || isPreRoll,
    isSideshow: isPreview || isUpNext || isNoise,
    isAmbient,
  };
}

export const isContent = ({ isAd, isSideshow }: Ranked): boolean => !isAd && !isSideshow;

/** A video that the page gives as its own: in a player that has a place in the page, or by its metadata. */
function isPagesOwn(video: Ranked): boolean {
  const { appearance } = video;
  if (!isContent(video) || video.isAmbient) return false;
  if (!appearance?.isShown) return isNamed(video);
  const { isFloating, isAside, inPopup, inLink, isBanner, hasControls, wasStarted } = appearance;
  const isDecor = isBanner && !hasControls && !wasStarted;
  return !(isFloating || isAside || inPopup || inLink || isDecor) && areaOf(appearance) >= MIN_PLAYER_AREA;
}

function demoteIfFloating(video: Ranked): Ranked {
  if (!video.appearance?.isFloating || isNamed(video)) return video;
  const reasons = [...video.reasons, 'floats over a page that has a video of its own'];
  return { ...video, reasons, score: video.score - 50, isSideshow: true };
}

/**
 * A player such as MediaElement.js takes over an element that already names the manifest, and feeds it that same
 * stream. If we look before it does, the element seems to show two clips, and the first would claim the manifest.
 */
const isTakenOver = ({ next, durationSeconds, ranOut }: Appearance): boolean =>
  Boolean(next?.src.startsWith('blob:')) && !durationSeconds && !ranOut;

/** Which video is the page's: the most likely first. Resolution plays no part in this. */
export function rankVideos(evidence: Evidence): Ranked[] {
  const appearances = evidence.appearances.filter((one) => !isTakenOver(one));
  const groups = withoutOtherItems(groupVideos({ ...evidence, appearances }), appearances);
  const videos = groups.map((group) => judge(group, groups));
  return (videos.some(isPagesOwn) ? videos.map(demoteIfFloating) : videos).sort(
    (a, b) => Number(isContent(b)) - Number(isContent(a)) || b.score - a.score,
  );
}
