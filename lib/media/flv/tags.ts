import { drmError } from '../../base/errors';

const FILE_HEADER_BYTES = 9;
const TAG_HEADER_BYTES = 11;
/** Each tag is followed by its own size. Muxers get it wrong and players ignore it, so it is skipped. */
const TRAILER_BYTES = 4;
const TYPES: Record<number, FlvTag['type'] | undefined> = { 8: 'audio', 9: 'video', 15: 'script', 18: 'script' };
const ENCRYPTED = 0x20;

/** One tag (Adobe's FLV specification 10.1, annex E), or the file's header. */
export interface FlvTag {
  type: 'header' | 'audio' | 'video' | 'script';
  offset: number;
  milliseconds: number;
  /** All of it but its trailer. */
  bytes: Buffer;
  body: Buffer;
}

/** Cuts FLV bytes into tags. A header may come again, where two files were joined. */
export class FlvTagReader {
  damage?: string;
  private chunks: Buffer[] = [];
  private heldBytes = 0;
  private neededBytes = TAG_HEADER_BYTES;
  private skipBytes = 0;
  private offset = 0;

  get isAtBoundary(): boolean {
    return !this.heldBytes && (!this.skipBytes || this.skipBytes === TRAILER_BYTES);
  }

  push(chunk: Buffer): FlvTag[] {
    if (this.damage) return [];
    const skipped = Math.min(this.skipBytes, chunk.length);
    this.skipBytes -= skipped;
    this.offset += skipped;
    if (skipped < chunk.length) this.chunks.push(chunk.subarray(skipped));
    this.heldBytes += chunk.length - skipped;
    if (this.heldBytes < this.neededBytes) return [];

    const bytes = (this.chunks.length === 1 && this.chunks[0]) || Buffer.concat(this.chunks);
    const tags: FlvTag[] = [];
    let at = 0;
    for (let tag = this.tagAt(bytes, at); tag; tag = this.tagAt(bytes, at)) {
      tags.push(tag);
      const length = tag.type === 'header' ? Math.max(FILE_HEADER_BYTES, tag.bytes.readUInt32BE(5)) : tag.bytes.length;
      at += length + TRAILER_BYTES;
    }
    this.skipBytes = Math.max(0, at - bytes.length);
    this.heldBytes = Math.max(0, bytes.length - at);
    this.offset += bytes.length - this.heldBytes;
    this.chunks = this.heldBytes ? [bytes.subarray(at)] : [];
    return tags;
  }

  private tagAt(bytes: Buffer, at: number): FlvTag | undefined {
    this.neededBytes = TAG_HEADER_BYTES;
    if (at + TAG_HEADER_BYTES > bytes.length) return undefined;
    const offset = this.offset + at;
    if (bytes.readUInt32BE(at) === 0x464c5601) {
      const header = bytes.subarray(at, at + FILE_HEADER_BYTES);
      return { type: 'header', offset, milliseconds: 0, bytes: header, body: header.subarray(4) };
    }
    const first = bytes.readUInt8(at);
    const type = TYPES[first & ~ENCRYPTED];
    if (!type || bytes.readUIntBE(at + 8, 3)) {
      this.damage = `has bytes that are not an FLV tag, at offset ${offset}`;
      return undefined;
    }
    if (first & ENCRYPTED) throw drmError('FLV encryption');
    const length = TAG_HEADER_BYTES + bytes.readUIntBE(at + 1, 3);
    this.neededBytes = length;
    if (at + length > bytes.length) return undefined;
    const whole = bytes.subarray(at, at + length);
    const milliseconds = whole.readUInt8(7) * 2 ** 24 + whole.readUIntBE(4, 3);
    return { type, offset, milliseconds, bytes: whole, body: whole.subarray(TAG_HEADER_BYTES) };
  }
}

/** A copy of a tag or header, as it is written in a file. */
export function storedTag({ type, bytes }: FlvTag): Buffer {
  const stored = Buffer.concat([bytes, Buffer.alloc(TRAILER_BYTES)]);
  if (type === 'header') stored.writeUInt32BE(FILE_HEADER_BYTES, 5);
  else stored.writeUInt32BE(bytes.length, bytes.length);
  return stored;
}

const WRAP_MS = 2 ** 24;
const NEAR_MS = 10_000;

/** Undoes wraps of the timestamp: at 32 bits, or at 24 where a muxer leaves the top byte empty. */
export class FlvClock {
  private last?: number;

  secondsOf({ milliseconds }: FlvTag): number {
    const last = this.last ?? milliseconds;
    const unwrapped = milliseconds + Math.round((last - milliseconds) / WRAP_MS) * WRAP_MS;
    this.last = Math.abs(unwrapped - last) < NEAR_MS ? unwrapped : milliseconds;
    return this.last / 1000;
  }
}

/** A positive number in the `onMetaData` tag. Found by its AMF0 name, since muxers often get the counts around it wrong. */
export function metadataNumber({ type, body }: FlvTag, name: string): number | undefined {
  if (type !== 'script' || !body.subarray(0, 32).includes('onMetaData')) return undefined;
  const key = Buffer.from(`\0${String.fromCharCode(name.length)}${name}\0`);
  const at = body.indexOf(key);
  const value = at >= 0 && at + key.length + 8 <= body.length ? body.readDoubleBE(at + key.length) : 0;
  return value > 0 && Number.isFinite(value) ? value : undefined;
}
