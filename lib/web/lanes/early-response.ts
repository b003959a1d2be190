import type { Scope } from '../../base/abort';
import { ignore } from '../../base/errors';
import { noteSpentMessage } from '../../base/garbage';
import { MIB } from '../../base/limits';
import { cutShortError } from '../http/failures';
import { clip, type Placement } from '../http/ranges/range';
import type { Reply, Span } from '../http/types';

/** A read this far past what has arrived is served sooner by waiting than by a new connection. */
const REACH_BYTES = 4 * MIB;

/** A response from the first byte of a resource, read into memory until a download takes it over. */
export class EarlyResponse {
  /** How many it holds. */
  bytes = 0;
  hasFailed = false;
  readonly placement: Placement & { end: number };
  private readonly reply: Reply;
  private readonly scope: Scope;
  private readonly rest: AsyncIterator<Buffer>;
  private readonly chunks: Buffer[] = [];
  private pulling?: Promise<boolean>;
  private isTaken = false;

  constructor(reply: Reply, placement: EarlyResponse['placement'], scope: Scope) {
    this.reply = reply;
    this.placement = placement;
    this.scope = scope;
    this.rest = reply.body[Symbol.asyncIterator]();
  }

  /** Reads on while there is room. Resolves to whether all of it has arrived. A failure is met again by its reader. */
  async fill(hasRoom: () => boolean): Promise<boolean> {
    try {
      while (!this.isTaken && hasRoom()) if (!(await this.pull())) return true;
    } catch (error) {
      ignore('reading ahead')(error);
    }
    return false;
  }

  /** Without ranges, a reader starts at the first byte and stops when it has enough. */
  canServe({ end }: Span): boolean {
    const { ranged, total } = this.placement;
    const last = Math.min(end, total ?? Infinity);
    return last <= Math.min(this.placement.end, this.bytes + REACH_BYTES) || (!ranged && end <= REACH_BYTES);
  }

  /** The response that the server would give for a span. The bytes stay for the download. */
  lend({ start, end: wantedEnd }: Span): Reply {
    const { reply, placement } = this;
    if (!placement.ranged) return { ...reply, body: this.read({ start: 0, end: placement.end }) };
    const end = Math.min(wantedEnd, placement.end);
    const headers = {
      ...reply.headers,
      'content-length': String(end - start),
      'content-range': `bytes ${start}-${end - 1}/${placement.total ?? '*'}`,
    };
    return { ...reply, status: 206, headers, body: this.read({ start, end }) };
  }

  /** The response as it came. From here on, `signal` ends it. */
  take(signal: AbortSignal): Reply {
    this.isTaken = true;
    signal.addEventListener('abort', () => this.drop(), { once: true });
    return { ...this.reply, body: this.drain() };
  }

  drop(): void {
    this.isTaken = true;
    this.chunks.length = 0;
    this.scope.abort();
    this.scope.release();
  }

  /** False at the end. */
  private pull(): Promise<boolean> {
    this.pulling ??= this.rest.next().then(
      (step) => {
        this.pulling = undefined;
        if (step.done) return false;
        this.bytes += step.value.length;
        return this.chunks.push(step.value) > 0;
      },
      (error) => {
        this.hasFailed = true;
        throw error;
      },
    );
    return this.pulling;
  }

  private async *read(span: Span): AsyncGenerator<Buffer> {
    for (let index = 0, offset = 0; offset < span.end; ) {
      const chunk = this.chunks[index];
      if (this.isTaken || !(chunk || (await this.pull()))) throw cutShortError(this.reply.url);
      if (!chunk) continue;
      if (offset + chunk.length > span.start) yield clip(chunk, offset, span);
      offset += chunk.length;
      index++;
    }
  }

  private async *drain(): AsyncGenerator<Buffer> {
    const heldBytes = this.bytes;
    do {
      this.scope.signal.throwIfAborted();
      yield* this.chunks.splice(0);
    } while (this.chunks.length || (await this.pull()));
    this.scope.release();
    noteSpentMessage(heldBytes);
  }
}
