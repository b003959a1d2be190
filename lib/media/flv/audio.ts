import { readProgramConfig } from '../audio/aac-layout';
import { SAMPLE_RATES } from '../audio/headers';
import { Bits } from '../codecs/bits';
import { CannotRemuxError, type Packet, type TrackFormat } from '../remux/packets';
import type { FlvPayload } from './payload';

type AudioFormat = TrackFormat & { kind: 'audio' };

interface Frame {
  format: AudioFormat;
  data: Buffer;
  duration: number;
}

/** FLV counts milliseconds, and live encoders stamp by the wall clock. Stamps this close to the samples are not a gap. */
const JITTER_SECONDS = 0.04;
const SBR_TYPES = [5, 29];
const MP3_RATES = [44100, 48000, 32000];
const MPEG1_KBITS = [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const MPEG2_KBITS = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

/** From an AudioSpecificConfig (ISO/IEC 14496-3, section 1.6.2.1). */
function aacLayout(description: Buffer): Omit<Frame, 'data'> {
  const bits = new Bits(description);
  const readRate = (): number | undefined => {
    const index = bits.read(4);
    return index === 15 ? bits.read(24) : SAMPLE_RATES[index];
  };
  const objectType = bits.read(5);
  const coreRate = readRate();
  const channels = bits.read(4);
  const sampleRate = SBR_TYPES.includes(objectType) ? readRate() : coreRate;
  if (SBR_TYPES.includes(objectType)) bits.skip(5);
  const samples = bits.read(1) ? 960 : 1024;
  if (!channels) bits.skip(bits.read(1) ? 15 : 1);
  const stated = channels || readProgramConfig(bits);
  const isKnown = (objectType >= 1 && objectType <= 4) || SBR_TYPES.includes(objectType);
  if (!isKnown || !coreRate || !sampleRate || !stated || channels > 7)
    throw new CannotRemuxError('its AAC sound has a layout that we cannot describe');
  const numberOfChannels = channels === 7 ? 8 : objectType === 29 ? 2 : stated;
  const config = { codec: `mp4a.40.${objectType}`, sampleRate, numberOfChannels, description };
  return { format: { kind: 'audio', codec: 'aac', config }, duration: samples / coreRate };
}

/** Turns an FLV's audio tags into frames that lie end to end. */
export class FlvAudio {
  private aac?: Omit<Frame, 'data'>;
  private mp3?: AudioFormat;
  /** An MP3 tag may hold several frames, or part of one. */
  private rest: Buffer = Buffer.alloc(0);
  private nextTimestamp = -Infinity;

  configure({ codec, data }: FlvPayload): void {
    if (codec === 'aac') this.aac = aacLayout(Buffer.from(data));
  }

  read({ codec, data }: FlvPayload, seconds: number): Packet[] {
    if (!this.rest.length && Math.abs(seconds - this.nextTimestamp) > JITTER_SECONDS) this.nextTimestamp = seconds;
    // Nothing before the codec header can be decoded.
    const frames = codec === 'mp3' ? this.mp3Frames(data) : this.aac ? [{ ...this.aac, data }] : [];
    return frames.map((frame) => {
      const timestamp = this.nextTimestamp;
      this.nextTimestamp += frame.duration;
      return { ...frame, timestamp, isKey: true };
    });
  }

  private mp3Frames(added: Buffer): Frame[] {
    let bytes = this.rest.length ? Buffer.concat([this.rest, added]) : added;
    const frames: Frame[] = [];
    while (bytes.length >= 4) {
      const header = bytes.readUInt32BE(0);
      const version = (header >> 19) & 3;
      const kbits = (version === 3 ? MPEG1_KBITS : MPEG2_KBITS)[(header >> 12) & 15];
      const sampleRate = (MP3_RATES[(header >> 10) & 3] ?? 0) / ([4, Infinity, 2, 1][version] ?? 1);
      const isLayer3 = header >>> 21 === 0x7ff && ((header >> 17) & 3) === 1;
      if (!isLayer3 || !kbits || !sampleRate) throw new CannotRemuxError('its MP3 sound is not in plain frames');
      const samples = version === 3 ? 1152 : 576;
      const length = Math.floor((samples * 125 * kbits) / sampleRate) + ((header >> 9) & 1);
      if (length > bytes.length) break;
      const numberOfChannels = ((header >> 6) & 3) === 3 ? 1 : 2;
      if (this.mp3?.config.sampleRate !== sampleRate || this.mp3.config.numberOfChannels !== numberOfChannels)
        this.mp3 = { kind: 'audio', codec: 'mp3', config: { codec: 'mp3', sampleRate, numberOfChannels } };
      frames.push({ format: this.mp3, data: bytes.subarray(0, length), duration: samples / sampleRate });
      bytes = bytes.subarray(length);
    }
    this.rest = bytes;
    return frames;
  }
}
