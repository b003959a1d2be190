import type { ByteSource } from '../../base/bytes/byte-source';
import { id3Bytes, TS_PACKET_BYTES, TS_SYNC } from '../../base/bytes/sniff';

const SEARCH_BYTES = 64 * TS_PACKET_BYTES;
const CONFIRMING_PACKETS = 3;
const ID3V1_BYTES = 128;
const PADDING = [0, 0xff, 0x0a, 0x0d, 0x20];
const ZEROED_TAIL = Buffer.alloc(8);

/** What lay among the packets. `padding` includes tags. A `cut` packet is the start of one, at the very end. */
export type Stray = 'padding' | 'garbage' | 'cut';

/** How many bytes of tag or padding these open with. */
function paddingBytes(bytes: Buffer): number {
  if (bytes.toString('latin1', 0, 3) === 'TAG') return ID3V1_BYTES;
  const other = bytes.findIndex((byte) => !PADDING.includes(byte));
  return id3Bytes(bytes) || (other < 0 ? bytes.length : other);
}

/** How far it is to the next run of packets. */
function garbageBytes(bytes: Buffer): number {
  for (let at = bytes.indexOf(TS_SYNC, 1); at >= 0; at = bytes.indexOf(TS_SYNC, at + 1)) {
    const later = Array.from({ length: CONFIRMING_PACKETS }, (_, index) => at + (index + 1) * TS_PACKET_BYTES);
    if (at + TS_PACKET_BYTES <= bytes.length && later.every((next) => (bytes[next] ?? TS_SYNC) === TS_SYNC)) return at;
  }
  return bytes.length;
}

/** A transport stream in blocks of whole packets, without whatever lies before, between or after them. */
export async function* packetBlocks(
  source: ByteSource,
  blockPackets: number,
  onStray: (stray: Stray) => void = () => {},
): AsyncGenerator<Buffer> {
  let block: Buffer = Buffer.alloc(0);
  let endsInZeros = false;
  for (let start = 0; start < source.size; ) {
    if (block.length < SEARCH_BYTES && start + block.length < source.size)
      block = await source.read(start, start + blockPackets * TS_PACKET_BYTES);
    if (!block.length) return;
    let used = 0;
    while (block[used] === TS_SYNC && used + TS_PACKET_BYTES <= block.length) used += TS_PACKET_BYTES;
    if (used) {
      endsInZeros = ZEROED_TAIL.equals(block.subarray(used - ZEROED_TAIL.length, used));
      yield block.subarray(0, used);
    } else if (block[0] === TS_SYNC) {
      return onStray('cut');
    } else {
      const ahead = block.subarray(0, SEARCH_BYTES);
      const padding = paddingBytes(ahead);
      // Zeros that begin inside a packet are a hole in the file.
      onStray(padding && !(endsInZeros && !block[0]) ? 'padding' : 'garbage');
      used = padding || garbageBytes(ahead);
    }
    start += used;
    block = block.subarray(used);
  }
}
