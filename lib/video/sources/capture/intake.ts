import { closeSync, openSync } from 'node:fs';
import type { Request } from '@playwright/test';
import { writeAt } from '../../../base/bytes/byte-source';
import { ReeltakeError } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import { drainFeed, viewFeeds } from '../../../web/browser/players/queries';
import { type Feed, HELD_BYTES, type LivePlayer } from '../../../web/browser/players/realms';
import type { Append } from '../../../web/browser/players/tap';

const BATCH_BYTES = MIB;
const BATCH_MS = 30_000;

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

/** The appends that a feed holds, which it then no longer does. */
export async function* drain(feed: Feed): AsyncGenerator<Append<Buffer>> {
  for (let bytes = BATCH_BYTES; bytes >= BATCH_BYTES; ) {
    const appends = await takeBatch(feed);
    bytes = appends.reduce((sum, { data }) => sum + (data?.length ?? 0), 0);
    yield* appends;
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
