import { rmSync } from 'node:fs';
import type { APIRequestContext, BrowserContext, Page } from '@playwright/test';
import { isContainer, sniff } from '../../base/bytes/sniff';
import { throwIfBug } from '../../base/errors';
import { KIB, LIMITS } from '../../base/limits';
import { summarize, withoutChanceFacts } from '../../video/survey/summary';
import type { Survey } from '../../video/survey/types';
import { MediaBackfill } from '../../video-har/media-backfill';
import { MediaStore } from '../../video-har/media-store';
import { FAILURE_TEXT } from '../../web/browser/chromium/net-errors';
import { watchPasswords } from '../../web/browser/login/password-fields';
import { takeScreenshot } from '../../web/browser/screenshot';
import { parseContentRange } from '../../web/http/ranges/range';
import { findQueryRange, withoutQuery } from '../../web/http/ranges/range-query';
import type { Reader, Slice } from '../../web/http/reader';
import type { Document, MediaRequest } from '../../web/http/types';
import type { LiveStream, SessionEvents, SurveyEvent } from '../../web/session/events';
import type { SessionPlugin } from '../../web/session/plugin';
import { watchApiHops } from '../../web/traffic/api-hops';
import { type Call, repeatOf } from '../../web/traffic/call';
import { Traffic } from '../../web/traffic/traffic';
import { BodyFolder, type GrowingBody } from '../format/bodies';
import { type MediaMode, RECORDING_VERSION, type RecordingNotes, renditionName } from '../format/notes';
import { isReplayed } from '../only';
import type { Passthrough } from '../passthrough';
import type { UserSecret } from '../secrets/redactor';
import type { SecretReport } from '../secrets/report';
import { draftFolderFor, writeRecording } from './write';

export interface RecordOptions {
  /** Default `full`. `sample` keeps only the start of the video. */
  media?: MediaMode;
  /** Values or patterns to keep off disk, beside those found unaided. */
  secrets?: UserSecret[];
}

const LARGEST_SAMPLED_IMAGE = 256 * KIB;

const isFetched = ({ url }: MediaRequest): boolean => url.startsWith('http');

/** Gathers a visit without touching it: the context's traffic by listening, and the lanes' from the session's events. */
export class Recorder implements SessionPlugin {
  readonly transport = { date: (): number => this.noteDate() };
  readonly isSample: boolean;
  private readonly path: string;
  private readonly options: RecordOptions;
  readonly traffic: Traffic;
  private readonly bodies: BodyFolder;
  private readonly media: MediaStore;
  private readonly backfill: MediaBackfill;
  private readonly surveys: Survey[] = [];
  /** Pages that were opened for fresh tokens, before any capture. */
  private readonly renewalPages: Page[] = [];
  private readonly clock: number[] = [];
  private readonly liveSegments = new Map<LiveStream, number[]>();
  private readonly abandoned = new Map<string, string>();
  private readonly growing = new Map<string, GrowingBody>();
  private readonly storedCalls = new Set<Call>();
  private readonly watched = new WeakSet<BrowserContext | APIRequestContext>();
  private readonly only?: Passthrough;
  private readonly passwords = new Set<string>();
  private readonly passwordFinishers: (() => void)[] = [];
  private readonly startedAtMs = Date.now();
  private screenshot?: Buffer;
  private isCapture = false;
  private baseURL?: string;

  constructor(path: string, options: RecordOptions = {}, only?: Passthrough) {
    this.only = only;
    this.path = path;
    this.options = options;
    this.isSample = options.media === 'sample';
    this.traffic = new Traffic((call) => !this.isBulky(call));
    this.bodies = new BodyFolder(draftFolderFor(path));
    this.media = new MediaStore(this.bodies);
    this.backfill = new MediaBackfill(this.media, options.media ?? 'full');
  }

  /** `isApp` is off for a visit that only saves a video, which needs no listener in its pages. */
  async watch(context: BrowserContext, baseURL?: string, { isApp = true } = {}): Promise<void> {
    if (this.watched.has(context)) return;
    this.watched.add(context);
    this.watchApi(context.request, baseURL);
    await this.traffic.watchForRecording(context, { isApp });
    this.passwordFinishers.push(await watchPasswords(context, (value) => this.passwords.add(value)));
  }

  watchApi(api: APIRequestContext, baseURL?: string): void {
    this.baseURL ??= baseURL;
    if (!this.watched.has(api)) watchApiHops(api, this.traffic, baseURL);
    this.watched.add(api);
  }

