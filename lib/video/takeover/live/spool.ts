import { closeSync, ftruncateSync, openSync } from 'node:fs';
import { readAt, writeAt } from '../../../base/bytes/byte-source';
import { KIB, MIB } from '../../../base/limits';
import { firstStart, type Mark, type Scanner } from '../../../media/muxed/marks';
import { NotMediaError } from '../../../web/http/failures';

const LONGEST_OPENING = 64 * MIB;
/** This much of a new response must equal what is held, for it to count as a repeat. */
const COMPARED = { bytes: 64 * KIB, seconds: 1 };
const REMEMBERED_STARTS = 2048;
/** A longer step between two frames is a jump of the clock, not time recorded. */
const LONGEST_STEP_SECONDS = 10;
const SILENT_VIDEO_SECONDS = 2;

/** How a response stands to what was held before it. */
export type Join = 'first' | 'same-opening' | 'overlap' | 'gap';

/** It ends at the first frame past either of these. */
export interface SpoolLimits {
  seconds?: number;
  bytes?: number;
}

/** One response on its way into the spool. */
interface Response {
  url: string;
  scanner: Scanner;
  receivedBytes: number;
  /** What has come while its start is not yet known. */
  opening: { chunks: Buffer[]; marks: Mark[] };
  /** An offset in the response plus this is one in the spool. */
  shift?: number;
}

/**
 * A live FLV or transport stream on disk, from one response or several. It starts at a key frame and ends between
 * two frames. Servers open each response with their last key frame, so what a new one repeats is written once.
 */
export class Spool {
  bytes = 0;
  seconds = 0;
  /** Undefined until the current response has reached a key frame. */
  join?: Join;
  private readonly fd: number;
  private readonly limits: SpoolLimits;
  private response?: Response;
  /** The last frame before which the spool can end. */
  private lastCut = { offset: -1, seconds: Number.NaN };
  private lastVideoSeconds = -Infinity;
  private firstFrame?: { offset: number; seconds: number };
  /** The offsets of recent key frames, by their times. */
  private readonly starts = new Map<number, number>();

  constructor(path: string, limits: SpoolLimits) {
    this.fd = openSync(path, 'wx+');
    this.limits = limits;
  }

  get isFull(): boolean {
    const { seconds = Infinity, bytes = Infinity } = this.limits;
    return this.seconds >= seconds - 0.001 || this.lastCut.offset >= bytes;
  }

  begin(url: string, scanner: Scanner): void {
    this.response = { url, scanner, receivedBytes: 0, opening: { chunks: [], marks: [] } };
    this.join = undefined;
  }

  add(chunk: Buffer): void {
    const { response } = this;
    if (!response) return;
    const { url, scanner, opening, receivedBytes } = response;
    const marks = scanner.push(chunk);
    response.receivedBytes += chunk.length;
    if (response.shift !== undefined) this.write(chunk, receivedBytes + response.shift, marks, response);
    else {
      opening.chunks.push(chunk);
      for (const mark of marks) opening.marks.push(mark);
      if (marks.length) this.tryToStart(response);
      if (!this.join && receivedBytes > LONGEST_OPENING) throw new NotMediaError(url, 'has no key frame');
    }
    if (scanner.damage && !this.isFull) throw new NotMediaError(url, scanner.damage);
  }

  /** Drops the last frame, which may be cut short. */
  trim(): void {
    this.bytes = Math.max(0, this.lastCut.offset);
    ftruncateSync(this.fd, this.bytes);
  }

  close(): void {
    closeSync(this.fd);
  }

  private tryToStart(response: Response): void {
    const { scanner, opening } = response;
    const start = firstStart(opening.marks, scanner);
    if (!start) return;
    const bytes = Buffer.concat(opening.chunks).subarray(start.offset);
    const marks = opening.marks.slice(opening.marks.indexOf(start));
    const known = start.seconds === this.firstFrame?.seconds ? this.firstFrame.offset : undefined;
    const heldAt = [this.starts.get(start.seconds), known].find((at) => at !== undefined && this.holds(bytes, at));
    if (heldAt !== undefined) {
      const isLongEnough = (marks.at(-1)?.seconds ?? 0) - start.seconds >= COMPARED.seconds;
      if (!isLongEnough && bytes.length < Math.min(COMPARED.bytes, this.bytes - heldAt)) return;
      this.join = heldAt === known ? 'same-opening' : 'overlap';
    } else {
      this.trim();
      this.join = this.bytes ? 'gap' : 'first';
      const prelude = this.bytes ? Buffer.concat([scanner.seam, start.prelude]) : start.prelude;
      writeAt(this.fd, this.bytes, prelude);
      this.bytes += prelude.length;
      this.lastCut.seconds = Number.NaN;
      this.firstFrame ??= { offset: this.bytes, seconds: start.seconds };
    }
    const position = heldAt ?? this.bytes;
    response.shift = position - start.offset;
    response.opening = { chunks: [], marks: [] };
    this.write(bytes, position, marks, response);
  }

  /** Whether these bytes agree with the spool from `position`, as far as it goes. */
  private holds(bytes: Buffer, position: number): boolean {
    const held = readAt(this.fd, position, Math.min(this.bytes, position + bytes.length));
    return held.equals(bytes.subarray(0, held.length));
  }

  private write(bytes: Buffer, position: number, marks: Mark[], { url, shift = 0 }: Response): void {
    if (position < this.bytes && !this.holds(bytes, position)) {
      // Forgetting the key frames makes the next response a new start.
      this.starts.clear();
      this.firstFrame = { offset: 0, seconds: Number.NaN };
      throw new NotMediaError(url, 'differs from what it sent before');
    }
    const fresh = bytes.subarray(this.bytes - position);
    writeAt(this.fd, this.bytes, fresh);
    this.bytes += fresh.length;
    for (const mark of marks) {
      if (mark.offset + shift > this.lastCut.offset && !this.isFull) this.note(mark, mark.offset + shift);
    }
  }

  private note({ kind, seconds, isKey }: Mark, offset: number): void {
    if (kind === 'video') this.lastVideoSeconds = seconds;
    // In TS, audio begins in the middle of a video frame, so it marks an end only where there is no video.
    else if (Math.abs(seconds - this.lastVideoSeconds) < SILENT_VIDEO_SECONDS) return;
    const step = seconds - this.lastCut.seconds;
    if (step > 0 && step < LONGEST_STEP_SECONDS) this.seconds += step;
    this.lastCut = { offset, seconds };
    if (isKey) this.starts.set(seconds, offset);
    const [oldest] = this.starts.size > REMEMBERED_STARTS ? this.starts.keys() : [];
    if (oldest !== undefined) this.starts.delete(oldest);
  }
}
