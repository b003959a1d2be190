import { duration } from '../../../base/text/units';
import { FOREIGN_WORD } from '../vocabulary';
import type { Appearance, Evidence } from './evidence';
import { areaOf, type Group, groupVideos, isForeign, lengthOf, sameLength, urlWords } from './group';
import { withoutOtherItems } from './other-items';
import { type Casting, castRoles, isLive, isNamed, isOnStage, isSoundOnly, type Role } from './roles';

export interface Ranked extends Group, Casting {
  score: number;
  reasons: string[];
  /** The other views of a lecture, if this is its largest. */
  views?: Group[];
}

type Sign = [holds: boolean | undefined, points: number, reason: string];

/** Scores this close cannot be told apart. */
export const TIE_POINTS = 5;
const FULL_SIZE_AREA = 960 * 540;
const ROLE_POINTS: Record<Role, number> = {
  own: 0,
  view: -30,
  loop: -45,
  ad: -70,
  related: -50,
  preview: -10,
  effect: -40,
};

function placeSigns(appearance: Appearance, role: Role, isOfLecture: boolean): Sign[] {
  const { rect, isShown, hasControls, wasStarted, inLink, isAside, isBanner, isMain, inPopup, isSound } = appearance;
  const size = `${Math.round(rect.width)}×${Math.round(rect.height)}`;
  const isMuted = appearance.muted && role !== 'loop' && !isOfLecture;
  return [
    [
      isShown,
      45 * Math.min(1, Math.sqrt(areaOf(appearance) / FULL_SIZE_AREA)) - Math.min(10, rect.y / 300),
      `shown at ${size}`,
    ],
    [!isShown && !isSound, -5, 'hidden'],
    [hasControls || (wasStarted && role !== 'loop'), 15, hasControls ? 'has controls' : 'started by the play button'],
    [isMuted && !hasControls, -10, 'muted, with no controls'],
    [isMuted && appearance.loop, -10, 'muted loop'],
    [inLink, -35, 'inside a link to another page'],
    [isAside, -25, 'among related clips or in a sidebar'],
    [isBanner && !hasControls, -20, 'in a banner'],
    [isMain, 6, 'in the main content'],
    [inPopup, -30, 'in a popup'],
  ];
}

function scored(video: Omit<Ranked, 'score' | 'reasons'>, hasPicture: boolean): Ranked {
  const { appearance, role, reason, sources, views } = video;
  const seconds = lengthOf(video) ?? 0;
  const isRequested = sources.some(({ requestedBy }) => requestedBy);
  const isSound = isSoundOnly(video);
  const signs: Sign[] = [
    ...(appearance ? placeSigns(appearance, role, Boolean(views)) : []),
    [!appearance, isRequested ? 5 : 0, isRequested ? 'requested, but not seen in a player' : 'only listed by the page'],
    // Of two episodes on one page, the longer is no more the page's own.
    [seconds > 0, Math.min(isSound ? 15 : 30, 10 * Math.log10(1 + seconds)), `lasts ${duration(seconds)}`],
    [isLive(video), 20, 'live'],
    [isNamed(video), 20, "named in the page's metadata"],
    [Boolean(reason), ROLE_POINTS[role], reason ?? ''],
    [
      role === 'own' && sources.length > 0 && sources.every(isForeign),
      -15,
      'its address or listing marks it as a preview or related clip',
    ],
    [
      role === 'own' && sources.some((source) => FOREIGN_WORD.test(urlWords(source)) && !isForeign(source)),
      -3,
      'a word in its address suggests a side clip',
    ],
    [isSound, hasPicture || !appearance ? -40 : 0, 'sound only'],
  ];
  const held = signs.filter(([holds]) => holds);
  return {
    ...video,
    score: Math.round(held.reduce((sum, [, points]) => sum + points, 0)),
    reasons: held.map(([, , why]) => why),
  };
}

export const isContent = ({ role }: Casting): boolean => role === 'own' || role === 'view' || role === 'loop';

/**
 * A player such as MediaElement.js takes over an element that already names the manifest, and feeds it that same
 * stream. If we look before it does, the element seems to show two clips, and the first would claim the manifest.
 */
const isTakenOver = ({ next, durationSeconds, ranOut }: Appearance): boolean =>
  Boolean(next?.src.startsWith('blob:')) && !durationSeconds && !ranOut;

/** A hidden sound that is as long as a picture is that picture's sound, and no programme of its own. */
const isSoundTrack = ({ isSound, isShown, durationSeconds }: Appearance, all: Appearance[]): boolean =>
  Boolean(isSound && !isShown) &&
  all.some((other) => !other.isSound && sameLength(other.durationSeconds, durationSeconds));

/** Which video is the page's: the most likely first. Resolution plays no part in this. */
export function rankVideos(evidence: Evidence): Ranked[] {
  const appearances = evidence.appearances.filter(
    (one) => !isTakenOver(one) && !isSoundTrack(one, evidence.appearances),
  );
  const videos = castRoles(withoutOtherItems(groupVideos({ ...evidence, appearances }), appearances));
  const hasPicture = videos.some(
    (video) =>
      isOnStage(video) ||
      (video.role === 'own' &&
        !isSoundOnly(video) &&
        video.appearance?.hasControls &&
        !video.appearance.isAside &&
        !video.appearance.isFloating),
  );
  return videos
    .map((video) => scored(video, hasPicture))
    .sort((a, b) => Number(isContent(b)) - Number(isContent(a)) || b.score - a.score);
}
