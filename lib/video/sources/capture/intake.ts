import { closeSync, openSync } from 'node:fs';
import type { BrowserContext, Request } from '@playwright/test';
import { writeAt } from '../../../base/bytes/byte-source';
import { ReeltakeError, throwIfBug } from '../../../base/errors';
import { noteSpentMessage } from '../../../base/garbage';
import { MIB } from '../../../base/limits';
import { bundleFeed, drainFeed, dropBundle, viewFeeds } from '../../../web/browser/players/queries';
import { type Feed, HELD_BYTES, type LivePlayer } from '../../../web/browser/players/realms';
import type { Append } from '../../../web/browser/players/tap';
import { HelperPage } from '../../../web/lanes/helper-page';

const BATCH_BYTES = MIB;
const BATCH_MS = 30_000;
/** A feed is fast once it brings this much within this time. */
const TRIAL = { bytes: 8 * MIB, ms: 4000 };
const BUNDLE_BYTES = 16 * MIB;
const GATHER_MS = 400;

/** A capture that a fresh visit to the page may complete. */
export class BrokenFeedError extends ReeltakeError {
  constructor(problem: string) {
    super('incomplete', `The capture is not whole: ${problem}. Try again later, or watch it with --headed.`);
  }
}

/** A feed as it is now. Undefined once its frame or worker has gone. */
export async function refresh({ id, realm }: Feed): Promise<Feed | undefined> {
  const view = (await realm(viewFeeds, undefined, BATCH_MS))?.find((one) => one.id === id);
  return view && { ...view, realm };
}

async function takeBatch({ id, realm }: Feed, blobOffset?: number): Promise<Append<Buffer>[]> {
  const drain = { id, maxBytes: BATCH_BYTES, limitBytes: HELD_BYTES.capturing, blobOffset };
  const appends = (await realm(drainFeed, drain, BATCH_MS)) ?? [];
  return appends.map((append) => ({
    ...append,
    data: append.data === undefined ? undefined : Buffer.from(append.data, 'base64'),
  }));
}

/**
 * Takes appends out of a page. As text they cost more than the player's own work, so once a feed has proved fast they
 * leave as downloads of a helper page, many at a time.
 */
export class Intake {
  private readonly context?: BrowserContext;
  private readonly log: (line: string) => void;
  private helper?: HelperPage;
  private hasFailed = false;
  private trial = { startedAt: performance.now(), bytes: 0 };

  /** With no `context`, it opens no page. */
  constructor(context: BrowserContext | undefined, log: (line: string) => void) {
    this.context = context;
    this.log = log;
  }

  /** How long appends should be left to gather. */
  get gatherMs(): number {
    return this.helper ? GATHER_MS : 0;
  }

  /** The appends that a feed holds, which it then no longer does. */
  async *drain(feed: Feed): AsyncGenerator<Append<Buffer>> {
    for (let hasMore = true; hasMore; ) {
      const bundled = this.isFast ? await this.takeBundle(feed) : undefined;
      const appends = bundled?.appends ?? (await takeBatch(feed));
      const bytes = appends.reduce((sum, { data }) => sum + (data?.length ?? 0), 0);
      hasMore = bundled ? bundled.isFull : bytes >= BATCH_BYTES;
      // A download is one copy of its bytes, where text is about four.
      if (bundled) noteSpentMessage(bytes / 4);
      else this.noteText(bytes);
      yield* appends;
    }
  }

  async close(): Promise<void> {
    const { helper } = this;
    this.helper = undefined;
    await helper?.close();
  }

  private get isFast(): boolean {
    return !this.hasFailed && this.trial.bytes >= TRIAL.bytes;
  }

  private noteText(bytes: number): void {
    noteSpentMessage(bytes);
    if (performance.now() - this.trial.startedAt > TRIAL.ms) this.trial = { startedAt: performance.now(), bytes: 0 };
    this.trial.bytes += bytes;
  }

  /** Undefined where text must do: for an append that is too large, or a Blob that the helper cannot reach. */
  private async takeBundle({ id, realm }: Feed): Promise<{ appends: Append<Buffer>[]; isFull: boolean } | undefined> {
    const bundle = this.context && (await realm(bundleFeed, { id, maxBytes: BUNDLE_BYTES }, BATCH_MS));
    if (!bundle) return undefined;
    const { url, appends, isFull } = bundle;
    const bytes = await this.read(url, this.context).catch(throwIfBug);
    const isWhole = bytes?.length === appends.reduce((sum, { data = 0 }) => sum + data, 0);
    if (!(await realm(dropBundle, { id, url, count: isWhole ? appends.length : 0 }, BATCH_MS)))
      throw new BrokenFeedError('the page let go of its video');
    if (!isWhole) {
      this.hasFailed = true;
      this.log('the capture goes on as text, since a download of its bytes failed');
      return void (await this.close());
    }
    let end = 0;
    const dataOf = (length: number): Buffer => {
      end += length;
      return bytes.subarray(end - length, end);
    };
    return {
      isFull,
      appends: appends.map((one) => ({ ...one, data: one.data === undefined ? undefined : dataOf(one.data) })),
    };
  }

  private async read(url: string, context: BrowserContext): Promise<Buffer | undefined> {
    const { origin } = new URL(url);
    // A sandboxed frame has no origin that another page could share.
    if (!origin.startsWith('http')) return undefined;
    if (!this.helper) this.log('the feed is fast, so its bytes leave the page as downloads');
    this.helper ??= await HelperPage.open(context, origin);
    return this.helper.readBlob(url);
  }
}

/** Copies the Blob that a player was given. */
export async function copyBlob(feed: Feed, path: string, onBytes: (bytes: number) => Promise<void>): Promise<void> {
  const fd = openSync(path, 'w');
  try {
    for (let position = 0; position < (feed.blobBytes ?? 0); ) {
      const data = (await takeBatch(feed, position))[0]?.data;
      if (!data?.length) throw new BrokenFeedError('the page let go of its video');
      writeAt(fd, position, data);
      position += data.length;
      await onBytes(data.length);
    }
  } finally {
    closeSync(fd);
  }
}

/** Tells whether a page is waiting for a response that its script asked for. */
export function watchRequests({ frame }: LivePlayer): { isWaiting(): boolean; stop(): void } {
  const page = frame.page();
  const open = new Set<Request>();
  const onStart = (request: Request): unknown => /xhr|fetch/.test(request.resourceType()) && open.add(request);
  const onEnd = (request: Request): unknown => open.delete(request);
  page.on('request', onStart).on('requestfinished', onEnd).on('requestfailed', onEnd);
  return {
    isWaiting: () => open.size > 0,
    stop: () => void page.off('request', onStart).off('requestfinished', onEnd).off('requestfailed', onEnd),
  };
}
