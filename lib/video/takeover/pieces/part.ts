import { closeSync, constants, openSync, rmSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { readAt, writeAt } from '../../../base/bytes/byte-source';
import { ReeltakeError } from '../../../base/errors';
import { clip } from '../../../web/http/ranges/range';
import { Spans } from '../../../web/http/ranges/spans';
import type { Span } from '../../../web/http/types';

/** The server's bytes no longer agree with those we hold. */
export class ReplacedError extends ReeltakeError {
  constructor() {
    super('incomplete', 'The video keeps changing on the server while it downloads. Try again later.');
  }
}

export interface CheckedSpan extends Span {
  crc: number;
}

/** One resource's bytes on disk. Writes are synchronous, so what it claims to hold is already in the file. */
export class Part {
  readonly id: string;
  readonly path: string;
  held = new Spans();
  size?: number;
  /** Written since the journal last took them. */
  unjournaled: CheckedSpan[] = [];
  private fd?: number;

  constructor(id: string, path: string) {
    this.id = id;
    this.path = path;
  }

  get isComplete(): boolean {
    return this.size !== undefined && !this.held.missing({ start: 0, end: this.size }).length;
  }

  learnSize(size: number): void {
    if ((this.size ?? size) !== size || (this.held.list.at(-1)?.end ?? 0) > size) throw new ReplacedError();
    this.size = size;
  }

  /**
   * Writes the bytes that are new, and compares those already held. Returns how many were new.
   * Pieces overlap on purpose: the comparison keeps two versions of a file from being spliced.
   */
  accept(offset: number, bytes: Buffer): number {
    const fd = this.open();
    const span = { start: offset, end: offset + bytes.length };
    for (const overlap of this.held.inside(span)) {
      if (!readAt(fd, overlap.start, overlap.end).equals(clip(bytes, offset, overlap))) throw new ReplacedError();
    }
    let added = 0;
    for (const gap of this.held.missing(span)) {
      const fresh = clip(bytes, offset, gap);
      writeAt(fd, gap.start, fresh);
      this.held.add(gap);
      const run = this.unjournaled.find(({ end }) => end === gap.start);
      if (run) Object.assign(run, { end: gap.end, crc: crc32(fresh, run.crc) });
      else this.unjournaled.push({ ...gap, crc: crc32(fresh) });
      added += fresh.length;
    }
    return added;
  }

  open(): number {
    // A link planted in a shared folder must not send our writes elsewhere.
    this.fd ??= openSync(this.path, constants.O_RDWR | constants.O_CREAT | (constants.O_NOFOLLOW ?? 0));
    return this.fd;
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  discard(): void {
    this.close();
    rmSync(this.path, { force: true });
    this.held = new Spans();
    this.size = undefined;
    this.unjournaled = [];
  }
}
