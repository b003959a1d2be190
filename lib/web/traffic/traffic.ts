import { EventEmitter, once } from 'node:events';
import type { BrowserContext, Page, Request, Response, Route, WebSocket } from '@playwright/test';
import { isMediaType } from '../../base/bytes/extensions';
import { within } from '../../base/clock';
import { ignore, isBug } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import { watchSharedWorkers } from '../browser/chromium/workers';
import { frameOf, originsAround } from '../browser/frames';
import { isHelperPage, pageOf } from '../browser/helper-pages';
import { BodyReader } from './body-reader';
import { type Call, type Frame, isByteRange, type RequestFacts } from './call';
import { noteDownload } from './downloads';
import { watchFakes } from './faked-routes';
import { noteWorkerCalls } from './shared-workers';
import { type SocketClose, watchSocketCloses } from './socket-closes';
import { WorkerCopies } from './worker-copies';

interface TrafficEvents {
  /** Its response is in, with its body where that is read, or it has failed. */
  settled: [Call];
  frame: [Call, Frame];
}

const READ_MS = 10_000;

export function requestFacts(request: Request, requestHeaders = request.headers()): RequestFacts {
  const requestBody = request.postDataBuffer() ?? undefined;
  return {
    from: 'page',
    type: request.resourceType(),
    method: request.method(),
    url: request.url(),
    requestHeaders,
    requestBody,
  };
}

/** Every call of a context: its pages, frames, popups and workers. It reads bodies, but those of media only when told to. */
export class Traffic extends EventEmitter<TrafficEvents> {
  readonly calls: Call[] = [];
  private readonly startedAt = performance.now();
  private readonly byRequest = new WeakMap<Request, Call>();
  /** Bodies are read in the background, so a bug there is kept for `idle` to throw. */
  private bug?: unknown;
  private readonly reading = new Set<Promise<unknown>>();
  private readonly wantsBody?: (call: Call) => boolean;
  private events = 0;
  private readonly pageIds = new Map<Page | undefined, number>();
  private isRecording = false;
  private isApp = false;
  private readonly workerWatchers: (() => Promise<unknown>)[] = [];
  private readonly bodies = new BodyReader();
  private readonly workerCopies = new WorkerCopies();
  private readonly contexts = new WeakMap<Call, BrowserContext>();
  private readonly pages = new WeakMap<Call, Page | undefined>();
  /** Each page's sockets that have closed, until the page tells how. */
  private readonly closedSockets = new WeakMap<Page, Call[]>();
  /** Media that script fetched, until `readFeeds` is called. */
  private unreadFeeds?: Map<Call, Response> = new Map();

  /** Without `wantsBody`, no body is read. */
  constructor(wantsBody?: (call: Call) => boolean) {
    super();
    this.setMaxListeners(0);
    this.wantsBody = wantsBody;
  }

  async watch(context: BrowserContext): Promise<void> {
    context.on('request', (request) => this.noteRequest(request, context));
    context.on('response', (response) => this.track(this.noteResponse(response)));
    context.on('requestfailed', (request) => this.noteFailure(request));
    context.on('requestfinished', (request) => Object.assign(this.byRequest.get(request) ?? {}, { isFinished: true }));
    context.on('page', (page) => void this.watchPage(page));
    await Promise.all(context.pages().map((page) => this.watchPage(page)));
    // Any route turns the browser's cache off, so that every response comes with its body.
    await context.route('**/*', (route) => this.letThrough(route).catch(ignore('letting a request through')));
  }

  /** Also notes what only a recording needs: faked responses, downloads, and with `isApp` any stream and how each socket closed. */
  async watchForRecording(context: BrowserContext, { isApp }: { isApp: boolean }): Promise<void> {
    const onFake = (request: Request): void => void Object.assign(this.byRequest.get(request) ?? {}, { isFaked: true });
    const watchPage = (page: Page): void => {
      watchFakes(page, onFake);
      page.on(
        'download',
        (download) =>
          isHelperPage(page) || this.track(noteDownload(download, this).catch(ignore('reading a download'))),
      );
    };
    this.isRecording = true;
    this.isApp = isApp;
    watchFakes(context, onFake);
    context.on('page', watchPage).pages().forEach(watchPage);
    await Promise.all([
      this.watch(context),
      isApp &&
        watchSharedWorkers(context, (worker) => noteWorkerCalls(worker, this, (work) => this.track(work))).then(
          (attached) => this.workerWatchers.push(attached),
        ),
      isApp && watchSocketCloses(context, (page, close) => this.noteClose(page, close)),
    ]);
  }

