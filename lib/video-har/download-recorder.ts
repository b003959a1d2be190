import type { BrowserContext, Page } from '@playwright/test';
import { sniff } from '../base/bytes/sniff';
import { type Clock, systemClock } from '../base/clock';
import { throwIfBug } from '../base/errors';
import { KIB } from '../base/limits';
import { isReplayed } from '../har/only';
import type { Passthrough } from '../har/passthrough';
import type { RangedFile } from '../har/record/draft';
import { Recorder, type RecorderOptions } from '../har/record/recorder';
import type { SecretReport } from '../har/secrets/report';
import type { DownloadPlugin, GrowingFile, LiveStream, MediaKeeper, Surveyed } from '../video/plugin';
import { summarize, withoutChanceFacts } from '../video/survey/summary';
import type { Candidate, Survey } from '../video/survey/types';
import { takeScreenshot } from '../web/browser/screenshot';
import type { FetchObserver, Reader, Slice } from '../web/http/reader';
import type { Document, MediaRequest } from '../web/http/types';
import type { Call } from '../web/traffic/call';
import { MediaBackfill } from './media-backfill';
import { MediaStore } from './media-store';
import { type DownloadNotes, type MediaMode, renditionName } from './notes';
import { PageMedia } from './page-media';

export interface RecordOptions extends Pick<RecorderOptions, 'match'> {
  /** Values or patterns to keep off disk, beside those that are found without help. */
  secrets?: (string | RegExp)[];
  /** Default `full`. `sample` keeps only the start of the video. */
  media?: MediaMode;
}

const LARGEST_SAMPLED_IMAGE = 256 * KIB;

const IMPATIENT = { retries: 1, retryDelayMs: 100, stallMs: 3000 };

const surveysIn = (notes: Partial<DownloadNotes>): string => JSON.stringify(notes.surveys);
const isFetched = ({ url }: MediaRequest): boolean => url.startsWith('http');

/** Adds to a recorder what a download fetches and decides, and the media of the page's own players. */
export class DownloadRecorder implements DownloadPlugin {
  readonly recorder: Recorder;
  readonly isSample: boolean;
  readonly transport = { date: (): number => this.noteDate() };
  readonly fetches: FetchObserver = {
    document: (request, document) => this.noteDocument(request, document),
    slice: (request, slice) => this.noteSlice(request, slice),
    failure: (request, { status, code }) =>
      this.addLaneCall(request, status ? { status, body: Buffer.alloc(0) } : { failure: code }),
  };
  readonly media: MediaKeeper = {
    keep: async (request, path, byteRange) => {
      if (isFetched(request)) await this.store.addFile(request, path, byteRange);
    },
    follow: (path) => this.follow(path),
    keepFeeds: () => {
      this.pageMedia.isCapture = true;
      this.recorder.traffic.readFeeds();
    },
    forget: () => this.store.forget(),
  };
  private readonly store: MediaStore;
  private readonly pageMedia: PageMedia;
  private readonly backfill: MediaBackfill;
  private readonly surveys: Survey[] = [];
  /** Pages that were opened for fresh tokens, before any capture. */
  private readonly renewalPages: Page[] = [];
  private readonly clock: Clock;
  private readonly dates: number[] = [];
  private readonly liveSegments: number[][] = [];
  private readonly abandoned = new Map<string, string>();
  private readonly only?: Passthrough;
  private screenshot?: Buffer;

  constructor(path: string, options: RecordOptions & RecorderOptions & { clock?: Clock } = {}) {
    const { media = 'full', only, clock = systemClock } = options;
    this.clock = clock;
    const isBulky = ({ type, bytes = 0 }: Call): boolean => /image|font/.test(type) && bytes > LARGEST_SAMPLED_IMAGE;
    this.only = only;
    this.isSample = media === 'sample';
    this.recorder = new Recorder(path, { ...options, keepsBody: (call) => !(this.isSample && isBulky(call)) });
    this.store = new MediaStore(this.recorder.bodies);
    this.pageMedia = new PageMedia(this.recorder, this.store);
    this.backfill = new MediaBackfill(this.store, media);
  }

  onContext(context: BrowserContext): Promise<void> {
    return this.recorder.watch(context, undefined, { isApp: false });
  }

  async onSurvey({ survey, page, reader, isRenewal }: Surveyed): Promise<void> {
    if (isRenewal && page && !this.pageMedia.isCapture) this.renewalPages.push(page);
    if (isRenewal) return;
    this.surveys.push(survey);
    const screenshot = page && !this.screenshot ? takeScreenshot(page) : undefined;
    // The best rendition is about to be downloaded. If it is not, `complete` fetches it.
    // Fetching again what a feed is made of could take a piece out of it.
    if (survey.best.kind !== 'capture') await this.fillMedia(reader, survey.best.url);
    this.screenshot ??= await screenshot;
  }

  onAbandon(candidate: Candidate, problem: string): void {
    this.abandoned.set(renditionName(candidate), problem);
  }

