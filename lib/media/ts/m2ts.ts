import type { ByteSource } from '../../base/bytes/byte-source';
import { M2TS_PACKET_BYTES, TS_PACKET_BYTES } from '../../base/bytes/sniff';

const STAMP_BYTES = M2TS_PACKET_BYTES - TS_PACKET_BYTES;

/** An M2TS as a plain transport stream, without the arrival time before each packet. */
export function withoutArrivalTimes(source: ByteSource): ByteSource {
  const size = Math.floor(source.size / M2TS_PACKET_BYTES) * TS_PACKET_BYTES;
  return {
    size,
    async read(start, end) {
      const first = Math.floor(start / TS_PACKET_BYTES);
      const last = Math.ceil(Math.min(end, size) / TS_PACKET_BYTES);
      const stamped = await source.read(first * M2TS_PACKET_BYTES, last * M2TS_PACKET_BYTES);
      const plain = Buffer.allocUnsafe(stamped.length);
      let length = 0;
      for (let at = 0; at + M2TS_PACKET_BYTES <= stamped.length; at += M2TS_PACKET_BYTES)
        length += stamped.copy(plain, length, at + STAMP_BYTES, at + M2TS_PACKET_BYTES);
      return plain.subarray(start - first * TS_PACKET_BYTES, Math.min(length, end - first * TS_PACKET_BYTES));
    },
  };
}
