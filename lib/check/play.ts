import { within } from '../base/clock';
import { throwIfBug } from '../base/errors';
import { elementOf } from '../video/recon/viewing';
import type { Survey } from '../video/survey/types';

/** What the site's own player did. */
export interface Trial {
  /** What went wrong, as in "does not start". */
  problem?: string;
  hasSound?: boolean;
}

/** Only a player that fails takes this long. */
const STEP_MS = 10_000;

/** Sent to the page as text, so it can use nothing from outside. */
async function playAndSeek(
  video: HTMLVideoElement,
  { stepMs, needsPicture, seeks }: { stepMs: number; needsPicture: boolean; seeks: boolean },
): Promise<Trial> {
  const frames = (): number => video.getVideoPlaybackQuality().totalVideoFrames;
  async function problemFrom(seconds: number | undefined): Promise<string | undefined> {
    if (seconds !== undefined) video.currentTime = seconds;
    let [last, played] = [video.currentTime, 0];
    for (const end = performance.now() + stepMs; performance.now() < end; ) {
      // Another element that plays is an ad, for which the page holds its video back.
      const isAdOn = [...document.querySelectorAll('video')].some(
        (other) => other !== video && !other.paused && !other.loop,
      );
      if (video.paused && seconds !== undefined && isAdOn) return undefined;
      if (video.paused && !video.error) video.play().catch(() => {});
      await new Promise((resolve) => setTimeout(resolve, 40));
      if (!video.seeking && video.currentTime > last) played += Math.min(0.1, video.currentTime - last);
      last = video.currentTime;
      if (played >= 0.15 && (!needsPicture || (video.videoWidth > 0 && frames() > 0))) return undefined;
      if (played >= 2) return 'plays with no picture';
    }
    const place = seconds === undefined ? 'does not start' : `does not play on from ${Math.round(seconds)} s`;
    return video.error ? `${place} (${video.error.message || `media error ${video.error.code}`})` : place;
  }
  video.muted = true;
  video.scrollIntoView({ block: 'nearest' });
  let problem = await problemFrom(undefined);
  const { duration } = video;
  const end = video.seekable.length ? video.seekable.end(video.seekable.length - 1) : 0;
  const places = seeks && Number.isFinite(duration) ? [duration / 2, duration - Math.min(3, duration / 4)] : [];
  for (const seconds of places) if (seconds < end && duration >= 2) problem ??= await problemFrom(seconds);
  return { problem, hasSound: Reflect.get(video, 'webkitAudioDecodedByteCount') > 0 };
}

/** Plays the surveyed video in its page. Undefined where there is no page. */
export async function tryPlayer({ viewing, best }: Survey): Promise<Trial | undefined> {
  if (!viewing) return undefined;
  const element = await elementOf(viewing);
  if (!element) return { problem: 'is never given to a player' };
  // A feed may be one that the page cannot ask for out of order.
  const seeks = !best.live && best.kind !== 'capture';
  const playing = element.evaluate(playAndSeek, { stepMs: STEP_MS, needsPicture: best.hasVideo, seeks });
  // A page that goes on to another while it plays has shown no fault.
  return (
    (await within(
      4 * STEP_MS,
      playing.catch((error) => throwIfBug(error) ?? {}),
    )) ?? { problem: 'hangs its page' }
  );
}
