import { setTimeout as delay } from 'node:timers/promises';
import { throwIfBug } from './errors';

/** Time and chance, passed in so that backoff and throttling test in milliseconds. */
export interface Clock {
  /** Milliseconds from any fixed moment. It never runs backwards. */
  now(): number;
  /** The time of day, as `Date.now` gives it. */
  date(): number;
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
  random(): number;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  date: () => Date.now(),
  sleep: (ms, signal) => delay(ms, undefined, { signal }),
  random: Math.random,
};

/** The value, or undefined if the work fails or is late. For asking things of a page, which may hang or vanish. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), ms);
  });
  try {
    return await Promise.race([work.catch(throwIfBug), late]);
  } finally {
    clearTimeout(timer);
  }
}
