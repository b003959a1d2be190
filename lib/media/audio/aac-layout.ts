import { Bits } from '../codecs/bits';

const PROGRAM_CONFIG_ID = 5;

/** A program config element (ISO/IEC 14496-3, section 4.4.1.1). */
export interface AacLayout {
  channels: number;
  /** As an AudioSpecificConfig holds it, after its first two bytes. */
  config: Buffer;
  /** How much of the frame it takes. */
  length: number;
}

/** Reads the element's fields up to its padding, and returns how many channels they name. */
export function readProgramConfig(bits: Bits): number {
  bits.skip(10);
  const placed = bits.read(4) + bits.read(4) + bits.read(4);
  const [lowFrequency, data, coupling] = [bits.read(2), bits.read(3), bits.read(4)];
  for (const mixdownBits of [4, 4, 3]) if (bits.read(1)) bits.skip(mixdownBits);
  let channels = lowFrequency;
  for (let index = 0; index < placed; index++) channels += 1 + (bits.read(5) >> 4);
  bits.skip(4 * (lowFrequency + data) + 5 * coupling);
  return channels;
}

/** The layout that opens a raw AAC frame, if one does. */
export function layoutIn(frame: Buffer): AacLayout | undefined {
  const bits = new Bits(frame);
  if (bits.read(3) !== PROGRAM_CONFIG_ID) return undefined;
  const channels = readProgramConfig(bits);
  const commentAt = Math.ceil(bits.position / 8);
  const length = commentAt + 1 + (frame[commentAt] ?? 0);
  if (!channels || length > frame.length) return undefined;
  // Without the element's 3-bit id the fields move up, and are padded to a byte anew.
  const fieldBits = bits.position - 3;
  const copy = new Bits(frame);
  copy.skip(3);
  const fields = Array.from({ length: Math.ceil(fieldBits / 8) }, (_, index) => {
    const count = Math.min(8, fieldBits - 8 * index);
    return copy.read(count) << (8 - count);
  });
  return { channels, config: Buffer.concat([Buffer.from(fields), frame.subarray(commentAt, length)]), length };
}