  /** Undefined for a call that no page or worker made. */
  contextOf(call: Call): BrowserContext | undefined {
    return this.contexts.get(call);
  }

  /** Takes back the calls that these pages made. */
  forget(pages: Page[]): void {
    const kept = this.calls.filter((call) => !pages.some((page) => page === this.pages.get(call)));
    this.calls.splice(0, Infinity, ...kept);
  }

  /** Resolves once the bodies of all responses so far have been read. */
  async idle(withinMs: number = READ_MS): Promise<void> {
    await within(withinMs, Promise.all(this.reading));
    await this.bodies.catchUp();
    this.workerCopies.fill();
    if (this.bug) throw this.bug;
  }

  /** Gives the calls that scripts have under way a moment to be answered. Resolves to the place of the last event by then. */
  async windDown(withinMs: number): Promise<number> {
    const isOpen = ({ type, status, failure, isFaked }: Call): boolean =>
      /xhr|fetch/.test(type) && !status && !failure && !isFaked;
    const open = this.calls.filter(isOpen);
    const until = performance.now() + withinMs;
    while (open.some(isOpen) && performance.now() < until)
      await within(until - performance.now(), once(this, 'settled'));
    return this.events;
  }

  /** Reads the media that script has fetched, as far as the browser still has it, and all that it fetches from now on. */
  readFeeds(): void {
    for (const [call, response] of this.unreadFeeds ?? [])
      this.track(response.body().then((body) => void Object.assign(call, { body, bytes: body.length })));
    this.unreadFeeds = undefined;
  }

  begin(facts: RequestFacts): Call {
    const call: Call = {
      ...facts,
      headers: {},
      startMs: Math.round(performance.now() - this.startedAt),
      order: ++this.events,
    };
    this.calls.push(call);
    return call;
  }

  sinceStartOf(call: Call): number {
    return Math.max(0, Math.round(performance.now() - this.startedAt - call.startMs));
  }

  settle(call: Call, outcome: Partial<Call> = {}): void {
    const isFirst = call.durationMs === undefined;
    Object.assign(call, outcome, { durationMs: this.sinceStartOf(call) });
    call.answerOrder ??= ++this.events;
    if (isFirst) this.emit('settled', call);
  }

  addFrame(call: Call, message: Pick<Frame, 'direction' | 'payload' | 'isText'>): void {
    const frame = { ...message, atMs: call.startMs + this.sinceStartOf(call), order: ++this.events };
    call.frames?.push(frame);
    this.emit('frame', call, frame);
  }

  private idOf(page: Page | undefined): number {
    return this.pageIds.get(page) ?? this.pageIds.set(page, this.pageIds.size).size - 1;
  }

  private track(work: Promise<void>): void {
    const tracked = work
      .catch((error) => {
        if (isBug(error)) this.bug ??= error;
        else ignore('reading a response')(error);
      })
      .finally(() => this.reading.delete(tracked));
    this.reading.add(tracked);
  }

  private async letThrough(route: Route): Promise<void> {
    // Streams cannot be read afterwards, so a quick page waits until they are listened for.
    const isScripted = /eventsource|fetch|xhr/.test(route.request().resourceType());
    const listening = isScripted && this.bodies.tapOf(route.request());
    const tap = listening ? await within(READ_MS, listening) : undefined;
    if (this.isApp) await this.bodies.waitForTurn(route.request(), tap);
    // A shared worker starts as soon as it has its script.
    await within(READ_MS, Promise.all(this.workerWatchers.map((attached) => attached())));
    await route.fallback();
  }

  private async watchPage(page: Page): Promise<void> {
    page.on('websocket', (socket) => this.noteSocket(socket, page));
    // A page is known to be one of our helpers only once it has been handed over.
    await new Promise(setImmediate);
    if (this.wantsBody && !isHelperPage(page)) this.bodies.watch(page, this.isApp);
  }

