import type { ByteSource } from '../../base/bytes/byte-source';
import { id3Bytes, TS_PACKET_BYTES, TS_SYNC } from '../../base/bytes/sniff';
import { drmError } from '../../base/errors';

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

/** One packet's header (ISO/IEC 13818-1, section 2.4.3.2). It is filled anew for each, so that a packet costs no allocation. */
export class TsPacket {
  bytes: Buffer = Buffer.alloc(0);
  /** Where it starts in `bytes`, where its payload does, and where both end. */
  at = 0;
  from = 0;
  to = 0;
  pid = 0;
  startsUnit = false;
  hasError = false;
  /** The fourth byte: scrambling, which parts it has, and the counter. */
  flags = 0;
  /** The flags of its adaptation field, or 0. */
  adaptation = 0;

  get counter(): number {
    return this.flags & 15;
  }

  get hasPayload(): boolean {
    return (this.flags & 0x10) > 0 && this.from < this.to;
  }

  get isDiscontinuity(): boolean {
    return this.adaptation >= 0x80;
  }

  get payload(): Buffer {
    return this.bytes.subarray(this.from, this.to);
  }

  refuseScrambling(): void {
    if (this.flags & 0xc0) throw drmError('a scrambled transport stream');
  }
}

/** Visits each whole packet. Returns where it stopped: at the end, at a cut packet, or at bytes that are no packet. */
export function forEachPacket(bytes: Buffer, visit: (packet: TsPacket) => void): number {
  const packet = new TsPacket();
  packet.bytes = bytes;
  let at = 0;
  for (; at + TS_PACKET_BYTES <= bytes.length && bytes[at] === TS_SYNC; at += TS_PACKET_BYTES) {
    const second = bytes[at + 1] ?? 0;
    const flags = bytes[at + 3] ?? 0;
    const adaptationBytes = flags & 0x20 ? 1 + (bytes[at + 4] ?? 0) : 0;
    packet.at = at;
    packet.from = at + 4 + adaptationBytes;
    packet.to = at + TS_PACKET_BYTES;
    packet.pid = ((second & 0x1f) << 8) | (bytes[at + 2] ?? 0);
    packet.startsUnit = (second & 0x40) > 0;
    packet.hasError = second >= 0x80;
    packet.flags = flags;
    packet.adaptation = adaptationBytes > 1 ? (bytes[at + 5] ?? 0) : 0;
    visit(packet);
  }
  return at;
}
