import type { Frame, Request, Response, WebSocket } from '@playwright/test';
import { isManifestType, isMediaType, isTextType } from '../../../base/bytes/extensions';
import { sniff } from '../../../base/bytes/sniff';
import { within } from '../../../base/clock';
import { ignore } from '../../../base/errors';
import { LIMITS, MIB } from '../../../base/limits';
import { frameOf } from '../../../web/browser/frames';
import { pageOf } from '../../../web/browser/helper-pages';
import { findQueryRange } from '../../../web/http/ranges/range-query';
import type { MediaRequest } from '../../../web/http/types';
import { findListings, findVastListings } from '../probe/listed';
import type { Sources } from '../probe/sources';
import type { Activity } from '../snapshot';
import type { WatchedPages } from './page-frames';
import { hopsTo, type PageRequests } from './page-requests';
import type { Rations } from './rations';

const LARGEST_SCANNED_TEXT = 4 * MIB;
/** Larger scripts are libraries, not a page's settings. */
const LARGEST_SCANNED_SCRIPT = 64 * 1024;
const MAX_KEPT = 300;
const KEY_BYTES = 16;

export interface ApiResponse {
  method: string;
  url: string;
  /** That of the request. */
  body?: string;
  text: string;
}

/** Its own URL, then those that redirected to it. */
const urlsOf = (request: Request): string[] =>
  hopsTo(request)
    .map((hop) => hop.url())
    .reverse();

/** Listens to a page's traffic, and its frames', popups' and workers'. It never reads or reroutes media. */
export class NetworkWatcher {
  readonly apis: ApiResponse[] = [];
  /** When something last happened that may lead to a video. Polling for analytics does not count. */
  private lastNewsAt = performance.now();
  private readonly watched: WatchedPages;
  private readonly requests: PageRequests;
  private readonly sources: Sources;
  private readonly onTraffic: () => void;
  private readonly rations?: Rations;
  private readonly open = new Map<Request, number>();
  private readonly seenPaths = new Set<string>();
  private reading = 0;
  private texts = 0;

  constructor(
    watched: WatchedPages,
    requests: PageRequests,
    sources: Sources,
    onTraffic: () => void,
    rations?: Rations,
  ) {
    this.rations = rations;
    this.watched = watched;
    this.requests = requests;
    this.sources = sources;
    this.onTraffic = onTraffic;
  }

  /** Returns the function that stops it. */
  start(): () => void {
    const { context } = this.watched;
    const onRequest = (request: Request): void => this.noteRequest(request);
    const onFailure = (request: Request): void => this.track(this.noteFailure(request));
    const onResponse = (response: Response): void => {
      // A low-latency player reloads its playlist several times a second, so the page would never be quiet.
      const isReload = /[?&]_HLS_msn=/.test(response.url()) && !this.open.has(response.request());
      if (!isReload) this.track(this.noteResponse(response));
    };
    context.on('request', onRequest).on('requestfailed', onFailure).on('response', onResponse);
    return () => void context.off('request', onRequest).off('requestfailed', onFailure).off('response', onResponse);
  }

  get activity(): Activity {
    const open = [...this.open]
      .filter(([request]) => !this.rations?.isHeld(request))
      .map(([request, since]) => ({ since, isMedia: request.resourceType() === 'media' }));
    return { open, isReading: this.reading > 0, lastNewsAt: this.lastNewsAt };
  }

  /** The files and manifests that a player has asked for, and has had no response to. */
  get awaitedMedia(): MediaRequest[] {
    return [...this.open.keys()]
      .filter((request) => request.resourceType() === 'media' || isManifestType(request.url()))
      .map((request) => ({ url: request.url(), headers: {}, site: this.watched.site() }))
      .filter(({ url }) => this.sources.isAllowed(url));
  }

  noteSocket(socket: WebSocket): void {
    socket.on('framereceived', ({ payload }) => typeof payload === 'string' && this.scan(payload, undefined));
  }

  private track(work: Promise<void>): void {
    this.reading++;
    void within(2000, work)
      .catch((bug) => this.sources.noteBug(bug))
      .finally(() => this.reading--);
  }

  private isOurs(request: Request): boolean {
    const page = pageOf(request);
    return page ? this.watched.owns(page) : Boolean(request.serviceWorker());
  }

  private noteRequest(request: Request): void {
    if (!this.isOurs(request) || !/^(media|xhr|fetch|document|script)$/.test(request.resourceType())) return;
    const shape = request.url().replace(/\?.*/, '').replace(/\d+/g, '0');
    if (this.seenPaths.has(shape) && request.resourceType() !== 'media') return;
    this.seenPaths.add(shape);
    this.open.set(request, performance.now());
    this.noteNews(request);
  }

