import { type Clock, systemClock } from '../base/clock';
import { ReeltakeError } from '../base/errors';
import { duration } from '../base/text/units';
import type { Rule } from './options';
import type { Settings } from './settings';

export interface WaitOptions {
  /** While there is no video yet, look again after this long, or after a random time between two. Only `signal` ends the wait. */
  waitForVideoMs?: number | [min: number, max: number];
}

export type WaitingSettings = Settings & WaitOptions;

function isInterval(value: unknown): boolean {
  const [min, max, ...rest] = Array.isArray(value) ? value : [value, value];
  return Number.isFinite(min) && Number.isFinite(max) && min >= 0 && min <= max && !rest.length;
}

export const WAIT_RULES: Record<keyof WaitOptions, Rule> = {
  waitForVideoMs: [isInterval, 'a number from 0 up, or [min, max]'],
};

/** An interval of 0 must not flood the server. */
const MIN_WAIT_MS = 250;
/** The longest that a timer holds. */
const MAX_WAIT_MS = 2 ** 31 - 1;

/** S3 and CloudFront answer 403 for a file that is not there yet. A network that worked once may be back next time. */
function mayStillStart(error: unknown, hasWaited: boolean): error is ReeltakeError {
  if (!(error instanceof ReeltakeError)) return false;
  const { code, status, cause } = error;
  const { ACCESS_WALL }: typeof import('./recon/diagnose') = require('./recon/diagnose');
  if (code === 'no-video') return cause !== ACCESS_WALL;
  return status ? status !== 401 && status !== 407 : hasWaited && code === 'network';
}

/** Repeats `attempt` for as long as it fails as a video does that has not started. */
export async function untilStarted<Result>(
  attempt: () => Promise<Result>,
  interval: NonNullable<WaitOptions['waitForVideoMs']>,
  { signal, notice, clock = systemClock }: { signal: AbortSignal; notice(message: string): void; clock?: Clock },
): Promise<Result> {
  const [min, max] = Array.isArray(interval) ? interval : [interval, interval];
  for (let hasWaited = false; ; hasWaited = true) {
    try {
      return await attempt();
    } catch (error) {
      if (signal.aborted || !mayStillStart(error, hasWaited)) throw error;
      const ms = Math.min(MAX_WAIT_MS, Math.max(MIN_WAIT_MS, min + (max - min) * clock.random()));
      const reason = error.message.split('. ', 1)[0]?.replace(/\.$/, '');
      notice(`${reason}. Waiting for the video: next try in ${duration(ms / 1000)}.`);
      await clock.sleep(ms, signal);
    }
  }
}
