import { closeSync, fstatSync, openSync } from 'node:fs';
import { type ByteSource, bufferSource, readAt, writeAt } from '../../../base/bytes/byte-source';
import { drmError } from '../../../base/errors';
import { probeMedia } from '../../../media/probe';
import type { Append } from '../../../web/browser/players/tap';
import { type Splitter, splitterFor, type Unit } from './splitter';

/** Where an append put its frames on the player's timeline. */
export type Placement = Pick<Append, 'offset' | 'window'>;

/** An append, as its line in the log has it. With no `bytes`, the SourceBuffer was reset. */
export interface LoggedAppend extends Placement, Pick<Append, 'type'> {
  /** The name of its file. */
  spool: string;
  bytes?: number;
}

/** A media segment on disk. */
export interface Piece extends Placement {
  spool: Spool;
  start: number;
  end: number;
  init?: Buffer;
}

/** MSE needs no `ftyp` box, and a demuxer does. */
const FILE_TYPE = Buffer.from('\0\0\0\x10ftypisom\0\0\0\0', 'latin1');

/** All that was appended to one SourceBuffer, in a file. */
export class Spool implements ByteSource {
  size = 0;
  private readonly fd: number;
  private readonly isStored: boolean;
  private splitter?: Splitter;
  private init?: Buffer;
  /** The appends that may still be part of a unit to come, by where each starts. */
  private placements: (Placement & { start: number })[] = [];

  /** `isStored` says that an earlier run wrote the file, and its appends are only being read again. */
  constructor(path: string, isStored = false) {
    this.fd = openSync(path, isStored ? 'r' : 'w+');
    this.isStored = isStored;
  }

  /** Whether the appends so far end inside a segment. */
  get isCut(): boolean {
    return this.splitter?.isCut(this) ?? false;
  }

  async read(start: number, end: number): Promise<Buffer> {
    return readAt(this.fd, start, Math.min(end, this.size));
  }

  /** Returns the media segments that it completes. */
  async add({ type, bytes, offset, window }: LoggedAppend, data?: Buffer): Promise<Piece[]> {
    if (bytes === undefined) {
      const last = await this.flush();
      this.splitter = undefined;
      return last;
    }
    this.splitter ??= splitterFor(type, this.size);
    this.placements.push({ start: this.size, offset, window });
    if (data) writeAt(this.fd, this.size, data);
    this.size = Math.min(this.size + bytes, this.isStored ? fstatSync(this.fd).size : Infinity);
    const pieces: Piece[] = [];
    for await (const unit of this.splitter.split(this)) pieces.push(...(await this.take(unit)));
    return pieces;
  }

  /** Ends a segment that has no stated size. */
  async flush(): Promise<Piece[]> {
    const unit = this.splitter?.flush();
    return unit ? this.take(unit) : [];
  }

  close(): void {
    closeSync(this.fd);
  }

  private async take({ isInit, start, end }: Unit): Promise<Piece[]> {
    // An MP4 fragment is placed once its data is there, and any other segment from its first frame on.
    const placedAt = this.init?.[0] === 0 ? end - 1 : start;
    const index = this.placements.findLastIndex((placement) => placement.start <= placedAt);
    this.placements = this.placements.slice(Math.max(0, index));
    const [{ offset, window } = { offset: 0, window: [0] as Placement['window'] }] = this.placements;
    if (!isInit) return [{ spool: this, start, end, init: this.init, offset, window }];
    const bytes = await this.read(start, end);
    const init = bytes[0] === 0 ? Buffer.concat([FILE_TYPE, bytes]) : bytes;
    if (this.init?.equals(init)) return [];
    const drm = (await probeMedia(bufferSource(init)))?.drm;
    if (drm) throw drmError(drm);
    this.init = init;
    return [];
  }
}
