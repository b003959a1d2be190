import { createDecipheriv } from 'node:crypto';
import { type ByteSource, subSource } from '../base/bytes/byte-source';
import {
  type Format,
  hiddenTsOffset,
  id3Bytes,
  opensWithBox,
  sniff,
  TS_PACKET_BYTES,
  TS_SYNC,
} from '../base/bytes/sniff';
import { KIB } from '../base/limits';
import { boxesIn } from './mp4/boxes';
import { headOf } from './probe';

const BLOCK = 16;
const LONGEST_DISGUISE = 256 * KIB;

/** The whole-segment methods of EXT-X-KEY that hls.js plays, with the length of their keys. */
export const KEY_BYTES = { 'AES-128': 16, 'AES-256': 32, 'AES-256-CTR': 32 } as const;
export type CipherMethod = keyof typeof KEY_BYTES;

export interface Cipher {
  method: CipherMethod;
  key: Buffer;
  iv: Buffer;
}

export interface PlainSegment {
  source: ByteSource;
  format: Format;
}

/** CTR has no padding. The low 64 bits of the IV count the blocks, as in hls.js. */
function decryptedCtr(source: ByteSource, { key, iv }: Cipher): ByteSource {
  return {
    size: source.size,
    async read(start, end) {
      const from = start - (start % BLOCK);
      const counter = Buffer.from(iv);
      counter.writeBigUInt64BE(BigInt.asUintN(64, iv.readBigUInt64BE(8) + BigInt(from / BLOCK)), 8);
      return createDecipheriv('aes-256-ctr', key, counter)
        .update(await source.read(from, end))
        .subarray(start - from);
    },
  };
}

/** CBC can be read anywhere, since each block's IV is the block before it. Undefined if the padding is wrong. */
async function decrypted(source: ByteSource, cipher: Cipher): Promise<ByteSource | undefined> {
  const { method, key, iv } = cipher;
  if (method === 'AES-256-CTR') return decryptedCtr(source, cipher);
  if (!source.size || source.size % BLOCK) return undefined;
  const padded: ByteSource = {
    size: source.size,
    async read(start, end) {
      const from = start - (start % BLOCK);
      const blocks = await source.read(from, Math.ceil(end / BLOCK) * BLOCK);
      const decipher = createDecipheriv(`${method}-cbc`, key, from ? await source.read(from - BLOCK, from) : iv);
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

/** A segment needs its init segment unless it has a movie box of its own, whatever boxes come first. */
async function boxedFormat(source: ByteSource): Promise<Format | undefined> {
  for await (const { type } of boxesIn(source)) {
    if (type === 'moov') return 'mp4';
    if (type === 'moof') return 'fragment';
  }
  return undefined;
}

/** An image's trailer may follow the last packet. A cut packet starts with the sync byte, and stays to be found. */
async function endOfDisguised(source: ByteSource, offset: number): Promise<number> {
  const end = source.size - ((source.size - offset) % TS_PACKET_BYTES);
  const tail = await source.read(end - TS_PACKET_BYTES, source.size);
  return tail[0] === TS_SYNC && tail[TS_PACKET_BYTES] !== TS_SYNC ? end : source.size;
}

/** A segment as a demuxer wants it: decrypted, and out of any image that it was dressed as. */
export async function plainSegment(stored: ByteSource, cipher?: Cipher): Promise<PlainSegment> {
  const source = cipher ? await decrypted(stored, cipher) : stored;
  if (!source) return { source: stored, format: 'unknown' };
  const head = await headOf(source);
  const tagBytes = id3Bytes(head);
  if (tagBytes && sniff(head.subarray(tagBytes)) === 'ts') return { source: subSource(source, tagBytes), format: 'ts' };
  const format = (opensWithBox(head) && (await boxedFormat(source))) || sniff(head);
  // Text may be padding, and a tag that no audio frame follows is only guessed to be MP3.
  const mayHideTs = format === 'unknown' || format === 'text' || (format === 'mp3' && head[tagBytes] !== 0xff);
  if (!mayHideTs) return { source, format };
  const offset = hiddenTsOffset(await source.read(0, tagBytes + LONGEST_DISGUISE));
  if (offset < 0) return { source, format };
  return { source: subSource(source, offset, await endOfDisguised(source, offset)), format: 'ts' };
}
