import { duration, megabytes } from '../../base/text/units';
import { Journal } from './pieces/journal';
import type { Part } from './pieces/part';
import { Scheduler, type SchedulerOptions } from './pieces/scheduler';
import type { TakeoverContext } from './types';

/** Takes up what an earlier run left of these parts. */
export function resume(
  { work, content, progress, gate }: TakeoverContext,
  parts: Part[],
): { journal: Journal; heldBytes: number } {
  const journal = new Journal(work.journal, content);
  const notice = journal.restore(new Map(parts.map((part) => [part.id, part])));
  journal.holdUntil(gate);
  const heldBytes = parts.reduce((sum, part) => sum + part.held.bytes, 0);
  if (notice) progress.notice(notice);
  // A section may take a second pass, which finds this run's own bytes.
  if (heldBytes && work.heldBytes === undefined)
    progress.notice(`Resuming with ${megabytes(heldBytes)} already on disk.`);
  return { journal, heldBytes };
}

export function startScheduler(
  { reader, progress, connections, sharers, pieceBytes, throttle }: TakeoverContext,
  options: Pick<
    SchedulerOptions,
    | 'journal'
    | 'file'
    | 'fillsInOrder'
    | 'renew'
    | 'failOver'
    | 'mayStillCome'
    | 'inspect'
    | 'onReply'
    | 'onBytes'
    | 'onSkip'
  >,
): Scheduler {
  const { fetch, policy, signal } = reader;
  let lastNoticeAt = -Infinity;
  const onRetry = (error: Error, afterMs: number): void => {
    // Pieces often fail together, so at most one notice a second is shown.
    if (afterMs < 1000 || policy.clock.now() - lastNoticeAt < 1000) return;
    lastNoticeAt = policy.clock.now();
    progress.notice(`${error.message.split('. ', 1)[0]}. Trying again in ${duration(afterMs / 1000)}.`);
  };
  const onSkip: SchedulerOptions['onSkip'] = ({ request }, error) => reader.observer.failure(request, error);
  const roundTripMs = pieceBytes || throttle ? undefined : fetch.latencyMs?.();
  return new Scheduler({
    fetch,
    policy,
    signal,
    connections,
    sharers,
    roundTripMs,
    pieceBytes,
    throttle,
    onRetry,
    onSkip,
    ...options,
  });
}
