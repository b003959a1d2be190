import { MIB } from '../../base/limits';

const FRAME_MAGIC = 0xfd2fb528;
/** Chromium's limit too (RFC 9659). The decoder allocates whatever the frame asks for. */
const MAX_WINDOW_BYTES = 8 * MIB;
/** Four bytes can stand for 128 KiB, and the decoder cannot pause within one input. */
const INPUT_BYTES = 1024;
/** The longest frame header. */
export const ZSTD_HEAD_BYTES = 18;

/** RFC 8878, section 3.1.1.1. */
function windowBytes(head: Buffer): number {
  const header = Buffer.concat([head], ZSTD_HEAD_BYTES);
  if (header.readUInt32LE() !== FRAME_MAGIC) return 0;
  const [flags, descriptor] = [header.readUInt8(4), header.readUInt8(5)];
  const isSingleSegment = flags & 0x20;
  if (!isSingleSegment) return 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  const sizeAt = 5 + ((1 << (flags & 3)) >> 1);
  return flags >> 6 === 3 ? Number(header.readBigUInt64LE(sizeAt)) : header.readUIntLE(sizeAt, 1 << (flags >> 6));
}

/** Node's zlib has zstd only from 22.15. `head` is the start of `body`. */
export async function* decodeZstd(body: AsyncIterable<Buffer>, head: Buffer): AsyncGenerator<Buffer> {
  const { Decompress }: typeof import('fzstd') = require('fzstd');
  const blocks: Buffer[] = [];
  const decoder = new Decompress((block) => block.length && blocks.push(Buffer.from(block)));
  const decode = (input: Uint8Array, isLast: boolean): Buffer[] => {
    try {
      decoder.push(input, isLast);
    } catch (cause) {
      // Corrupt input can raise a RangeError, which is no bug of ours.
      throw new Error('The zstd data is corrupt or cut short', { cause });
    }
    return blocks.splice(0);
  };
  const isWindowTooLarge = windowBytes(head) > MAX_WINDOW_BYTES;
  for await (const chunk of body) {
    if (isWindowTooLarge) throw new Error('The zstd window is over 8 MiB');
    for (let at = 0; at < chunk.length; at += INPUT_BYTES) yield* decode(chunk.subarray(at, at + INPUT_BYTES), false);
  }
  yield* decode(new Uint8Array(), true);
}
