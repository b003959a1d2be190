import type { ElementHandle } from '@playwright/test';
import { setHidden } from '../../base/hidden';
import type { Candidate, Video, Viewing } from '../survey/types';
import { findGates } from './in-page/gate';
import type { PageFrames } from './page/page-frames';
import { findVideo } from './player-facts';
import type { Ranked } from './ranking/rank';

/** How a visit went. */
export interface Approach {
  ranking: Ranked[];
  /** When the page would have been requested, had the browser loaded it in no time. By `performance.now()`. */
  openedAt: number;
  hasPassedWall: boolean;
}

/** A quicker start differs from one visit to the next, and would change a recording for nothing. */
const QUICK_SECONDS = 2;

type FindElement = () => Promise<ElementHandle<HTMLVideoElement> | undefined>;
type OpenViewing = Viewing & { findElement?: FindElement };

export async function hasGate(frames: PageFrames): Promise<boolean> {
  const found = await frames.with(frames.page.mainFrame(), async (dom) =>
    (await dom.evaluateHandle(findGates)).evaluate((gates) => gates.length > 0),
  );
  return found ?? false;
}

export function describeViewing(
  frames: PageFrames,
  { ranking: [leader, ...others], openedAt, hasPassedWall }: Approach,
  { video, own, showsGate }: { video?: Video; own: Candidate[]; showsGate: boolean },
): Viewing {
  const shownAt = Math.min(...(leader?.appearances ?? []).map((one) => one.shownAt ?? Infinity));
  const followsClip = others.some(({ appearances }) =>
    appearances.some((one) => one.ranOut || (one.isAd && one.hasPlayed)),
  );
  const languages = [
    ...(video?.subtitles ?? []).map(({ language }) => language),
    ...own.flatMap(({ subtitles = [] }) => subtitles),
  ];
  const declared = video?.player?.codecs?.length ? video.player.hasAudio : undefined;
  const viewing: OpenViewing = {
    startSeconds:
      shownAt < Infinity && !followsClip ? Math.max(QUICK_SECONDS, Math.round((shownAt - openedAt) / 1000)) : undefined,
    wall: hasPassedWall ? 'passed' : showsGate ? 'shown' : 'none',
    subtitles: [...new Set(languages)].sort(),
    hasAudio: declared ?? own[0]?.hasAudio,
  };
  const shown = leader?.appearances.at(-1) ?? leader?.appearance;
  const frame = frames.frameWithId(shown?.frame);
  if (shown && frame) setHidden(viewing, 'findElement', () => findVideo(frames, frame, shown.id));
  return viewing;
}

/** The element that was given the video, while its page is open. */
export const elementOf = async (viewing: OpenViewing): ReturnType<FindElement> => viewing.findElement?.();
