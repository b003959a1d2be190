import { rmSync } from 'node:fs';
import type { APIRequestContext, BrowserContext, Page } from '@playwright/test';
import { screenshotOf } from '../browser/screenshot';
import { type ReeltakeError, throwIfBug } from '../errors';
import { parseContentRange } from '../http/range';
import { findQueryRange } from '../http/range-query';
import type { FollowedFile, Reader, Slice, Witness } from '../http/reader';
import type { Document, MediaRequest, Span } from '../http/types';
import { KIB, LIMITS } from '../limits';
import { isContainer, sniff } from '../media/sniff';
import type { LiveTake, Tape } from '../pipeline/tape';
import type { UserSecret } from '../secrets/redactor';
import { summarize } from '../survey/summary';
import type { Survey } from '../survey/types';
import { watchApiRequests } from '../traffic/api-requests';
import { type Call, repeatOf } from '../traffic/call';
import { Traffic } from '../traffic/traffic';
import { BodyFolder } from './bodies';
import { type MediaMode, RECORDING_VERSION, type RecordingNotes } from './format';
import { TopUp } from './media-backfill';
import { Shelf } from './media-store';
import { draftFolderFor, writeRecording } from './write';

export interface RecordOptions {
  /** Default `full`. `sample` keeps only the start of the video. */
  media?: MediaMode;
  /** Values or patterns to keep off disk, beside those found unaided. */
  secrets?: UserSecret[];
}

const LARGEST_SAMPLED_IMAGE = 256 * KIB;

/** Gathers a visit without touching it: the context's traffic by listening, and the lanes' as their witness. */
export class Recorder implements Tape, Witness {
  readonly witness: Witness = this;
  readonly isSample: boolean;
  private readonly path: string;
  private readonly options: RecordOptions;
  readonly traffic: Traffic;
  private readonly bodies: BodyFolder;
  private readonly shelf: Shelf;
  private readonly topUp: TopUp;
  private readonly surveys: Survey[] = [];
  private readonly clock: number[] = [];
  private readonly liveSegments: number[][] = [];
  private readonly shelvedCalls = new Set<Call>();
  private screenshot?: Buffer;

  constructor(path: string, options: RecordOptions = {}) {
    this.path = path;
    this.options = options;
    this.isSample = options.media === 'sample';
    this.traffic = new Traffic((call) => !this.isBulky(call));
    this.bodies = new BodyFolder(draftFolderFor(path));
    this.shelf = new Shelf(this.bodies);
    this.topUp = new TopUp(this.shelf, options.media ?? 'full');
  }

  async watch(context: BrowserContext, baseURL?: string): Promise<void> {
    this.watchApi(context.request, baseURL);
    await this.traffic.watch(context);
  }

  watchApi(api: APIRequestContext, baseURL?: string): void {
    watchApiRequests(api, this.traffic, baseURL);
  }

  now(): number {
    this.clock.push(Date.now());
    return this.clock.at(-1) ?? 0;
  }

  beginLive(): LiveTake {
    const noted: number[] = [];
    this.liveSegments.push(noted);
    return { noteCounts: (counts) => noted.push(...counts) };
  }

  document(request: MediaRequest, { url, body, contentType }: Document): void {
    if (url !== request.url) this.addLaneCall(request, { status: 302, headers: { location: url } });
    this.addLaneCall(
      { ...request, url },
      { status: 200, body, headers: contentType ? { 'content-type': contentType } : {} },
    );
  }

  slice(request: MediaRequest, { start, bytes, total, contentType }: Slice): void {
    const isText = start === 0 && /hls|dash|text/.test(sniff(bytes));
    if (isText || (start && !this.shelf.items.has(request.url) && sniff(bytes) === 'text')) return;
    const item = this.shelf.item(request);
    if (contentType) item.headers['content-type'] ??= contentType;
    this.shelf.addBytes(item, start, bytes, total);
  }

  async file(request: MediaRequest, path: string, window?: Span): Promise<void> {
    if (request.url.startsWith('http')) await this.shelf.addFile(request, path, window);
  }

  follow(path: string): FollowedFile {
    const { reach, store, close } = this.bodies.follow(path);
    const keep = async (requests: MediaRequest[]): Promise<void> => {
      const fetched = requests.filter(({ url }) => url.startsWith('http'));
      if (!fetched.length) return;
      const body = await store();
      for (const request of fetched) this.shelf.addWhole(request, body);
    };
    return { reach, keep, close };
  }

