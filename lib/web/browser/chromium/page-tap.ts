import type { CDPSession, Page, Request } from '@playwright/test';
import { isMediaType } from '../../../base/bytes/extensions';
import { ignore } from '../../../base/errors';
import { MIB } from '../../../base/limits';

export interface ServerEvent {
  name: string;
  id: string;
  data: string;
}

/** What Chromium knows of one request and Playwright does not pass on. */
export interface Exchange {
  requestId: string;
  /** Of the response's body so far, after any content encoding is undone. */
  receivedBytes: number;
  /** The body so far, if it may be a stream. */
  chunks?: Buffer[];
  /** How much `chunks` should hold. */
  keptBytes?: number;
  isFinished?: boolean;
  /** An EventSource's. */
  events: ServerEvent[];
  /** Set if the request has a body that is, or holds, a Blob. */
  hiddenBody?: Promise<Buffer | undefined>;
}

const MAX_STREAM_BYTES = 8 * MIB;
const MAX_EVENT_BYTES = MIB;
const NOT_A_STREAM = /^(video|audio|image|font)\/|octet-stream|mp4|wasm/;

/** Playwright hides Chromium's request ids. Both sessions get the same timings, to the microsecond. */
const keyOf = (url: string, sentMs = -1, answeredMs = -1): string => `${url.split('#')[0]} ${sentMs} ${answeredMs}`;

/**
 * A second listener on a page's network. A page's bodies go when it navigates, and Playwright gives text only
 * after decoding it. Asked to, Chromium keeps the bytes outside the page, which only the session that asked can read.
 */
export class PageTap {
  private readonly session: CDPSession;
  private readonly byId = new Map<string, Exchange>();
  private readonly byKey = new Map<string, Exchange>();
  private lastFollow?: Promise<unknown>;

  private constructor(session: CDPSession, followsAll: boolean) {
    this.session = session;
    session.on('Network.requestWillBeSent', ({ requestId, request, type, redirectResponse: hop }) => {
      const previous = this.byId.get(requestId);
      if (hop && previous)
        this.byKey.set(keyOf(hop.url, hop.timing?.sendStart, hop.timing?.receiveHeadersEnd), previous);
      const exchange: Exchange = { requestId, receivedBytes: 0, events: [] };
      this.byId.set(requestId, exchange);
      if (request.hasPostData && !request.postDataEntries?.every(({ bytes }) => bytes !== undefined))
        exchange.hiddenBody = this.readRequestBody(requestId);
      const isExpected = Object.values(request.headers).some((value) => value.includes('text/event-stream'));
      // What comes before `follow` takes effect is often lost, so it cannot wait for the response.
      const mayStream = followsAll && !isMediaType(request.url) && !request.headers.Range && !request.headers.range;
      if (/XHR|Fetch/.test(type ?? '') && (isExpected || mayStream)) void this.follow(exchange);
    });
    session.on('Network.responseReceived', ({ requestId, type, response: { url, timing, headers, mimeType } }) => {
      const exchange = this.byId.get(requestId) ?? { requestId, receivedBytes: 0, events: [] };
      this.byId.set(requestId, exchange);
      this.byKey.set(keyOf(url, timing?.sendStart, timing?.receiveHeadersEnd), exchange);
      const hasLength = Object.keys(headers).some((name) => /^content-length$/i.test(name));
      if (/XHR|Fetch/.test(type) && !hasLength && !NOT_A_STREAM.test(mimeType)) void this.follow(exchange);
    });
    session.on('Network.dataReceived', ({ requestId, dataLength, data }) => {
      const exchange = this.byId.get(requestId);
      if (!exchange) return;
      exchange.receivedBytes += dataLength;
      if (exchange.receivedBytes > MAX_STREAM_BYTES) return;
      exchange.keptBytes = exchange.receivedBytes;
      if (data) exchange.chunks?.push(Buffer.from(data, 'base64'));
    });
    session.on('Network.loadingFinished', ({ requestId }) => {
      Object.assign(this.byId.get(requestId) ?? {}, { isFinished: true });
    });
    session.on('Network.eventSourceMessageReceived', ({ requestId, eventName, eventId, data }) => {
      const exchange = this.byId.get(requestId);
      if (exchange && (!exchange.events.length || exchange.receivedBytes <= MAX_EVENT_BYTES))
        exchange.events.push({ name: eventName, id: eventId, data });
    });
  }

  /** Undefined in a browser that cannot do it. `followsAll` takes any request by script for a stream, at the cost of a copy. */
  static async open(page: Page, followsAll: boolean): Promise<PageTap | undefined> {
    try {
      const session = await page.context().newCDPSession(page);
      const tap = new PageTap(session, followsAll);
      await Promise.all([
        // This buffer holds only the start of a stream, until `follow` takes effect.
        session.send('Network.enable', { maxTotalBufferSize: 8 * MIB, maxResourceBufferSize: MIB }),
        session
          .send('Network.configureDurableMessages', { maxTotalBufferSize: 64 * MIB, maxResourceBufferSize: 4 * MIB })
          .catch(ignore("watching a page's requests")),
      ]);
      return tap;
    } catch (error) {
      return ignore('attaching to a page')(error);
    }
  }

  /** For a request that has its response. */
  exchangeOf(request: Request): Exchange | undefined {
    const { requestStart, responseStart } = request.timing();
    return this.byKey.get(keyOf(request.url(), requestStart, responseStart));
  }

  /** Resolves once all that the page has seen so far has been heard here. */
  async flush(): Promise<void> {
    await this.session.send('Runtime.evaluate', { expression: '0' }).catch(ignore("flushing a page's events"));
  }

  /** Resolves once the streams among the page's requests so far are followed. */
  async following(): Promise<void> {
    await this.flush();
    await this.lastFollow;
  }

  async readBody({ requestId }: Exchange): Promise<Buffer | undefined> {
    const found = await this.session
      .send('Network.getResponseBody', { requestId })
      .catch(ignore('reading a response body'));
    return found && Buffer.from(found.body, found.base64Encoded ? 'base64' : 'utf8');
  }

  private async readRequestBody(requestId: string): Promise<Buffer | undefined> {
    const found: { postData: string; base64Encoded?: boolean } | undefined = await this.session
      .send('Network.getRequestPostData', { requestId })
      .catch(ignore('reading a request body'));
    return found?.postData ? Buffer.from(found.postData, found.base64Encoded ? 'base64' : 'utf8') : undefined;
  }

  private async follow(exchange: Exchange): Promise<void> {
    if (exchange.chunks) return;
    exchange.chunks = [];
    const { requestId } = exchange;
    const asked = this.session
      .send('Network.streamResourceContent', { requestId })
      .catch(ignore('streaming a response body'));
    this.lastFollow = asked;
    const start = await asked;
    if (start) exchange.chunks.unshift(Buffer.from(start.bufferedData, 'base64'));
    else exchange.chunks = undefined;
  }
}

/** What the page has had of a stream, or the start of a long one that has not ended. Undefined if a part of it was lost. */
export function streamedBody({ chunks, receivedBytes, keptBytes = 0, isFinished }: Exchange): Buffer | undefined {
  const body = chunks && Buffer.concat(chunks);
  return body?.length === (isFinished ? receivedBytes : keptBytes) ? body : undefined;
}