  private noteNews(request: Request): void {
    if (!this.rations?.isSequel(request)) this.lastNewsAt = performance.now();
  }

  private async noteFailure(request: Request): Promise<void> {
    this.open.delete(request);
    const isWanted = request.resourceType() === 'media' || isManifestType(request.url()) || isMediaType(request.url());
    if (isWanted && this.isOurs(request) && request.url().startsWith('http')) await this.noteSource(request);
  }

  private async noteResponse(response: Response): Promise<void> {
    const request = response.request();
    if (this.open.delete(request)) this.noteNews(request);
    const [url, status, type] = [request.url(), response.status(), request.resourceType()];
    if (type === 'document') this.requests.noteDocument(response);
    if (!this.isOurs(request) || !url.startsWith('http') || (status >= 300 && status < 400 && status !== 304)) return;
    this.onTraffic();
    const { 'content-type': contentType = '', 'content-length': lengthText } = response.headers();
    const length = lengthText ? Number(lengthText) : undefined;
    const byScript = /^(xhr|fetch|other)$/.test(type);
    const isGet = request.method() === 'GET';
    if (byScript && isGet && status < 300 && !/json/.test(contentType)) await this.notePlayerRequest(request);
    if (
      type === 'media' ||
      (isGet && (byScript || type === 'document') && isMediaType(url, contentType) && length !== KEY_BYTES)
    ) {
      return this.noteSource(request, length);
    }
    const isManifest = isManifestType(url, contentType);
    if (status >= 400) return isManifest ? this.noteSource(request) : undefined;
    if (type === 'script' && (length ?? 0) <= LARGEST_SCANNED_SCRIPT)
      return this.noteText(response, LARGEST_SCANNED_SCRIPT);
    if (!byScript || /event-stream/.test(contentType)) return;
    const isText = isManifest || isTextType(contentType) || /^text\/|xml/.test(contentType) || length === KEY_BYTES;
    if (isText && (length ?? 0) <= (isManifest ? LIMITS.documentBytes : LARGEST_SCANNED_TEXT))
      return this.noteText(response, LARGEST_SCANNED_TEXT);
    // Anything else that script fetches may be media or a playlist in disguise, which its first bytes will show.
    if (isGet && status !== 204 && length !== 0 && !/font|wasm/.test(contentType))
      await this.noteSource(request, length);
  }

  private async notePlayerRequest(request: Request): Promise<void> {
    const { playerRequests } = this.sources;
    // Before a redirect a request has the player's own query and login, which it may lose on the way.
    for (const hop of new Set([hopsTo(request)[0], request]))
      if (playerRequests.push(await this.requests.observed(hop)) > MAX_KEPT) playerRequests.splice(MAX_KEPT / 2, 1);
  }

  private async noteSource(request: Request, bodyBytes?: number): Promise<void> {
    const frame = frameOf(request);
    const ranged = findQueryRange(request.url(), bodyBytes);
    const url = ranged?.url ?? request.url();
    const exact = { ...(await this.requests.observed(request)), url, rangeQuery: ranged?.rangeQuery };
    const by = request.resourceType() === 'media' ? 'element' : 'script';
    this.sources.noteRequest(exact, urlsOf(request), frame && this.watched.frameId(frame), by);
  }

  private async noteText(response: Response, largestScanned: number): Promise<void> {
    const request = response.request();
    const contentType = response.headers()['content-type'];
    const body = await response.body().catch(ignore('reading a response body'));
    if (!body) return isManifestType(request.url(), contentType) ? this.noteSource(request) : undefined;
    const format = sniff(body);
    if (format === 'hls' || format === 'dash' || (body.length === KEY_BYTES && format !== 'text')) {
      for (const url of urlsOf(request)) this.sources.documents.set(url, { url: request.url(), body, contentType });
      return body.length === KEY_BYTES ? undefined : this.noteSource(request);
    }
    if (format !== 'text')
      return request.method() === 'GET' && body.length > 1024 ? this.noteSource(request) : undefined;
    if (body.length > largestScanned) return;
    const text = body.toString();
    if (/^\s*[[{]/.test(text) && request.resourceType() !== 'script' && this.apis.length < MAX_KEPT) {
      this.apis.push({ method: request.method(), url: request.url(), body: request.postData() ?? undefined, text });
    }
    this.scan(text, frameOf(request));
  }

  private scan(text: string, frame: Frame | undefined): void {
    const base = frame?.url().startsWith('http') ? frame.url() : this.watched.site();
    const name = `response ${this.texts++}`;
    for (const listing of text.includes('<VAST') ? findVastListings(text, name) : findListings(text, base, name)) {
      this.sources.noteListing(listing.url, frame && this.watched.frameId(frame), listing);
    }
  }
}
