import { performance } from 'node:perf_hooks';
import { ignore } from './errors';

const WINDOW_MS = 10;

/** Runs jobs that will be needed later, such as loading code, each after a moment in which the process had nothing to do. */
export function whenIdle(...jobs: (() => unknown)[]): void {
  const before = performance.nodeTiming.idleTime;
  const look = (): void => {
    const isIdle = performance.nodeTiming.idleTime - before > 0.8 * WINDOW_MS;
    // A failure is met again when the work is needed.
    if (isIdle) Promise.resolve().then(jobs.shift()).catch(ignore('working ahead'));
    whenIdle(...jobs);
  };
  if (jobs.length) setTimeout(look, WINDOW_MS).unref();
}