  beginLive(): LiveStream {
    const index = this.liveSegments.push([]) - 1;
    return { end: (taken) => this.liveSegments.splice(index, 1, taken) };
  }

  /** Gathers the last bodies, while the browser is still there. With `context`, the reader has that one's cookies. */
  async complete(reader: Reader, context?: BrowserContext): Promise<void> {
    await this.recorder.windDown(context);
    await this.fillMedia(reader);
    await this.recorder.fetchUnread(
      reader.with(IMPATIENT),
      { omits: (call) => this.pageMedia.storedCalls.has(call) },
      context,
    );
    reader.signal.throwIfAborted();
  }

  async save(run?: DownloadNotes['run']): Promise<SecretReport> {
    const { recorder, pageMedia, surveys } = this;
    // Its replay goes straight to the player, so a later visit must not get the answers of one that is left out.
    if (run?.options.lane === 'player') recorder.traffic.forget(this.renewalPages);
    pageMedia.store();
    // A feed may end with its socket. Other pages close theirs themselves, which the browser does not tell apart.
    for (const call of recorder.traffic.calls) call.isClosed &&= pageMedia.isCapture;
    const notes: DownloadNotes = {
      media: this.isSample ? 'sample' : 'full',
      run,
      surveys: surveys.map((survey) => withoutChanceFacts(summarize(survey))),
      reconSeconds: Math.ceil(Math.max(0, ...surveys.map(({ elapsedMs }) => elapsedMs)) / 2000) * 2,
      clock: this.dates.length ? this.dates : undefined,
      liveSegments: this.liveSegments.length ? this.liveSegments : undefined,
      abandoned: this.abandoned.size ? [...this.abandoned] : undefined,
    };
    return recorder.save({
      notes,
      files: await this.files(),
      omits: (call) => pageMedia.storedCalls.has(call),
      // A picture of a playing video differs each time.
      screenshot: { jpeg: this.screenshot, isUnchanged: (old, now) => surveysIn(old) === surveysIn(now) },
    });
  }

  private async files(): Promise<RangedFile[]> {
    const files: RangedFile[] = [];
    for (const item of this.store.items.values()) {
      const { request, headers, total, whole, held } = item;
      const facts = { type: 'media', method: 'GET', url: request.url, requestHeaders: request.headers };
      const isWanted = (['page', 'takeover'] as const).some((from) => isReplayed(this.only, { ...facts, from }));
      if (isWanted && (whole || held.bytes))
        files.push({ request, headers, total, runs: await this.store.bodiesOf(item) });
    }
    return files;
  }

  private noteDate(): number {
    const now = this.clock.date();
    this.dates.push(now);
    return now;
  }

  private noteDocument(request: MediaRequest, { url, body, contentType }: Document): void {
    if (url !== request.url) this.addLaneCall(request, { status: 302, headers: { location: url } });
    this.addLaneCall(
      { ...request, url },
      { status: 200, body, headers: contentType ? { 'content-type': contentType } : {} },
    );
  }

  private noteSlice(request: MediaRequest, { start, bytes, total, contentType, disposition }: Slice): void {
    const isText =
      start === 0 &&
      (/hls|dash|text/.test(sniff(bytes)) || (/html/.test(contentType ?? '') && sniff(bytes) === 'unknown'));
    if (isText || (start && !this.store.items.has(request.url) && sniff(bytes) === 'text')) return;
    const item = this.store.item(request);
    if (contentType) item.headers['content-type'] ??= contentType;
    if (disposition) item.headers['content-disposition'] ??= disposition;
    this.store.addBytes(item, start, bytes, total);
  }

  private follow(path: string): GrowingFile {
    const body = this.recorder.bodies.follow(path);
    const keep: GrowingFile['keep'] = async (requests) => {
      const stored = requests.some(isFetched) && (await body.store());
      for (const request of requests.filter(isFetched)) if (stored) this.store.addWhole(request, stored);
    };
    return { ...body, keep };
  }

  private addLaneCall({ url, headers }: MediaRequest, outcome: Partial<Call>): void {
    if (!url.startsWith('http')) return;
    this.recorder.traffic.settle(
      this.recorder.traffic.begin({ from: 'takeover', type: 'other', method: 'GET', url, requestHeaders: headers }),
      outcome,
    );
  }

  /** Fetches the media that the page's players were given, which cannot be read from the browser. */
  private async fillMedia(reader: Reader, skippedUrl?: string): Promise<void> {
    this.pageMedia.store();
    const probed = this.surveys
      .flatMap(({ candidates }) => candidates)
      .filter(({ played, kind }) => kind === 'file' && !played)
      .map(({ url }) => url);
    for (const item of [...this.store.items.values()]) {
      const { url } = item.request;
      if (item.requested.length && url !== skippedUrl)
        await this.backfill.fill(item, !probed.includes(url), reader.with(IMPATIENT)).catch(throwIfBug);
    }
    reader.signal.throwIfAborted();
  }
}
