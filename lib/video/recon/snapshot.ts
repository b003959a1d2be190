import type { PendingTimer } from './in-page/hooks';
import type { Appearance, Source } from './ranking/evidence';
import type { Ranked } from './ranking/rank';

export type Phase = 'ad' | 'starting' | 'pre-roll' | 'doubting' | 'settling' | 'concluding';

export type Action =
  | { type: 'wait' | 'finish' | 'conclude' }
  /** Reads the markup if that is due, or in any case, and probes the sources that the page only lists. */
  | { type: 'probe-listed' | 'reread-markup' }
  | { type: 'press-consent' | 'press-selector' | 'scroll' }
  | { type: 'press' | 'press-anything'; minArea?: number }
  /** Dwells where a player may be waiting; opens the first of a list of videos; tells qualities from other videos. */
  | { type: 'visit-slot' | 'press-entry' | 'read-menus' }
  /** Offers the controls that were pressed to no effect once more. */
  | { type: 'press-again' }
  | { type: 'press-larger'; minArea: number }
  | { type: 'pass-ad' | 'wind'; clip: Appearance };

export interface Decision {
  phase: Phase;
  action: Action;
  reason: string;
  /** An ad is in the way, so this moment does not count against the time limit. */
  isBehindAd?: boolean;
}

/** A clip that we have wound forward. */
export interface Winding {
  startedAt: number;
  /** When it last came nearer to its end. */
  movedAt: number;
  secondsLeft?: number;
}

export interface Activity {
  /** Requests that may lead to a video and have no response yet. */
  open: { since: number; isMedia: boolean }[];
  /** A response is being read. */
  isReading: boolean;
  /** When a request or response last came that may lead to a video. */
  lastNewsAt: number;
}

/** All that a decision goes by. Times are on the same clock as `now`. */
export interface Snapshot {
  startedAt: number;
  timeoutMs: number;
  adWaitMs: number;
  /** Waiting cannot bring a video: this is an error page, or the transport has failed. */
  isHopeless: boolean;
  ranking: Ranked[];
  appearances: Appearance[];
  sources: Source[];
  /** The sources that are being probed. */
  pending: Source[];
  network: Activity;
  page: {
    /** When a player last appeared, started or changed its source. */
    lastChangeAt: number;
    /** It has no script and no frame, so nothing more will come. */
    isInert: boolean;
    timers: PendingTimer[];
    hasInterval: boolean;
  };
  /** The hints name a play button that has not been pressed yet. */
  hasSelectorToPress: boolean;
  /** When we last pressed something. */
  actedAt: number;
  scrolledAt?: number;
  adSeenAt?: number;
  concludedAt?: number;
  windings: ReadonlyMap<Appearance, Winding>;
  /** Actions since the last look that changed nothing on the page. */
  tried: ReadonlySet<Action['type']>;
}

/** Whether a response that may matter is on its way. A long poll stops counting after `patienceMs`. */
export function isBusy({ network }: Snapshot, now: number, patienceMs: number): boolean {
  return network.isReading || network.open.some(({ since, isMedia }) => now - since < (isMedia ? 3 : 1) * patienceMs);
}

export function quietMs({ network, page, actedAt }: Snapshot, now: number): number {
  return now - Math.max(network.lastNewsAt, page.lastChangeAt, actedAt);
}