  private noteRequest(request: Request, context: BrowserContext): void {
    if (!request.url().startsWith('http') || isHelperPage(pageOf(request))) return;
    const call = this.begin({ ...requestFacts(request), url: request.url().replace(/#.*/, '') });
    const [frame, worker] = [frameOf(request), request.serviceWorker()];
    call.origins = frame ? originsAround(frame) : worker ? [new URL(worker.url()).origin] : undefined;
    this.byRequest.set(request, call);
    this.contexts.set(call, context);
    this.pages.set(call, pageOf(request));
    call.pageId = this.idOf(pageOf(request));
    if (worker) this.workerCopies.addWorkerCall(call);
  }

  private noteFailure(request: Request): void {
    const call = this.byRequest.get(request);
    // A player drops a media request whenever it has enough, which is no failure.
    if (call && !(call.isMedia && call.status))
      this.settle(call, { failure: request.failure()?.errorText ?? 'failed' });
  }

  private async noteResponse(response: Response): Promise<void> {
    const request = response.request();
    const call = this.byRequest.get(request);
    if (!call) return;
    // What a service worker passes on is seen again as that worker's own request.
    const isPageCopy = response.fromServiceWorker();
    if (isPageCopy) {
      this.calls.splice(this.calls.indexOf(call), 1);
      this.workerCopies.addPageCall(call);
    }
    // A route may have sent the server another request than the page made.
    if (this.isRecording) Object.assign(call, requestFacts(request), { url: request.url().replace(/#.*/, '') });
    const status = response.status();
    const { 'content-type': type = '', 'content-length': length } = response.headers();
    // What answers a POST cannot be fetched again, so it is read like any other body.
    const isMedia =
      status < 300 &&
      call.method !== 'POST' &&
      (call.type === 'media' || isByteRange(status, response.headers()) || isMediaType(call.url, type));
    Object.assign(call, {
      status,
      isMedia,
      headers: response.headers(),
      waitMs: this.sinceStartOf(call),
      answerOrder: ++this.events,
      earlyHeaders: Object.keys(request.headers()),
      bytes: length ? Number(length) : undefined,
    });
    if (this.isRecording && call.isFaked) return this.settle(call);
    const isEvents = /event-stream/.test(type);
    const hasBody = (status < 300 || status >= 400) && status !== 204 && call.method !== 'HEAD' && !isEvents;
    if (isEvents && this.wantsBody) this.bodies.follow(response, call);
    const isRead = hasBody && !isMedia && (call.bytes ?? 0) <= LIMITS.documentBytes && this.wantsBody?.(call);
    const isFed = hasBody && isMedia && /xhr|fetch/.test(call.type) && this.wantsBody !== undefined;
    if (isFed) this.unreadFeeds?.set(call, response);
    const [body, requestHeaders, headers] = await Promise.all([
      isRead || (isFed && !this.unreadFeeds) ? this.bodies.read(response, call) : undefined,
      within(2000, request.allHeaders()).then(
        (all) => Object.assign(call, { requestHeaders: all ?? call.requestHeaders }).requestHeaders,
      ),
      within(2000, response.allHeaders()).then((all) => Object.assign(call, { headers: all ?? call.headers }).headers),
      this.wantsBody && this.bodies.readRequestBody(request, call),
    ]);
    if (isPageCopy) return void Object.assign(call, { body: body ?? call.body });
    this.settle(call, { body: body ?? call.body, requestHeaders, headers, bytes: body?.length ?? call.bytes });
  }

  private noteClose(page: Page, { url, code, reason, isByPage }: SocketClose): void {
    const closed = this.closedSockets.get(page) ?? [];
    const index = closed.findLastIndex((call) => call.url === url);
    const [call] = index < 0 ? [] : closed.splice(index, 1);
    if (call?.status && !isByPage) call.serverClose = { code, reason };
  }

  private noteSocket(socket: WebSocket, page: Page): void {
    const call = this.begin({ from: 'page', type: 'websocket', method: 'GET', url: socket.url(), requestHeaders: {} });
    const frames: Frame[] = [];
    this.pages.set(call, page);
    Object.assign(call, { status: 101, frames, durationMs: 0, pageId: this.idOf(page) });
    const note =
      (direction: Frame['direction']) =>
      ({ payload }: { payload: string | Buffer }): void => {
        this.addFrame(call, { direction, payload: Buffer.from(payload), isText: typeof payload === 'string' });
      };
    socket.on('framesent', note('sent')).on('framereceived', note('received'));
    socket.on('close', () => {
      call.isClosed = true;
      this.closedSockets.set(page, [...(this.closedSockets.get(page) ?? []), call]);
    });
    socket.on('socketerror', (failure) => frames.length || Object.assign(call, { failure, status: undefined }));
  }
}
