import type { ElementHandle, Frame } from '@playwright/test';
import { setHidden } from '../../base/hidden';
import type { LivePlayer, Realms } from '../../web/browser/players/realms';
import type { PlayerFacts } from '../survey/types';
import type { Dom } from './in-page/dom';
import type { PageFrames } from './page/page-frames';
import { type Appearance, isFedByScript } from './ranking/evidence';
import type { Ranked } from './ranking/rank';

const AUDIO_CODEC = /^(mp4a|opus|vorbis|flac|mp3|[ae]c-[34])/i;

/** While its page is open, a player that script feeds can be found again. */
type OpenPlayer = PlayerFacts & { open?: LivePlayer };

const inMilliseconds = (seconds: number | undefined): number | undefined =>
  seconds && Math.round(seconds * 1000) / 1000;

function feedFacts({ feed }: Appearance): Partial<PlayerFacts> {
  if (!feed) return {};
  if (feed.blobBytes) return { input: 'blob' };
  const { types, statedSeconds, seconds, hasEnded } = feed;
  const codecs = types.flatMap(
    (type) =>
      /codecs\s*=\s*"?([\w\s.,-]+)/i
        .exec(type)?.[1]
        ?.trim()
        .split(/\s*,\s*/) ?? [],
  );
  const hasAudio = types.some((type) => type.startsWith('audio/')) || codecs.some((codec) => AUDIO_CODEC.test(codec));
  const durationSeconds = inMilliseconds(statedSeconds ?? (hasEnded ? seconds : undefined));
  const minSeconds = durationSeconds ? undefined : inMilliseconds(seconds);
  return { input: 'media-source', codecs, durationSeconds, minSeconds, ...(codecs.length && { hasAudio }) };
}

/** What a video's player showed. Undefined if none got as far as a frame. */
export function playerFactsOf({ appearance, appearances }: Ranked): PlayerFacts | undefined {
  const shown = [appearance, ...appearances.toReversed()].find((one) => one?.height || one?.hasAudio);
  if (!shown) return undefined;
  const { width, height, durationSeconds, hasAudio } = shown;
  return {
    input: shown.src.startsWith('blob:') ? 'media-source' : 'url',
    ...(height && { width, height }),
    durationSeconds: inMilliseconds(durationSeconds),
    hasAudio,
    ...feedFacts(shown),
  };
}

function videoWithId(dom: Dom, id: number): HTMLMediaElement | undefined {
  return dom.players().find((video) => dom.idOf(video) === id);
}

export async function findVideo(
  frames: PageFrames,
  frame: Frame,
  id: number,
): Promise<ElementHandle<HTMLVideoElement> | undefined> {
  const handle = await frames.with(frame, (dom) => dom.evaluateHandle(videoWithId, id));
  return (handle?.asElement() ?? undefined) as ElementHandle<HTMLVideoElement> | undefined;
}

/** Keeps a way back to a player that script feeds, for a capture. */
export async function keepPlayer(
  facts: OpenPlayer,
  { appearances }: Ranked,
  frames: PageFrames,
  realms: Realms,
): Promise<void> {
  const shown = appearances.findLast(isFedByScript);
  const frame = frames.frameWithId(shown?.frame);
  if (!shown?.feed || !frame) return;
  const element = await findVideo(frames, frame, shown.id);
  if (element) setHidden(facts, 'open', { element, frame, realms, feed: shown.feed });
}

export const livePlayerOf = (facts: OpenPlayer | undefined): LivePlayer | undefined => facts?.open;
