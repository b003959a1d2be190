import { type Appearance, isFedByScript } from './evidence';
import { areaOf, lengthOf } from './group';
import { isContent, MIN_PLAYER_AREA, type Ranked } from './rank';

/** A clip up to this long may be an unmarked pre-roll. */
export const MAX_PRE_ROLL_SECONDS = 60;

export type Shown = Ranked & { appearance: Appearance };

/** It plays, or has tried to, where and how a page's main video would. */
export function isConvincing(video: Ranked | undefined): video is Shown {
  const appearance = video?.appearance;
  if (!video || !appearance || !isContent(video) || video.isAmbient || !appearance.isShown) return false;
  const isProbed = video.sources.some(({ renditions, error }) => renditions?.length || error);
  return (appearance.hasPlayed || Boolean(appearance.errorCode)) && (isProbed || isFedByScript(appearance));
}

/** It is small, floats, or is in a popup, sidebar or banner. */
export function isOffStage(appearance: Appearance): boolean {
  const { inPopup, isAside, isFloating, isBanner, hasControls, wasStarted, rect } = appearance;
  const isSmall = rect.width * rect.height < MIN_PLAYER_AREA;
  return inPopup || isAside || isFloating || isSmall || (isBanner && !hasControls && !wasStarted);
}

/** With no controls, a short clip may be an ad and a muted one decoration. */
export function isBare(video: Shown): boolean {
  const { hasControls, muted } = video.appearance;
  return !hasControls && (muted || (lengthOf(video) ?? Infinity) <= MAX_PRE_ROLL_SECONDS);
}

export const isMutedAutoplay = ({ muted, wasStarted }: Appearance): boolean => muted && !wasStarted;

/** An ad that plays where the video should be. */
export function runningAd(ranking: Ranked[]): Appearance | undefined {
  if (isConvincing(ranking[0])) return undefined;
  const isPlaying = (ad: Appearance): boolean => ad.hasPlayed && !(ad.next || ad.ended || ad.loop || ad.errorCode);
  const isOnStage = (ad: Appearance): boolean =>
    !(ad.inPopup || ad.isAside || ad.isFloating) && areaOf(ad) >= MIN_PLAYER_AREA;
  const hasWaitingPlayer = (ad: Appearance): boolean =>
    ranking.some(
      (video) =>
        isContent(video) && !video.isAmbient && video.appearance && areaOf(video.appearance) > 1.5 * areaOf(ad),
    );
  return ranking
    .flatMap(({ isAd, appearance }) => (isAd && appearance ? appearance : []))
    .find((ad) => isPlaying(ad) && isOnStage(ad) && !hasWaitingPlayer(ad));
}
