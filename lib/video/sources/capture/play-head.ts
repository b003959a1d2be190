import { within } from '../../../base/clock';
import type { LivePlayer } from '../../../web/browser/players/realms';

/** A `<video>` at one moment. */
export interface PlayHeadView {
  src: string;
  seconds?: number;
  currentTime: number;
  /** How far the browser holds media without a gap, from the time that was asked about. */
  reach: number;
  hasMediaKeys: boolean;
}

interface Steering {
  /** The first moment that has not been captured. Undefined to hurry through another clip, such as an ad. */
  frontier?: number;
  /** Go to the frontier itself, and not only to the last of what is buffered before it. */
  insists: boolean;
  /** How far behind the buffer's end the play head may be before it is moved. */
  slackSeconds: number;
  /** The playback rate, for a player that undoes seeks. */
  speed?: number;
}

const RESPONSE_MS = 5000;
const MAX_REFUSED_SEEKS = 2;
const MAX_LEAD_SECONDS = 30;

function viewAndSteer(video: HTMLVideoElement, steering: Steering | undefined): PlayHeadView & { soughtTo?: number } {
  const { buffered, currentTime, duration, seeking, srcObject } = video;
  const { frontier = currentTime, insists, speed, slackSeconds = 1 } = steering ?? {};
  let reach = frontier;
  for (let index = 0; index < buffered.length; index++)
    if (buffered.start(index) <= reach + 0.1 && buffered.end(index) > reach) reach = buffered.end(index);
  const src = srcObject ? 'blob:handle/' : video.currentSrc;
  const seconds = Number.isFinite(duration) ? duration : undefined;
  const view = { src, seconds, currentTime, reach, hasMediaKeys: Boolean(video.mediaKeys) };
  if (!steering || view.hasMediaKeys) return view;
  // Drawing pictures that nobody sees takes a third of a core. An animation leaves the element's own style alone.
  if (!video.getAnimations().some(({ id }) => id === 'reeltake'))
    video.animate({ opacity: [0, 0] }, { id: 'reeltake', fill: 'forwards' });
  // A seek to just inside what is buffered makes a player load more, where one past it would make it start afresh.
  const target = Math.max(0, insists ? frontier + 0.05 : reach - 0.3);
  const isDue = insists || (!seeking && (target > currentTime + slackSeconds || target < currentTime - 1));
  const mayJump = !speed || target < currentTime;
  // At speed a player runs dry, and then waits for more than a short buffer holds. A seek on the spot ends that.
  const soughtTo =
    steering.frontier !== undefined && isDue ? (mayJump ? target : insists ? currentTime : undefined) : undefined;
  if (soughtTo !== undefined) video.currentTime = soughtTo;
  // A seek near the end of the buffer waits for more media, which a page that goes by `timeupdate` would never load.
  if (video.seeking) video.dispatchEvent(new Event('timeupdate'));
  video.playbackRate = steering.frontier === undefined ? 16 : (speed ?? 1);
  if (video.paused && !video.ended) video.play().catch(() => {});
  return { ...view, soughtTo };
}

/** Moves a player on as fast as it lets us: by seeking, or by speed where it undoes seeks. */
export class PlayHead {
  private readonly element: LivePlayer['element'];
  private soughtTo?: number;
  private refusals = 0;
  private longestLead = 0;
  private topSpeed = 16;

  constructor(element: LivePlayer['element']) {
    this.element = element;
  }

  /** Undefined if the element has gone. */
  view(): Promise<PlayHeadView | undefined> {
    return within(RESPONSE_MS, this.element.evaluate(viewAndSteer, undefined));
  }

  /** Each seek costs a group of pictures to decode, so while the page is still loading half of its lead is left to it. */
  async steer(frontier: number | undefined, insists: boolean, isLoading: boolean): Promise<PlayHeadView | undefined> {
    const isRefusing = this.refusals >= MAX_REFUSED_SEEKS;
    if (isRefusing && insists) this.topSpeed = Math.max(1, this.topSpeed / 2);
    const speed = isRefusing ? Math.min(this.topSpeed, Math.max(2, this.longestLead)) : undefined;
    const slackSeconds = isLoading ? Math.max(1, this.longestLead / 2) : 1;
    const view = await within(
      RESPONSE_MS,
      this.element.evaluate(viewAndSteer, { frontier, insists, speed, slackSeconds }),
    );
    if (view) this.longestLead = Math.max(this.longestLead, Math.min(view.reach - view.currentTime, MAX_LEAD_SECONDS));
    const isRefused = view && view.currentTime < (this.soughtTo ?? 0) - 0.5;
    if (isRefused) this.refusals++;
    this.soughtTo = view?.soughtTo ?? (isRefused ? undefined : this.soughtTo);
    return view;
  }

  async stop(): Promise<void> {
    await within(
      RESPONSE_MS,
      this.element.evaluate((video) => {
        video.pause();
        video.playbackRate = 1;
        for (const animation of video.getAnimations()) if (animation.id === 'reeltake') animation.cancel();
      }),
    );
  }
}