  listen(events: SessionEvents): void {
    events
      .on('context', (context) => this.watch(context, undefined, { isApp: false }))
      .on('survey', (event) => this.noteSurvey(event))
      .on('document', (request, document) => this.noteDocument(request, document))
      .on('slice', (request, slice) => this.noteSlice(request, slice))
      .on('failure', (request, { status, code }) =>
        this.addLaneCall(request, status ? { status, body: Buffer.alloc(0) } : { failure: code }),
      )
      .on('resource', (request, path, byteRange) => isFetched(request) && this.media.addFile(request, path, byteRange))
      .on('fileProgress', (path, bytes) => this.growingBody(path).reach(bytes))
      .on('file', (requests, path) => this.noteFile(requests.filter(isFetched), path))
      .on('fileClosed', (path) =>
        this.growingBody(path)
          .close()
          .finally(() => this.growing.delete(path)),
      )
      .on('capture', () => this.noteCapture())
      .on('restart', () => this.media.forget())
      .on('abandon', ({ candidate, problem }) => this.abandoned.set(renditionName(candidate), problem))
      .on('liveStart', (stream) => this.liveSegments.set(stream, []))
      .on('liveEnd', (stream, segments) => this.liveSegments.set(stream, segments));
  }

  /** Gathers the last bodies, while the browser is still there. With `context`, the reader has that one's cookies. */
  async complete(reader: Reader, context?: BrowserContext): Promise<void> {
    await this.traffic.idle(1000);
    await this.fetchUnread(reader, undefined, context);
  }

  /** Writes the recording in place of any old one. */
  async save(run?: RecordingNotes['run']): Promise<SecretReport> {
    for (const finish of this.passwordFinishers) finish();
    // Its replay goes straight to the player, so a later visit must not get the answers of one that is left out.
    if (run?.options.lane === 'player') this.traffic.forget(this.renewalPages);
    this.storeMediaCalls();
    for (const [url, { request }] of this.media.items) {
      const facts = { type: 'media', method: 'GET', url, requestHeaders: request.headers };
      if (!(['page', 'takeover'] as const).some((from) => isReplayed(this.only, { ...facts, from })))
        this.media.items.delete(url);
    }
    const notes: RecordingNotes = {
      version: RECORDING_VERSION,
      recordedAt: new Date().toISOString(),
      media: this.options.media ?? 'full',
      baseURL: this.baseURL,
      run,
      surveys: this.surveys.map((survey) => withoutChanceFacts(summarize(survey))),
      reconSeconds: Math.ceil(Math.max(0, ...this.surveys.map(({ elapsedMs }) => elapsedMs)) / 2000) * 2,
      clock: this.clock.length ? this.clock : undefined,
      liveSegments: this.liveSegments.size ? [...this.liveSegments.values()] : undefined,
      abandoned: this.abandoned.size ? [...this.abandoned] : undefined,
    };
    const calls = this.traffic.calls
      .filter((call) => !this.storedCalls.has(call) && !call.isMedia && this.isKept(call))
      // A feed may end with its socket. Other pages close theirs themselves, which the browser does not tell apart.
      .map((call) => ({ ...call, isClosed: call.isClosed && this.isCapture }));
    const { media, bodies, screenshot, options, passwords, startedAtMs } = this;
    const { secrets } = options;
    return writeRecording(this.path, { calls, media, bodies, notes, screenshot, secrets, passwords, startedAtMs });
  }

  /** Removes the draft. The old recording is untouched unless `save` succeeded. */
  close(): void {
    rmSync(this.bodies.path, { recursive: true, force: true, maxRetries: 5 });
  }

  private noteDate(): number {
    const now = Date.now();
    this.clock.push(now);
    return now;
  }

  private noteDocument(request: MediaRequest, { url, body, contentType }: Document): void {
    if (url !== request.url) this.addLaneCall(request, { status: 302, headers: { location: url } });
    this.addLaneCall(
      { ...request, url },
      { status: 200, body, headers: contentType ? { 'content-type': contentType } : {} },
    );
  }

  private noteSlice(request: MediaRequest, { start, bytes, total, contentType }: Slice): void {
    const isText =
      start === 0 &&
      (/hls|dash|text/.test(sniff(bytes)) || (/html/.test(contentType ?? '') && sniff(bytes) === 'unknown'));
    if (isText || (start && !this.media.items.has(request.url) && sniff(bytes) === 'text')) return;
    const item = this.media.item(request);
    if (contentType) item.headers['content-type'] ??= contentType;
    this.media.addBytes(item, start, bytes, total);
  }

  private growingBody(path: string): GrowingBody {
    const body = this.growing.get(path) ?? this.bodies.follow(path);
    this.growing.set(path, body);
    return body;
  }

  private async noteFile(requests: MediaRequest[], path: string): Promise<void> {
    if (!requests.length) return;
    const body = await this.growingBody(path).store();
    for (const request of requests) this.media.addWhole(request, body);
  }

  private async noteSurvey({ survey, page, reader, isRenewal }: SurveyEvent): Promise<void> {
    if (isRenewal && page && !this.isCapture) this.renewalPages.push(page);
    if (isRenewal) return;
    this.surveys.push(survey);
    const screenshot = page && !this.screenshot ? takeScreenshot(page) : undefined;
    // The best rendition is about to be downloaded. If it is not, `complete` fetches it.
    // Fetching again what a feed is made of could take a piece out of it.
    if (survey.best.kind !== 'capture') await this.fetchUnread(reader, survey.best.url);
    this.screenshot ??= await screenshot;
  }

