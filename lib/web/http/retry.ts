import type { Clock } from '../../base/clock';
import { ReeltakeError } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import { duration } from '../../base/text/units';

export interface RetryPolicy {
  retries: number;
  /** The wait before the first retry; it doubles each time. */
  retryDelayMs: number;
  /** A connection silent for this long is replaced. */
  stallMs: number;
  /** The same request always gets the same response, so nothing is worth waiting for. */
  hasFixedResponses?: boolean;
  clock: Clock;
}

const LONGEST_BACKOFF_MS = 60_000;
const JITTER = 0.2;

/** How long to wait after the n-th failure in a row, counted from 1. The server's own wish comes first. */
export function retryDelayMs(failures: number, error: ReeltakeError, policy: RetryPolicy): number {
  const requested = error.retryAfterMs;
  if (requested !== undefined && requested > LIMITS.retryAfterMs) {
    const message = `The server asks for a pause of ${duration(requested / 1000)}. Run the same command again after that.`;
    throw new ReeltakeError('limit', message);
  }
  if (requested) return requested;
  const backoff = Math.min(policy.retryDelayMs * 2 ** (failures - 1), LONGEST_BACKOFF_MS);
  return backoff * (1 + JITTER * (2 * policy.clock.random() - 1));
}

export async function withRetries<T>(
  attempt: (failures: number) => Promise<T>,
  policy: RetryPolicy,
  signal: AbortSignal,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt(failures);
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof ReeltakeError && error.transient) || failures >= policy.retries) throw error;
      await policy.clock.sleep(retryDelayMs(failures + 1, error, policy), signal);
    }
  }
}
