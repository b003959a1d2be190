import type { Packet, TrackFormat } from '../remux/packets';
import { aacConfigOf } from './aac-config';

/** The elements of each AAC channel configuration (ISO/IEC 14496-3, table 1.19): single, pair and low-frequency channels. */
const [SINGLE, PAIR, LOW] = ['000', '001', '011'];
const AAC_ELEMENTS: Record<number, string[]> = {
  1: [SINGLE],
  2: [PAIR],
  3: [SINGLE, PAIR],
  4: [SINGLE, PAIR, SINGLE],
  5: [SINGLE, PAIR, PAIR],
  6: [SINGLE, PAIR, PAIR, LOW],
  7: [SINGLE, PAIR, PAIR, PAIR, LOW],
};
/** A gain, a long window with no bands, and none of the optional tools. */
const EMPTY_CHANNEL = `01100100${'0'.repeat(11)}000`;
const AAC_FRAME_SAMPLES = 1024;
const END = '111';
/** 20 ms of CELT that holds only the silence flag (RFC 6716, section 4.3). */
const OPUS_SILENCE = { data: Uint8Array.of(0xf8, 0xff, 0xfe), seconds: 0.02 };
/** Less than this is rounding, or not heard. */
const SMALLEST_FILL_SECONDS = 0.03;
const LONGEST_FILL_SECONDS = 6 * 3600;

function silentAac(format: TrackFormat): Uint8Array | undefined {
  const config = aacConfigOf(format);
  const elements = config && config.objectType <= 2 ? AAC_ELEMENTS[config.channelConfiguration] : undefined;
  if (!elements) return undefined;
  const bits = elements.map((id, index) => {
    const tag = elements.slice(0, index).filter((other) => other === id).length;
    return id + tag.toString(2).padStart(4, '0') + (id === PAIR ? `0${EMPTY_CHANNEL}${EMPTY_CHANNEL}` : EMPTY_CHANNEL);
  });
  return Uint8Array.from([...bits, END].join('').match(/.{1,8}/g) ?? [], (byte) =>
    Number.parseInt(byte.padEnd(8, '0'), 2),
  );
}

function silentFrame(format: TrackFormat, frameSeconds: number): { data: Uint8Array; seconds: number } | undefined {
  if (format.kind !== 'audio') return undefined;
  if (format.codec === 'opus') return format.config.numberOfChannels <= 2 ? OPUS_SILENCE : undefined;
  const data = silentAac(format);
  return data && frameSeconds ? { data, seconds: frameSeconds } : undefined;
}

/** By its first two bytes (RFC 6716, section 3.1). */
function opusSeconds([toc = 0, count = 0]: Uint8Array): number {
  const config = toc >> 3;
  const sizes = config < 12 ? [10, 20, 40, 60] : config < 16 ? [10, 20, 10, 20] : [2.5, 5, 10, 20];
  return (([1, 2, 2][toc & 3] ?? count & 63) * (sizes[config & 3] ?? 0)) / 1000;
}

/** How long an AAC or Opus frame really is. MP4 stretches the last one before a gap, and shortens a track's last. */
export function frameSecondsOf({ format, duration, data }: Packet): number {
  if (format.kind !== 'audio') return duration;
  if (format.codec === 'opus' && data.length) return opusSeconds(data);
  if (format.frameSeconds === undefined) {
    const config = aacConfigOf(format);
    format.frameSeconds = config && config.objectType <= 2 ? AAC_FRAME_SAMPLES / config.coreRate : 0;
  }
  return format.frameSeconds || duration;
}

/**
 * Browsers play a file's sound without a break, whatever its timestamps say, so after a gap it would be early.
 * This puts silent frames in the gaps.
 */
export class SilenceFiller {
  private last?: Packet;
  /** Where the frames so far would end if played without a break. */
  private filledTo = 0;

  /** The silence that belongs before a packet. */
  before(packet: Packet): Packet[] {
    const { last } = this;
    const lag = last ? packet.timestamp - this.filledTo : 0;
    this.filledTo = (last ? this.filledTo : packet.timestamp) + frameSecondsOf(packet);
    this.last = packet;
    if (!last || lag < SMALLEST_FILL_SECONDS || lag > LONGEST_FILL_SECONDS) return [];
    const gapStart = last.timestamp + frameSecondsOf(last);
    const frame = packet.timestamp - gapStart > 0.005 && silentFrame(last.format, frameSecondsOf(last));
    if (!frame) return [];
    const count = Math.round(lag / frame.seconds);
    this.filledTo += count * frame.seconds;
    return Array.from({ length: count }, (_, index) => ({
      ...{ format: last.format, data: frame.data, duration: frame.seconds, isKey: true },
      timestamp: gapStart + (index * (packet.timestamp - gapStart)) / count,
    }));
  }
}
