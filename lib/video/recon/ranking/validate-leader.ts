import { within } from '../../../base/clock';
import { supportedCodecs } from '../../../web/browser/decoders/codecs';
import { diagnose, isWalled, type Symptoms } from '../diagnose';
import { hasIdlePlayer } from '../in-page/describe';
import { readGate } from '../page/gates';
import type { PageFrames } from '../page/page-frames';
import { areaOf } from './group';
import { isContent, type Ranked } from './rank';

export const FLOATING_WARNING =
  "The only video that played floats over the page, so it may not be the page's own. Name another with --play-selector, or play it yourself with --pick.";

export interface Visit extends Pick<Symptoms, 'url' | 'status' | 'page'> {
  ranking: Ranked[];
  /** The hints say which file is meant. */
  hasUrlGlob?: boolean;
}

/** The first of the ranking. Throws the reason if a person would not take it for the page's video. */
export async function acceptLeader(frames: PageFrames, visit: Visit): Promise<Ranked> {
  const { url, status, page, ranking, hasUrlGlob } = visit;
  const [leader] = ranking;
  const appearance = leader?.appearance;
  // A login page's background loop, or what plays in a corner, is not the video that was asked for.
  const isDecor = leader?.role === 'loop' || (appearance?.muted && !appearance.hasControls && !leader?.views);
  const isDoubtful =
    isDecor || (!hasUrlGlob && ((appearance?.isFloating && !appearance.isSound) || appearance?.isAside));
  if (leader && isContent(leader) && !isDoubtful) return leader;

  const gate = await readGate(frames);
  const isPlayerIdle =
    appearance?.isFloating &&
    !hasUrlGlob &&
    (await frames.with(frames.page.mainFrame(), (dom) => dom.evaluate(hasIdlePlayer, areaOf(appearance))));
  const isKeptOut = isDecor
    ? isWalled({ page, status, gate })
    : gate && gate.kind !== 'dialog' && !appearance?.wasStarted;
  if (leader && isContent(leader) && !isKeptOut && !isPlayerIdle) return leader;
  const playsH264 = (await within(1000, supportedCodecs(frames.page)))?.['H.264'] ?? true;
  throw diagnose({ url, status, page, gate, playsH264, isPlayerIdle, otherClips: ranking.length });
}