  private noteCapture(): void {
    this.isCapture = true;
    this.traffic.readFeeds();
  }

  /** A captured feed's URL may give another piece each time, so its whole responses are kept in turn, as an API's are. */
  private keepFeeds(): void {
    for (const call of this.traffic.calls) {
      if (call.from !== 'page' || call.method !== 'GET' || !call.body || !/xhr|fetch/.test(call.type)) continue;
      const stated = parseContentRange(call.headers['content-range']);
      const inQuery = findQueryRange(call.url, call.bytes);
      const start = inQuery?.span.start ?? stated?.start;
      if (start !== undefined) {
        const item = this.media.item({
          ...repeatOf(call),
          url: inQuery?.url ?? call.url,
          rangeQuery: inQuery?.rangeQuery,
        });
        this.media.addBytes(item, start, call.body, stated?.total);
        continue;
      }
      this.media.items.delete(call.url);
      this.storedCalls.delete(call);
      Object.assign(call, { isMedia: false, isFed: call.isFed || call.isMedia || sniff(call.body) !== 'text' });
    }
    // A refused or empty response has no body to tell by, and its URL is signed like the others.
    const paths = new Set(this.traffic.calls.flatMap(({ isFed, url }) => (isFed ? withoutQuery(url) : [])));
    for (const call of this.traffic.calls) call.isFed ||= !call.body?.length && paths.has(withoutQuery(call.url));
  }

  /** What the test faked, or cut off by going offline, it does again in the replay. */
  private isKept(call: Call): boolean {
    const wasOffline = !call.status && call.failure === FAILURE_TEXT.offline;
    return !call.isFaked && !wasOffline && isReplayed(this.only, call);
  }

  private isBulky({ type, bytes = 0 }: Call): boolean {
    return this.isSample && /image|font/.test(type) && bytes > LARGEST_SAMPLED_IMAGE;
  }

  private addLaneCall({ url, headers }: MediaRequest, outcome: Partial<Call>): void {
    if (!url.startsWith('http')) return;
    this.traffic.settle(
      this.traffic.begin({ from: 'takeover', type: 'other', method: 'GET', url, requestHeaders: headers }),
      outcome,
    );
  }

  private storeMediaCalls(): void {
    if (this.isCapture) this.keepFeeds();
    for (const call of this.traffic.calls) {
      const format = call.body && call.type !== 'image' ? sniff(call.body) : 'unknown';
      const isMedia =
        call.isMedia || format === 'fragment' || isContainer(format) || (call.bytes ?? 0) > LIMITS.documentBytes;
      if (!isMedia || call.method !== 'GET' || this.storedCalls.has(call) || call.isFed || !this.isKept(call)) continue;
      this.storedCalls.add(call);
      const ranged = findQueryRange(call.url, call.bytes);
      const stated = parseContentRange(call.headers['content-range']);
      const item = this.media.item({
        ...repeatOf(call),
        url: ranged?.url ?? call.url,
        rangeQuery: ranged?.rangeQuery,
      });
      item.headers = { ...call.headers };
      item.byElement ||= call.type === 'media' || call.type === 'document';
      item.total ??= stated?.total ?? (ranged || stated || call.headers['content-encoding'] ? undefined : call.bytes);
      item.requested.push(ranged?.span ?? stated ?? { start: 0, end: Infinity });
      if (call.body && (call.from === 'api' || call.isDownload))
        this.media.addBytes(item, stated?.start ?? 0, call.body);
    }
  }

  /** Fetches what the page was given and we could not read. */
  private async fetchUnread(patient: Reader, skippedUrl?: string, context?: BrowserContext): Promise<void> {
    const reader = patient.with({ retries: 1, retryDelayMs: 100, stallMs: 3000 });
    this.storeMediaCalls();
    const probed = this.surveys
      .flatMap(({ candidates }) => candidates)
      .filter(({ played, kind }) => kind === 'file' && !played)
      .map(({ url }) => url);
    for (const item of [...this.media.items.values()]) {
      const { url } = item.request;
      if (item.requested.length && url !== skippedUrl)
        await this.backfill.fill(item, !probed.includes(url), reader).catch(throwIfBug);
    }
    for (const call of skippedUrl ? [] : [...this.traffic.calls]) {
      const isUnread =
        call.method === 'GET' && call.status === 200 && !call.body && !call.isMedia && !this.storedCalls.has(call);
      if (!isUnread || this.isBulky(call) || /event-stream/.test(call.headers['content-type'] ?? '')) continue;
      if (!this.isKept(call) || (context && (this.traffic.contextOf(call) ?? context) !== context)) continue;
      const document = await reader.unobserved().document(repeatOf(call)).catch(throwIfBug);
      call.body ??= document?.body;
    }
    patient.signal.throwIfAborted();
  }
}