  failure(request: MediaRequest, { status, code }: ReeltakeError): void {
    this.addLaneCall(request, status ? { status, body: Buffer.alloc(0) } : { failure: code });
  }

  forgetFiles(): void {
    this.shelf.forget();
  }

  async noteSurvey(survey: Survey, page: Page | undefined, reader: Reader): Promise<void> {
    this.surveys.push(survey);
    const picture = page && !this.screenshot ? screenshotOf(page) : undefined;
    // The best rendition is about to be downloaded. If it is not, `complete` sees to it.
    await this.fetchUnread(reader, survey.best.url);
    this.screenshot ??= await picture;
  }

  /** Gathers the last bodies, while the browser is still there. */
  async complete(reader: Reader): Promise<void> {
    await this.traffic.idle(1000);
    await this.fetchUnread(reader);
  }

  /** Writes the recording in place of any old one. */
  async save(run?: RecordingNotes['run']): Promise<void> {
    this.shelveMediaCalls();
    const notes: RecordingNotes = {
      version: RECORDING_VERSION,
      recordedAt: new Date().toISOString(),
      media: this.options.media ?? 'full',
      run,
      surveys: this.surveys.map((survey) => summarize(survey)),
      reconSeconds: Math.ceil(Math.max(0, ...this.surveys.map(({ elapsedMs }) => elapsedMs)) / 2000) * 2,
      clock: this.clock.length ? this.clock : undefined,
      liveSegments: this.liveSegments.length ? this.liveSegments : undefined,
    };
    const calls = this.traffic.calls.filter((call) => !this.shelvedCalls.has(call) && !call.isMedia);
    const { shelf, bodies, screenshot, options } = this;
    await writeRecording(this.path, { calls, shelf, bodies, notes, screenshot, secrets: options.secrets });
  }

  /** Removes the draft. The old recording is untouched unless `save` succeeded. */
  close(): void {
    rmSync(this.bodies.path, { recursive: true, force: true });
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

  private shelveMediaCalls(): void {
    for (const call of this.traffic.calls) {
      const format = call.body && call.type !== 'image' ? sniff(call.body) : 'unknown';
      const isMedia =
        call.isMedia || format === 'fragment' || isContainer(format) || (call.bytes ?? 0) > LIMITS.documentBytes;
      if (!isMedia || call.method !== 'GET' || this.shelvedCalls.has(call)) continue;
      this.shelvedCalls.add(call);
      const ranged = findQueryRange(call.url, call.bytes);
      const stated = parseContentRange(call.headers['content-range']);
      const item = this.shelf.item({
        ...repeatOf(call),
        url: ranged?.url ?? call.url,
        rangeQuery: ranged?.rangeQuery,
      });
      item.headers = { ...call.headers };
      item.byElement ||= call.type === 'media' || call.type === 'document';
      item.total ??= stated?.total ?? (ranged || stated || call.headers['content-encoding'] ? undefined : call.bytes);
      item.asked.push(ranged?.span ?? stated ?? { start: 0, end: Infinity });
      if (call.body && call.from === 'api') this.shelf.addBytes(item, stated?.start ?? 0, call.body);
    }
  }

  /** Fetches what the page was given and we could not read. */
  private async fetchUnread(patient: Reader, skippedUrl?: string): Promise<void> {
    const reader = patient.with({ retries: 1, retryDelayMs: 100, stallMs: 3000 });
    this.shelveMediaCalls();
    const probed = this.surveys
      .flatMap(({ candidates }) => candidates)
      .filter(({ played, kind }) => kind === 'file' && !played)
      .map(({ url }) => url);
    for (const item of [...this.shelf.items.values()]) {
      const { url } = item.request;
      if (item.asked.length && url !== skippedUrl)
        await this.topUp.fill(item, !probed.includes(url), reader).catch(throwIfBug);
    }
    for (const call of skippedUrl ? [] : [...this.traffic.calls]) {
      const isUnread =
        call.method === 'GET' && call.status === 200 && !call.body && !call.isMedia && !this.shelvedCalls.has(call);
      if (!isUnread || this.isBulky(call) || /event-stream/.test(call.headers['content-type'] ?? '')) continue;
      const document = await reader.unwitnessed().document(repeatOf(call)).catch(throwIfBug);
      call.body = document?.body;
    }
    patient.signal.throwIfAborted();
  }
}
