import { childScope, type Scope, untilAborted } from '../../base/abort';
import { sniff } from '../../base/bytes/sniff';
import { ignore, throwIfBug } from '../../base/errors';
import { MIB } from '../../base/limits';
import { peek } from '../http/body';
import { StallError } from '../http/exchange';
import { parseRange, placeReply, withRange } from '../http/ranges/range';
import type { Fetch, LaneRequest, MediaRequest, Reply } from '../http/types';
import { EarlyResponse } from './early-response';

/** About a second of a fast home line. It is all that a wrong guess can cost. */
const HELD_BYTES = 20 * MIB;
const WHOLE = { start: 0, end: Infinity };

interface Entry {
  scope: Scope;
  /** Undefined if the response is of no use to a download. */
  opening: Promise<EarlyResponse | undefined>;
  early?: EarlyResponse;
}

/** Undefined for all but media of a stated length, from its first byte. */
async function earlyResponseOf(
  { headers }: MediaRequest,
  reply: Reply,
  scope: Scope,
): Promise<EarlyResponse | undefined> {
  if (![200, 206].includes(reply.status) || reply.decoded || reply.lane !== 'direct') return undefined;
  const { end, ...placement } = placeReply(reply, WHOLE);
  if (!end || sniff(await peek(reply, 1024)) === 'text') return undefined;
  return new EarlyResponse(reply, { ...placement, end, ranged: placement.ranged || !headers.range }, scope);
}

/**
 * Over a long line, a download's first bytes are asked for while recon still works, and held in memory until the
 * download asks for them. They then pass every check that any others would.
 */
export class HeadStart {
  /** Off until a download is expected, and again once it asks for something that is not held. */
  isOn = false;
  /** How many downloads share the line, and so the memory. */
  sharers = 1;
  private readonly entries = new Map<string, Entry>();
  /** The requests of the latest guess that have not been sent. */
  private queue: MediaRequest[] = [];
  /** The connections that wait for room. */
  private readonly waiting: (() => void)[] = [];

  /** Beneath recon: a probe's request becomes the start of the download, and serves the probe's later reads. */
  forRecon(next: Fetch, isFar: (request: LaneRequest) => Promise<boolean>): Fetch {
    return async (request) => {
      const { url, opensDownload, rangeQuery } = request;
      if (!this.isOn || rangeQuery) return next(request);
      if (opensDownload && !this.entries.has(url) && (await isFar(request)) && this.hasRoom())
        return this.openForProbe(request, next);
      return (await this.lend(request)) ?? next(request);
    };
  }

  /** Beneath a download. Its first request for something else shows that the rest of the guess is of no use. */
  forDownload(next: Fetch): Fetch {
    return async (request) => {
      const { url, headers, expectsMedia, signal } = request;
      if (!this.isOn || !(expectsMedia || headers.range)) {
        // Subtitles or a key take a connection of their own, and together with ours that would be too many.
        this.queue = [];
        return next(request);
      }
      const entry = expectsMedia && /^(bytes=0-\d*)?$/.test(headers.range ?? '') && this.entries.get(url);
      if (!entry) {
        this.close();
        return next(request);
      }
      this.entries.delete(url);
      signal.addEventListener('abort', () => entry.scope.abort(), { once: true });
      this.noteChange();
      return (await untilAborted(entry.opening, signal))?.take(signal) ?? next(request);
    };
  }

  /**
   * Starts on the first requests of the likely download, in place of any earlier guess. It stays ahead of a download that
   * is busy with what was held, or the line would stand idle. A connection ends when the download takes its response.
   */
  guess(requests: MediaRequest[], fetch: Fetch, connections: number): void {
    if (!this.isOn) return;
    const urls = new Set(requests.map(({ url }) => url));
    for (const url of this.entries.keys()) if (!urls.has(url)) this.drop(url);
    const queue = [...requests];
    this.queue = queue;
    const work = async (): Promise<void> => {
      while (await this.roomWhile(() => this.queue === queue && queue.length > 0)) {
        const request = queue.shift();
        if (!request || this.queue !== queue) return;
        const entry = this.entries.get(request.url) ?? this.open(request, fetch);
        const early = await entry.opening;
        // After a refusal, more of the same would only annoy the server.
        if (!early) queue.length = 0;
        const isOurs = (): boolean => this.queue === queue && this.entries.get(request.url) === entry;
        while (!(await early?.fill(() => this.hasRoom())))
          if (early?.hasFailed || !(await this.roomWhile(isOurs))) return;
      }
    };
    for (let worker = 0; worker < connections; worker++) void work();
  }

