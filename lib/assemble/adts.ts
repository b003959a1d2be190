import { id3Bytes } from '../media/sniff';
import { CannotRemuxError, MPEG_CLOCK, type Packet, type TrackFormat } from './packets';

export const SAMPLE_RATES = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];
const FRAME_SAMPLES = 1024;
const TIMESTAMP_OWNER = 'com.apple.streaming.transportStreamTimestamp\0';
/** Stamps this close to where the samples put a frame are rounding, not a gap. */
const JITTER_SECONDS = 0.005;

/** The start time that packed audio carries in an ID3 tag (RFC 8216, section 3.4). */
export function packedTimestamp(head: Buffer): number | undefined {
  const at = head.subarray(0, id3Bytes(head)).indexOf(TIMESTAMP_OWNER);
  const valueAt = at + TIMESTAMP_OWNER.length;
  return at >= 0 && valueAt + 8 <= head.length ? (head.readUIntBE(valueAt + 3, 5) % 2 ** 33) / MPEG_CLOCK : undefined;
}

/** Cuts ADTS bytes into AAC frames. A frame may begin in one call and end in the next. */
export class AdtsReader {
  private rest: Buffer = Buffer.alloc(0);
  private nextTimestamp?: number;
  private settings = -1;
  private format?: TrackFormat & { kind: 'audio' };

  /** `timestamp` is that of the first frame that starts in these bytes. */
  read(added: Buffer, timestamp: number | undefined): Packet[] {
    const carried = this.rest.length;
    const bytes = carried ? Buffer.concat([this.rest, added]) : added;
    const packets: Packet[] = [];
    let stamp = timestamp;
    let at = 0;
    while (at + 7 <= bytes.length) {
      const length = (bytes.readUIntBE(at + 3, 3) >> 5) & 0x1fff;
      const headerBytes = (bytes[at + 1] ?? 0) & 1 ? 7 : 9;
      if ((bytes.readUInt16BE(at) & 0xfff6) !== 0xfff0 || length <= headerBytes) {
        at += id3Bytes(bytes, at) || 1;
        continue;
      }
      if (at + length > bytes.length) break;
      if (stamp !== undefined && at >= carried) {
        if (Math.abs(stamp - (this.nextTimestamp ?? Infinity)) > JITTER_SECONDS) this.nextTimestamp = stamp;
        stamp = undefined;
      }
      const format = this.formatOf(bytes.readUInt16BE(at + 2));
      const duration = FRAME_SAMPLES / format.config.sampleRate;
      const start = this.nextTimestamp ?? 0;
      packets.push({
        format,
        data: bytes.subarray(at + headerBytes, at + length),
        timestamp: start,
        duration,
        isKey: true,
      });
      this.nextTimestamp = start + duration;
      at += length;
    }
    this.rest = bytes.subarray(at);
    return packets;
  }

  private formatOf(header: number): TrackFormat & { kind: 'audio' } {
    const objectType = (header >> 14) + 1;
    const rateIndex = (header >> 10) & 15;
    const channels = (header >> 6) & 7;
    const settings = (objectType << 11) | (rateIndex << 7) | (channels << 3);
    if (this.format && settings === this.settings) return this.format;
    const sampleRate = SAMPLE_RATES[rateIndex];
    if (!sampleRate || !channels) throw new CannotRemuxError('its AAC sound has a layout that we cannot describe');
    const description = Uint8Array.of(settings >> 8, settings & 0xff);
    const config = {
      codec: `mp4a.40.${objectType}`,
      sampleRate,
      numberOfChannels: channels === 7 ? 8 : channels,
      description,
    };
    this.settings = settings;
    this.format = { kind: 'audio', codec: 'aac', config };
    return this.format;
  }
}
