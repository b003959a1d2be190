import type { BrowserContext, Download, JSHandle, Page } from '@playwright/test';
import { untilAborted } from '../../base/abort';
import { blocksOf, type FileSource, fileSource, subSource } from '../../base/bytes/byte-source';
import { within } from '../../base/clock';
import { ignore, isBug, ReeltakeError, throwIfBug } from '../../base/errors';
import { MIB } from '../../base/limits';
import { DownloadPace } from '../browser/chromium/download-pace';
import { NativeDownloader } from '../browser/chromium/native-download';
import { WireHeaders } from '../browser/chromium/wire-headers';
import { newHelperPage } from '../browser/helper-pages';
import type { BrowserResponse } from '../browser/response';
import { bodyOf } from '../http/body';
import { filterHeaders } from '../http/headers';
import type { HeaderMap } from '../http/types';
import { type Courier, createCourier, type Share } from './in-page';

const BUFFER_BYTES = 16 * MIB;
const BATCH_TIMEOUT_MS = 30_000;
/** The browser's events about a request can trail what its page is told. */
const EVENT_MS = 2000;

/** A share of a batch file, which is deleted when its last reader is done. */
interface Delivery extends Share {
  blocks(): AsyncIterable<Buffer>;
  release(): void;
}

interface Inbox {
  deliveries: Delivery[];
  wake?: () => void;
}

/**
 * An empty page on the media's own origin, where `fetch` meets neither CORS nor the site's CSP.
 * Bodies leave it as downloads, many requests to one file, since `evaluate` carries bytes ten times slower.
 */
export class HelperPage {
  readonly native: NativeDownloader;
  private readonly page: Page;
  private readonly courier: JSHandle<Courier>;
  private readonly inboxes = new Map<number, Inbox>();
  private readonly wire: WireHeaders;
  private readonly pace = new DownloadPace();
  private nextId = 0;
  /** Shipping runs in the background, so a bug in it is kept for the readers. */
  private bug?: unknown;
  private isShipping = false;

  private constructor(page: Page, courier: JSHandle<Courier>, wire: WireHeaders) {
    this.page = page;
    this.courier = courier;
    this.wire = wire;
    this.native = new NativeDownloader(page, this.pace);
    page.on('crash', () => void this.close());
  }

  static async open(context: BrowserContext, origin: string): Promise<HelperPage> {
    const page = await newHelperPage(context);
    const wire = await WireHeaders.open(page);
    const blankUrl = `${origin}/.reeltake-helper`;
    const body = '<link rel="icon" href="data:,"><meta name="referrer" content="no-referrer">';
    await page.route(blankUrl, (route) => route.fulfill({ contentType: 'text/html', body }));
    await page.goto(blankUrl);
    await page.unroute(blankUrl);
    return new HelperPage(page, await page.evaluateHandle(createCourier, BUFFER_BYTES), wire);
  }

  get isClosed(): boolean {
    return this.page.isClosed();
  }

  async close(): Promise<void> {
    await this.page.close().catch(ignore('closing a helper page'));
  }

  /** One request with exactly these headers. The browser adds no cookie or login, unless `logsIn` lets it answer a 401. */
  async fetch(url: string, headers: HeaderMap, signal: AbortSignal, logsIn = false): Promise<BrowserResponse> {
    const id = this.nextId++;
    const inbox: Inbox = { deliveries: [] };
    signal.addEventListener('abort', () => this.cancel(id, inbox), { once: true });
    const exchange = this.wire.begin(url, logsIn ? { cookie: '', ...headers } : headers);
    const init = {
      // Told of the range, the browser asks for no content coding.
      headers: filterHeaders(headers, (name) => name === 'range'),
      credentials: logsIn ? 'include' : 'omit',
    } as const;
    try {
      const opening = this.courier.evaluate((courier, call) => courier.open(...call), [
        id,
        exchange.url,
        init,
      ] as const);
      const opened = await untilAborted(opening, signal);
      const sent = await within(EVENT_MS, exchange.response);
      if (!opened.status) {
        if (!sent) throw new Error('the browser hid where a redirect leads');
        this.cancel(id, inbox);
        return { status: sent.status, headers: Object.entries(sent.headers), body: bodyOf() };
      }
      if (sent?.headers['set-cookie']) opened.headers.push(['set-cookie', sent.headers['set-cookie']]);
      const arrives = (bytes: number, withinMs: number): Promise<boolean> =>
        this.courier.evaluate((courier, call) => courier.arrives(...call), [id, bytes, withinMs] as const);
      return { ...opened, body: this.bodyOf(id, inbox, signal), arrives };
    } catch (error) {
      this.cancel(id, inbox);
      signal.throwIfAborted();
      throwIfBug(error);
      // A script is told only that its fetch failed.
      const reason = this.isClosed ? undefined : await within(EVENT_MS, exchange.failure);
      throw reason ? new Error(reason) : error;
    } finally {
      exchange.close();
    }
  }