  /** Lets go of all that no download has taken. */
  close(): void {
    this.isOn = false;
    this.queue = [];
    for (const url of this.entries.keys()) this.drop(url);
  }

  /** Waits for room. Resolves to false once it is no longer wanted. */
  private async roomWhile(isWanted: () => boolean): Promise<boolean> {
    while (isWanted() && !this.hasRoom()) await new Promise<void>((resolve) => this.waiting.push(resolve));
    return isWanted();
  }

  private noteChange(): void {
    for (const wake of this.waiting.splice(0)) wake();
  }

  private hasRoom(): boolean {
    let bytes = 0;
    for (const { early } of this.entries.values()) bytes += early?.bytes ?? 0;
    return bytes < HELD_BYTES / this.sharers;
  }

  private drop(url: string): void {
    const entry = this.entries.get(url);
    this.entries.delete(url);
    entry?.early?.drop();
    entry?.scope.abort();
    this.noteChange();
  }

  /** A failure here is met again, and reported, by the request that needs these bytes. */
  private open(request: MediaRequest, fetch: Fetch): Entry {
    const scope = childScope();
    const opening = fetch({ ...request, signal: scope.signal })
      .then((reply) => earlyResponseOf(request, reply, scope))
      .catch(ignore('an early request'))
      .then((early) => {
        entry.early = early;
        if (!early) scope.abort();
        if (!early && this.entries.get(request.url) === entry) this.entries.delete(request.url);
        return early;
      });
    const entry: Entry = { scope, opening };
    this.entries.set(request.url, entry);
    return entry;
  }

  /** The retry after a stall must reach the server. */
  private awaitFor({ url, signal }: LaneRequest, entry: Entry): Promise<EarlyResponse | undefined> {
    const onAbort = (): void => {
      if (signal.reason instanceof StallError && this.entries.get(url) === entry) this.drop(url);
    };
    signal.addEventListener('abort', onAbort, { once: true });
    return untilAborted(entry.opening, signal);
  }

  private async lend(request: LaneRequest): Promise<Reply | undefined> {
    const { url, headers, signal } = request;
    const entry = this.entries.get(url);
    const early = entry && (await this.awaitFor(request, entry));
    if (!early || early.hasFailed) return undefined;
    const { end, total = end } = early.placement;
    // A manifest that is longer than a probe is read whole, and once.
    if (!headers.range) return end === total && this.entries.delete(url) ? early.take(signal) : undefined;
    const span = parseRange(headers.range, total);
    return typeof span === 'object' && early.canServe(span) ? early.lend(span) : undefined;
  }

  private async openForProbe(request: LaneRequest, next: Fetch): Promise<Reply> {
    const scope = childScope(request.signal);
    const reply = await next({ ...withRange(request, WHOLE), signal: scope.signal });
    // Some servers refuse a range with no end, and others fail on a large one.
    if (reply.status >= 400) {
      scope.abort();
      return next(request);
    }
    const span = parseRange(request.headers.range, Infinity);
    const early = await earlyResponseOf(request, reply, scope).catch(throwIfBug);
    if (!early || typeof span !== 'object') return reply;
    // What fits in one probe may be a live manifest, which must not be kept.
    if (early.placement.end <= span.end || !this.isOn || this.entries.has(request.url))
      return early.take(request.signal);
    scope.release();
    const entry = { scope, early, opening: Promise.resolve(early) };
    this.entries.set(request.url, entry);
    await this.awaitFor(request, entry);
    void early.fill(() => this.hasRoom());
    return early.lend(span);
  }
}
