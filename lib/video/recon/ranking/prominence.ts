import { type Appearance, isFedByScript } from './evidence';
import { areaOf, lengthOf } from './group';
import type { Ranked } from './rank';
import { MAX_PRE_ROLL_SECONDS, MIN_PLAYER_AREA } from './roles';

export type Shown = Ranked & { appearance: Appearance };

/** It plays, or has tried to, where and how a page's main video would. */
export function isConvincing(video: Ranked | undefined): video is Shown {
  const appearance = video?.appearance;
  if (!video || !appearance || video.role !== 'own' || !(appearance.isShown || appearance.isSound)) return false;
  const isProbed = video.sources.some(({ renditions, error }) => renditions?.length || error);
  return (appearance.hasPlayed || Boolean(appearance.errorCode)) && (isProbed || isFedByScript(appearance));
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
    !(ad.inPopup || ad.isAside || ad.isFloating) && (ad.isSound || areaOf(ad) >= MIN_PLAYER_AREA);
  const hasWaitingPlayer = (ad: Appearance): boolean =>
    ranking.some((video) => video.role === 'own' && video.appearance && areaOf(video.appearance) > 1.5 * areaOf(ad));
  return ranking
    .flatMap(({ role, appearance }) => (role === 'ad' && appearance ? appearance : []))
    .find((ad) => isPlaying(ad) && isOnStage(ad) && !hasWaitingPlayer(ad));
}
