import { createDecipheriv } from 'node:crypto';
import { KIB } from '../limits';
import { type ByteSource, subSource } from './byte-source';
import { SNIFF_BYTES } from './probe';
import { type Format, hiddenTsOffset, sniff, TS_PACKET_BYTES } from './sniff';

const BLOCK = 16;
const LONGEST_DISGUISE = 256 * KIB;

export interface Cipher {
  key: Buffer;
  iv: Buffer;
}

export interface PlainSegment {
  source: ByteSource;
  format: Format;
}

/** CBC can be read anywhere, since each block's IV is the block before it. Undefined if the padding is wrong. */
async function decrypted(source: ByteSource, { key, iv }: Cipher): Promise<ByteSource | undefined> {
  if (!source.size || source.size % BLOCK) return undefined;
  const padded: ByteSource = {
    size: source.size,
    async read(start, end) {
      const from = start - (start % BLOCK);
      const blocks = await source.read(from, Math.ceil(end / BLOCK) * BLOCK);
      const decipher = createDecipheriv('aes-128-cbc', key, from ? await source.read(from - BLOCK, from) : iv);
      return decipher
        .setAutoPadding(false)
        .update(blocks)
        .subarray(start - from, end - from);
    },
  };
  const tail = await padded.read(source.size - BLOCK, source.size);
  const padding = tail[BLOCK - 1] ?? 0;
  const isPadded = padding >= 1 && padding <= BLOCK && tail.subarray(-padding).every((byte) => byte === padding);
  return isPadded ? subSource(padded, 0, source.size - padding) : undefined;
}

/** A segment as a demuxer wants it: decrypted, and out of any image that it was dressed as. */
export async function plainSegment(stored: ByteSource, cipher?: Cipher): Promise<PlainSegment> {
  const source = cipher ? await decrypted(stored, cipher) : stored;
  if (!source) return { source: stored, format: 'unknown' };
  const format = sniff(await source.read(0, SNIFF_BYTES));
  if (format !== 'unknown') return { source, format };
  const offset = hiddenTsOffset(await source.read(0, LONGEST_DISGUISE));
  if (offset < 0) return { source, format };
  // An image's trailer may follow the last packet. A cut packet starts with the sync byte, and stays to be found.
  const spare = (source.size - offset) % TS_PACKET_BYTES;
  const [next] = await source.read(source.size - spare, source.size);
  return { source: subSource(source, offset, next === 0x47 ? source.size : source.size - spare), format: 'ts' };
}
