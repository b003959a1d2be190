import { isBug, ReeltakeError } from '../../base/errors';
import { KIB, LIMITS } from '../../base/limits';
import { readBody } from './body';
import { exchange, patienceMs } from './exchange';
import { cutShortError, statusError } from './failures';
import { inlineBytes } from './inline';
import { clip, placeReply, withRange } from './ranges/range';
import { type RetryPolicy, withRetries } from './retry';
import type { Document, Fetch, LaneName, LaneRequest, MediaRequest, Reply, Span } from './types';

/** Bytes from one place in a resource, and what the response showed about the whole. */
export interface Slice {
  start: number;
  bytes: Buffer;
  total?: number;
  ranged: boolean;
  url: string;
  contentType?: string;
  disposition?: string;
  lane?: LaneName;
}

export interface SliceOptions {
  total?: number;
  expectsMedia?: boolean;
  opensDownload?: boolean;
  /** Ends the read of a response that states no length. A live one may take minutes to fill the span. */
  isEnough?(chunks: Buffer[]): boolean;
}

/** Told of each small read, once it has passed its checks. */
export interface FetchObserver {
  document(request: MediaRequest, document: Document): void;
  slice(request: MediaRequest, slice: Slice): void;
  failure(request: MediaRequest, error: ReeltakeError): void;
}

const UNOBSERVED: FetchObserver = { document() {}, slice() {}, failure() {} };

async function readSlice(reply: Reply, span: Span, { total: knownTotal, isEnough }: SliceOptions): Promise<Slice> {
  const placement = placeReply(reply, span, knownTotal);
  const chunks: Buffer[] = [];
  let offset = placement.start;
  let { total } = placement;
  let ended = true;
  for await (const chunk of reply.body) {
    if (offset + chunk.length > span.start) chunks.push(clip(chunk, offset, span));
    offset += chunk.length;
    ended = offset < span.end || offset === placement.end;
    if (placement.end === undefined && isEnough?.(chunks)) ended = false;
    if (!ended) break;
  }
  if (ended && !placement.ranged) total ??= offset;
  const bytes = Buffer.concat(chunks);
  if (!bytes.length && span.start < (total ?? 0)) throw cutShortError(reply.url);
  const { url, lane, headers } = reply;
  return {
    start: span.start,
    bytes,
    total,
    ranged: placement.ranged,
    url,
    lane,
    contentType: headers['content-type'],
    disposition: headers['content-disposition'],
  };
}

/** Small reads into memory, with retries: manifests, keys and probes. */
export class Reader {
  readonly fetch: Fetch;
  readonly policy: RetryPolicy;
  readonly signal: AbortSignal;
  readonly observer: FetchObserver;

  constructor(fetch: Fetch, policy: RetryPolicy, signal: AbortSignal, observer: FetchObserver = UNOBSERVED) {
    this.fetch = fetch;
    this.policy = policy;
    this.signal = signal;
    this.observer = observer;
  }

  with(policy: Partial<RetryPolicy>, signal: AbortSignal = this.signal): Reader {
    return new Reader(this.fetch, { ...this.policy, ...policy }, signal, this.observer);
  }

  unobserved(): Reader {
    return new Reader(this.fetch, this.policy, this.signal);
  }

  async document(request: MediaRequest): Promise<Document> {
    if (request.url.startsWith('data:')) return { url: request.url, body: inlineBytes(request.url) };
    const document = await this.read(request, { expectsMedia: false }, async (reply) => ({
      url: reply.url,
      contentType: reply.headers['content-type'],
      body: await readBody(reply, LIMITS.documentBytes),
    }));
    this.observer.document(request, document);
    return document;
  }

  /** May hold less than was asked: at the end of the resource, or where the server caps its responses. */
  async slice(request: MediaRequest, span: Span, options: SliceOptions = {}): Promise<Slice> {
    const { isEnough, opensDownload, expectsMedia = false } = options;
    if (request.url.startsWith('data:')) {
      const [url, body] = [request.url, inlineBytes(request.url)];
      return { url, start: span.start, bytes: clip(body, 0, span), total: body.length, ranged: true };
    }
    try {
      const slice = await this.read(withRange(request, span), { expectsMedia, opensDownload }, async (reply) => {
        // A range of a content-encoded body cannot be decoded alone, so the whole is requested.
        if (reply.decoded && reply.status === 206) return undefined;
        return readSlice(reply, span, options);
      });
      const found =
        slice ?? (await this.read(request, { expectsMedia }, (reply) => readSlice(reply, span, { isEnough })));
      this.observer.slice(request, found);
      return found;
    } catch (error) {
      const length = span.end - span.start;
      const mayBeTooLarge = error instanceof ReeltakeError && [413, 416].includes(error.status ?? 0);
      if (!mayBeTooLarge || length <= 8 * KIB) throw error;
      return this.slice(request, { start: span.start, end: span.start + Math.floor(length / 8) }, options);
    }
  }

  private async read<T>(
    request: MediaRequest,
    purpose: Pick<LaneRequest, 'expectsMedia' | 'opensDownload'>,
    take: (reply: Reply) => Promise<T>,
  ): Promise<T> {
    const { fetch, policy, signal } = this;
    const attempt = (failures: number): Promise<T> =>
      exchange(fetch, { ...request, ...purpose, signal }, patienceMs(policy.stallMs, failures), (reply) => {
        if (reply.status >= 300) throw statusError(reply);
        return take(reply);
      });
    try {
      return await withRetries(attempt, policy, signal);
    } catch (error) {
      if (error instanceof ReeltakeError && !isBug(error) && !signal.aborted) this.observer.failure(request, error);
      throw error;
    }
  }
}
