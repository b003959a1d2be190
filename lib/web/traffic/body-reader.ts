import { isAscii } from 'node:buffer';
import type { Page, Request, Response } from '@playwright/test';
import { within } from '../../base/clock';
import { ignore } from '../../base/errors';
import { type Exchange, PageTap, streamedBody } from '../browser/chromium/page-tap';
import { pageOf } from '../browser/helper-pages';
import type { Call } from './call';
import { eventStreamBody } from './event-stream';

/** A page that shows a dialog, or is in a loop, answers nothing. */
const FLUSH_MS = 1000;
/** A page that is busy or leaving answers late, and its requests must not wait long for that. */
const FOLLOW_MS = 250;

const statedBytes = ({ headers }: Call): number | undefined =>
  headers['content-length'] && !headers['content-encoding'] ? Number(headers['content-length']) : undefined;

/** The browser decodes text by a charset that it may have guessed, drops a byte order mark, and hands over UTF-8. */
function mayBeRecoded(body: Buffer, call: Call): boolean {
  const [type, stated] = [call.headers['content-type'] ?? '', statedBytes(call)];
  if (stated !== undefined) return stated !== body.length;
  if (!/^text\/|json|xml|script|^$/i.test(type) || isAscii(body)) return false;
  return !/utf-8|json/i.test(type) || body.includes('\ufffd');
}

/** Gets the bodies of pages' calls as they were on the wire, also where Playwright has none or an altered one. */
export class BodyReader {
  private readonly taps = new WeakMap<Page, Promise<PageTap | undefined>>();
  /** Responses whose whole body has not been read, and may never be. */
  private readonly open = new Map<Call, Request>();
  private readonly lastTurns = new WeakMap<Page, Promise<void>>();

  watch(page: Page, followsAll: boolean): void {
    if (!this.taps.has(page)) this.taps.set(page, PageTap.open(page, followsAll));
  }

  tapOf(request: Request): Promise<PageTap | undefined> | undefined {
    const page = pageOf(request);
    return page && this.taps.get(page);
  }

  /**
   * A near server can answer before its stream is followed, so a fetch waits for that, and later requests keep their order behind it.
   * A write does not wait for itself, since a navigation could cancel it meanwhile.
   */
  async waitForTurn(request: Request, tap: PageTap | undefined): Promise<void> {
    const page = pageOf(request);
    if (!page) return;
    const isHeld = request.resourceType() === 'fetch' && request.method() === 'GET';
    const followed = isHeld && tap && within(FOLLOW_MS, tap.following());
    const turn = Promise.all([this.lastTurns.get(page), followed]).then(() => undefined);
    this.lastTurns.set(page, turn);
    await turn;
  }

  async read(response: Response, call: Call): Promise<Buffer | undefined> {
    const request = response.request();
    this.open.set(call, request);
    const given =
      call.type === 'eventsource' ? undefined : await response.body().catch(ignore('reading a response body'));
    // A service worker's copy of a response that it hands on is empty.
    if (request.serviceWorker() && !given?.length && statedBytes(call) !== 0) return undefined;
    const isDoubted = !given?.length || mayBeRecoded(given, call);
    const exact =
      isDoubted && statedBytes(call) !== 0 && call.type !== 'eventsource' && (await this.exact(request, call));
    const body = exact || given;
    if (!body) return undefined;
    this.open.delete(call);
    Object.assign(call, { isRecoded: isDoubted && !exact, isUnfinished: undefined });
    return body;
  }

  /** For an event stream, which is not waited for. */
  follow(response: Response, call: Call): void {
    this.read(response, call).then((body) => body && Object.assign(call, { body }), ignore('reading an event stream'));
  }

  /** Gives each stream that has not ended, or was cancelled, what its page has had so far. */
  async catchUp(): Promise<void> {
    const taps = new Set(await Promise.all([...this.open.values()].map((request) => this.tapOf(request))));
    await within(FLUSH_MS, Promise.all([...taps].map((tap) => tap?.flush())));
    for (const [call, request] of this.open) {
      const exchange = (await this.tapOf(request))?.exchangeOf(request);
      const body =
        exchange && (call.type === 'eventsource' ? eventStreamBody(exchange.events) : streamedBody(exchange));
      if (!this.open.has(call)) continue;
      if (body) Object.assign(call, { body, isUnfinished: !exchange.isFinished });
      else if (exchange?.chunks) call.isBodyLost = true;
    }
  }

  /** Playwright leaves Blobs out of a request's body, and a cloned Request's body is one. */
  async readRequestBody(request: Request, call: Call): Promise<void> {
    if (/^(GET|HEAD)$/.test(call.method)) return;
    const type = call.requestHeaders['content-type'] ?? '';
    if (call.requestBody && !/^multipart\//i.test(type)) return;
    const exchange = await this.exchangeOf(request);
    const hidden = await within(FLUSH_MS, Promise.resolve(exchange?.hiddenBody));
    if (hidden && hidden.length >= (call.requestBody?.length ?? 0)) call.requestBody = hidden;
    const stated = Number(call.requestHeaders['content-length'] ?? 0);
    const isMissing = !call.requestBody && (exchange ? exchange.hiddenBody !== undefined : type !== '');
    if (isMissing || (!call.requestBody && stated > 0)) call.isBodyHidden = true;
  }

  private async exchangeOf(request: Request): Promise<Exchange | undefined> {
    const tap = await this.tapOf(request);
    if (tap && !tap.exchangeOf(request)) await within(FLUSH_MS, tap.flush());
    return tap?.exchangeOf(request);
  }

  private async exact(request: Request, call: Call): Promise<Buffer | undefined> {
    const exchange = await this.exchangeOf(request);
    if (!exchange) return undefined;
    const body = await (await this.tapOf(request))?.readBody(exchange);
    // A page that has gone tells of no more bytes, so its count may be short.
    const isWhole = body && (!exchange.isFinished || body.length === (statedBytes(call) ?? exchange.receivedBytes));
    if (isWhole && (body.length || exchange.isFinished)) return body;
    return exchange.isFinished ? streamedBody(exchange) : undefined;
  }
}