  /** Reads a `blob:` URL that any page or worker of this origin has made. Not while requests are open. */
  async readBlob(url: string): Promise<Buffer> {
    await this.pace.ready();
    const saved = await this.saved(() => this.courier.evaluate((courier, url) => courier.shipBlob(url), url));
    try {
      return (await saved?.file.read(0, saved.file.size)) ?? Buffer.alloc(0);
    } finally {
      saved?.file.close();
      saved?.download.delete().catch(ignore('deleting a browser download'));
    }
  }

  private cancel(id: number, inbox: Inbox): void {
    this.inboxes.delete(id);
    for (const delivery of inbox.deliveries.splice(0)) delivery.release();
    inbox.wake?.();
    this.courier.evaluate((courier, id) => courier.cancel(id), id).catch(ignore('cancelling a request in the browser'));
  }

  private async *bodyOf(id: number, inbox: Inbox, signal: AbortSignal): AsyncGenerator<Buffer> {
    signal.throwIfAborted();
    this.inboxes.set(id, inbox);
    for (;;) {
      signal.throwIfAborted();
      const delivery = inbox.deliveries.shift();
      void this.shipWhileWanted();
      if (!delivery) {
        await new Promise<void>((resolve) => {
          inbox.wake = resolve;
        });
        continue;
      }
      try {
        yield* delivery.blocks();
      } finally {
        delivery.release();
      }
      if (delivery.error) throw this.bug ?? new Error(delivery.error);
      if (delivery.ended) return;
    }
  }

  /** Ships only the requests whose reader has caught up, which gives back-pressure. */
  private async shipWhileWanted(): Promise<void> {
    if (this.isShipping) return;
    this.isShipping = true;
    const wanted = (): number[] => [...this.inboxes].filter(([, inbox]) => !inbox.deliveries.length).map(([id]) => id);
    try {
      while (wanted().length) {
        await this.pace.ready();
        await this.ship(wanted());
      }
    } catch (error) {
      if (isBug(error)) this.bug = error;
      const shares = [...this.inboxes.keys()].map((id) => ({ id, bytes: 0, ended: true, error: String(error) }));
      this.deliver(shares);
      await this.close();
    } finally {
      this.isShipping = false;
    }
  }

  private async ship(ids: number[]): Promise<void> {
    let shares: Share[] = [];
    const saved = await this.saved(async () => {
      shares = await this.courier.evaluate((courier, ids) => courier.ship(ids, 50), ids);
      return shares.reduce((sum, { bytes }) => sum + bytes, 0);
    });
    this.deliver(shares, saved?.file, saved?.download);
  }

  /** The download of a Blob that `start` sets off. It resolves to the Blob's size, or to 0 if there is none. */
  private async saved(start: () => Promise<number>): Promise<{ file: FileSource; download: Download } | undefined> {
    const listening = new AbortController();
    const arrival = new Promise<Download>((resolve) => {
      const onDownload = (download: Download): unknown => download.url().startsWith('blob:') && resolve(download);
      this.page.on('download', onDownload);
      listening.signal.addEventListener('abort', () => this.page.off('download', onDownload));
    });
    const timer = setTimeout(() => listening.abort(new Error('the browser saved no download')), BATCH_TIMEOUT_MS);
    const onClose = (): void => listening.abort(new Error('the browser closed'));
    this.page.once('close', onClose);
    try {
      const bytes = await start();
      if (!bytes) return undefined;
      this.pace.noteStart();
      const download = await untilAborted(arrival, listening.signal);
      const file = fileSource(await download.path());
      // Bytes are placed by their counts, so a short file must not pass.
      if (file.size !== bytes) {
        file.close();
        throw new ReeltakeError('disk', 'The browser could not save its bytes. Check the temporary folder for space.');
      }
      return { file, download };
    } finally {
      clearTimeout(timer);
      this.page.off('close', onClose);
      listening.abort();
    }
  }

  private deliver(shares: Share[], file?: FileSource, download?: Download): void {
    let readers = shares.length;
    const release = (): void => {
      if (--readers) return;
      file?.close();
      download?.delete().catch(ignore('deleting a browser download'));
    };
    let offset = 0;
    for (const share of shares) {
      const start = offset;
      offset += share.bytes;
      const blocks = async function* (): AsyncGenerator<Buffer> {
        if (file) yield* blocksOf(subSource(file, start, start + share.bytes), MIB / 4);
      };
      const inbox = this.inboxes.get(share.id);
      if (!inbox) release();
      inbox?.deliveries.push({ ...share, blocks, release });
      inbox?.wake?.();
      if (share.ended) this.inboxes.delete(share.id);
    }
  }
}
