import { randomUUID } from 'node:crypto';
import type { CDPSession, Download, Page } from '@playwright/test';
import { childScope, untilAborted } from '../../../base/abort';
import { blocksOf, fileSource } from '../../../base/bytes/byte-source';
import { ignore, throwIfBug } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import { joinHeaders, lowerCased } from '../../http/headers';
import { parseContentRange } from '../../http/ranges/range';
import type { HeaderMap } from '../../http/types';
import type { BrowserResponse } from '../response';
import type { DownloadPace } from './download-pace';
import { replacedHeaders } from './wire-headers';

interface PausedRequest {
  requestId: string;
  request: { headers: HeaderMap };
  responseStatusCode?: number;
  responseErrorReason?: string;
  responseHeaders?: { name: string; value: string }[];
}

interface Order {
  headers: HeaderMap;
  fileName: string;
  response?: { headers: [string, string][]; bytes: number };
  arrive(download: Download): void;
  refuse(): void;
}

export interface NativeRequest {
  url: string;
  headers: HeaderMap;
  /** Aborting it also deletes the saved bytes. */
  signal: AbortSignal;
  withinMs: number;
  /** The bytes have begun to flow. */
  onStart(): void;
}

const entriesOf = (headers: HeaderMap): { name: string; value: string }[] =>
  Object.entries(headers).map(([name, value]) => ({ name, value }));

const cookiesIn = ({ cookie = '' }: HeaderMap): string => cookie.split('; ').sort().join('; ');

/** The length of a plain partial response. */
function rangeBytes(status: number | undefined, headers: HeaderMap): number | undefined {
  const span = status === 206 && !headers['content-encoding'] && parseContentRange(headers['content-range']);
  return span ? span.end - span.start : undefined;
}

/**
 * Has Chromium's download manager save one range, so that its bytes never enter a page.
 * Only one at a time: Chromium does not let us change the headers of a second.
 */
export class NativeDownloader {
  private readonly page: Page;
  private readonly pace: DownloadPace;
  private listening?: Promise<unknown>;
  private order?: Order;

  constructor(page: Page, pace: DownloadPace) {
    this.page = page;
    this.pace = pace;
  }

  /** Undefined unless the server answers 206 and every byte of it arrives in time. */
  async save({ url, headers, signal, withinMs, onStart }: NativeRequest): Promise<BrowserResponse | undefined> {
    const scope = childScope(signal);
    const timer = setTimeout(scope.abort, withinMs);
    const order: Order = { headers, fileName: `${randomUUID()}.bin`, arrive: () => {}, refuse: scope.abort };
    const arrival = new Promise<Download>((arrive) => Object.assign(order, { arrive }));
    const discard = (): void => void arrival.then(discardDownload);
    this.order = order;
    try {
      await untilAborted(this.click(url), scope.signal);
      const download = await untilAborted(arrival, scope.signal);
      onStart();
      const file = fileSource(await untilAborted(download.path(), scope.signal));
      let isOpen = true;
      const close = (): void => {
        if (isOpen) file.close();
        isOpen = false;
        discard();
      };
      // Chromium calls some cut downloads complete, and restarts others without our Range.
      if (!order.response || file.size !== order.response.bytes || signal.aborted) return void close();
      signal.addEventListener('abort', close, { once: true });
      async function* body(): AsyncGenerator<Buffer> {
        try {
          signal.throwIfAborted();
          for await (const block of blocksOf(file, MIB / 4)) {
            yield block;
            signal.throwIfAborted();
          }
        } finally {
          close();
        }
      }
      return { status: 206, headers: order.response.headers, body: body() };
    } catch (error) {
      discard();
      return throwIfBug(error);
    } finally {
      this.order = undefined;
      clearTimeout(timer);
      scope.release();
    }
  }

  private async click(url: string): Promise<void> {
    this.listening ??= this.listen();
    await this.listening;
    await this.pace.ready();
    this.pace.noteStart();
    await this.page.evaluate((href) => Object.assign(document.createElement('a'), { href, download: '' }).click(), url);
  }

  private async listen(): Promise<unknown> {
    const cdp = await this.page.context().newCDPSession(this.page);
    cdp.on(
      'Fetch.requestPaused',
      (paused) => void this.steer(cdp, paused).catch(ignore('steering a browser download')),
    );
    this.page.on('download', (download) => {
      if (download.url().startsWith('blob:')) return;
      if (download.suggestedFilename() === this.order?.fileName) return this.order.arrive(download);
      // One that we did not steer, or no longer want, would fetch the whole file.
      void discardDownload(download);
      this.order?.refuse();
    });
    const patterns = (['Request', 'Response'] as const).map(
      (requestStage) => ({ resourceType: 'Document', requestStage }) as const,
    );
    return cdp.send('Fetch.enable', { patterns });
  }

  /** Adds our headers to the request, and shows its 206 to the download manager as the whole file that it expects. */
  private steer(cdp: CDPSession, { requestId, request, ...response }: PausedRequest): Promise<unknown> {
    const { order } = this;
    const isRequest = !response.responseStatusCode && !response.responseErrorReason;
    // A download takes all of its site's cookies, and Chromium 156 lets nothing replace them.
    if (order && isRequest && cookiesIn(lowerCased(request.headers)) === cookiesIn(order.headers))
      return cdp.send('Fetch.continueRequest', { requestId, headers: replacedHeaders(request.headers, order.headers) });
    const headers = (response.responseHeaders ?? []).map(({ name, value }): [string, string] => [name, value]);
    const bytes = rangeBytes(response.responseStatusCode, joinHeaders(headers));
    if (!order || !bytes) {
      order?.refuse();
      return cdp.send('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
    }
    order.response = { headers, bytes };
    const responseHeaders = entriesOf({
      'content-type': 'application/octet-stream',
      'content-disposition': `attachment; filename=${order.fileName}`,
    });
    return cdp.send('Fetch.continueResponse', { requestId, responseCode: 200, responsePhrase: 'OK', responseHeaders });
  }
}

function discardDownload(download: Download): Promise<void> {
  return download
    .cancel()
    .then(() => download.delete())
    .catch(ignore('discarding a browser download'));
}
