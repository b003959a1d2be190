import { childScope } from '../../base/abort';
import { isBug, ReeltakeError } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import { cutShortError } from './failures';
import type { Fetch, LaneRequest, Reply } from './types';

export class StallError extends ReeltakeError {
  constructor(url: string) {
    super('network', `The server went silent on ${displayUrl(url)}. Try again later.`, { transient: true });
  }
}

/** A server that is slow to start, rather than stuck, gets longer on each attempt that brought nothing. */
export function patienceMs(stallMs: number, failures: number): number {
  return stallMs * Math.min(4, Math.max(1, failures));
}

/** Runs one request and the reading of its body. Silence aborts it, and the connection is released either way. */
export async function exchange<T>(
  fetch: Fetch,
  request: LaneRequest,
  stallMs: number,
  read: (reply: Reply) => Promise<T>,
): Promise<T> {
  const scope = childScope(request.signal);
  let waiting = true;
  let finished = false;
  // Time that the reader spends between chunks, such as under a rate limit, is not the server's silence.
  const watchdog = setTimeout(() => waiting && scope.abort(new StallError(request.url)), stallMs);

  async function* watched(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      watchdog.refresh();
      for await (const chunk of body) {
        waiting = false;
        yield chunk;
        scope.signal.throwIfAborted();
        waiting = true;
        watchdog.refresh();
      }
      finished = true;
    } catch (error) {
      scope.signal.throwIfAborted();
      throw error instanceof ReeltakeError || isBug(error) ? error : cutShortError(request.url, error);
    }
  }

  try {
    scope.signal.throwIfAborted();
    const reply = await fetch({ ...request, signal: scope.signal });
    return await read({ ...reply, body: watched(reply.body) });
  } catch (error) {
    throw scope.signal.aborted ? scope.signal.reason : error;
  } finally {
    clearTimeout(watchdog);
    if (!finished) scope.abort();
    scope.release();
  }
}
