import { Bits } from '../codecs/bits';
import type { TrackFormat } from '../remux/packets';
import { SAMPLE_RATES } from './headers';

/** What an AudioSpecificConfig says (ISO/IEC 14496-3, section 1.6.2.1). */
export interface AacConfig {
  /** Of the core: 2 for AAC-LC, and so for HE-AAC too. */
  objectType: number;
  coreRate: number;
  /** 0 where a program config element gives the layout. */
  channelConfiguration: number;
  hasSbr: boolean;
}

const [SBR, PARAMETRIC_STEREO, SYNC_EXTENSION] = [5, 29, 0x2b7];

export function recordOf({ config: { description } }: TrackFormat): Buffer {
  if (!description) return Buffer.alloc(0);
  if (ArrayBuffer.isView(description))
    return Buffer.from(description.buffer, description.byteOffset, description.byteLength);
  return Buffer.from(description);
}

export function aacConfigOf(format: TrackFormat): AacConfig | undefined {
  const record = recordOf(format);
  if (format.codec !== 'aac' || record.length < 2) return undefined;
  const bits = new Bits(record);
  const readRate = (): number => SAMPLE_RATES[bits.read(4)] ?? bits.read(24);
  const [type, coreRate, channelConfiguration] = [bits.read(5), readRate(), bits.read(4)];
  if (type === SBR || type === PARAMETRIC_STEREO) {
    readRate();
    return { objectType: bits.read(5), coreRate, channelConfiguration, hasSbr: true };
  }
  bits.skip(3);
  const hasSbr = bits.read(11) === SYNC_EXTENSION && bits.read(5) === SBR && bits.read(1) === 1;
  return { objectType: type, coreRate, channelConfiguration, hasSbr };
}
