import { closeSync, createReadStream, createWriteStream, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { blocksOf, withFile, writeAt } from '../base/bytes/byte-source';
import { ReeltakeError } from '../base/errors';
import { MIB } from '../base/limits';
import { displayUrl } from '../base/text/printable';
import type { BodyFolder, StoredBody } from '../har/format/bodies';
import { ENDLESS_HEADER } from '../har/replay/ranged';
import { mayBeEndless } from '../media/muxed/muxed';
import { Spans } from '../web/http/ranges/spans';
import type { HeaderMap, MediaRequest, Span } from '../web/http/types';

/** What is kept of one media URL. */
export interface StoredMedia {
  request: MediaRequest;
  headers: HeaderMap;
  total?: number;
  held: Spans;
  /** Set once all of it is in one body. */
  whole?: StoredBody;
  /** The ranges that the page asked for, and whether a media element was the one asking. */
  requested: Span[];
  byElement?: boolean;
  /** The file in which ranges gather, each at its own offset. */
  sparsePath: string;
  /** An FLV or a transport stream of no known length. If it is live, each response has other bytes. */
  isEndless?: boolean;
}

function newItem(request: MediaRequest, sparsePath: string): StoredMedia {
  let headers: HeaderMap = {};
  return {
    request,
    sparsePath,
    held: new Spans(),
    requested: [],
    get headers() {
      if (this.isEndless) headers[ENDLESS_HEADER] = this.whole ? 'whole' : 'opening';
      else delete headers[ENDLESS_HEADER];
      return headers;
    },
    set headers(given) {
      headers = given;
    },
  };
}

function twoFilesError(url: string): ReeltakeError {
  return new ReeltakeError(
    'unsupported',
    `${displayUrl(url)} gave two different files, and a recording holds one for each address. Record each download by itself.`,
  );
}

/** Media on its way into a recording: on disk at once, and each byte once however it was asked for. */
export class MediaStore {
  readonly items = new Map<string, StoredMedia>();
  private readonly bodies: BodyFolder;
  private made = 0;

  constructor(bodies: BodyFolder) {
    this.bodies = bodies;
  }

  item(request: MediaRequest): StoredMedia {
    const sparsePath = join(this.bodies.path, `sparse-${this.made++}`);
    const item = this.items.get(request.url) ?? newItem(request, sparsePath);
    if (request.rangeQuery && !item.request.rangeQuery) item.request = request;
    this.items.set(request.url, item);
    return item;
  }

  addBytes(item: StoredMedia, start: number, bytes: Buffer, total?: number): void {
    if (item.whole || !bytes.length) return;
    const isOpening = !start && (total ?? item.total) === undefined && !item.request.rangeQuery;
    const isEndless = isOpening && (item.isEndless || !item.held.bytes) && mayBeEndless(bytes);
    // Bytes of two live responses must not be mixed, so the longer opening is kept.
    if (!isEndless || bytes.length > item.held.bytes) this.addRange(item, start, bytes, total);
    item.isEndless = isEndless;
  }

  private addRange(item: StoredMedia, start: number, bytes: Buffer, total?: number): void {
    if (item.whole) return;
    item.isEndless = false;
    if (total !== undefined && total !== (item.total ?? total)) item.held = new Spans();
    item.total = total ?? item.total;
    const fd = openSync(item.sparsePath, item.held.list.length ? 'r+' : 'w');
    try {
      writeAt(fd, start, bytes);
    } finally {
      closeSync(fd);
    }
    item.held.add({ start, end: start + bytes.length });
  }

  async addFile(request: MediaRequest, path: string, byteRange?: Span): Promise<void> {
    const item = this.item(request);
    if (!byteRange) return this.addWhole(request, await this.bodies.addFile(path));
    await withFile(path, async (source) => {
      let { start } = byteRange;
      for await (const block of blocksOf(source, MIB)) {
        this.addRange(item, start, block);
        start += block.length;
      }
    });
  }

  addWhole(request: MediaRequest, whole: StoredBody): void {
    const item = this.item(request);
    if (item.whole && item.whole.name !== whole.name) throw twoFilesError(request.url);
    Object.assign(item, { whole, total: item.isEndless ? undefined : whole.size });
  }

  forget(): void {
    for (const item of this.items.values())
      Object.assign(item, { whole: undefined, total: undefined, isEndless: false, held: new Spans() });
  }

  /** One body for each run of bytes that is held. */
  async bodiesOf(item: StoredMedia): Promise<{ span: Span; body: StoredBody }[]> {
    if (item.whole) return [{ span: { start: 0, end: item.whole.size }, body: item.whole }];
    const runs = [];
    for (const span of item.held.list) {
      const run = `${item.sparsePath}.run`;
      await pipeline(
        createReadStream(item.sparsePath, { start: span.start, end: span.end - 1 }),
        createWriteStream(run),
      );
      runs.push({ span, body: await this.bodies.addFile(run) });
      rmSync(run);
    }
    return runs;
  }
}
