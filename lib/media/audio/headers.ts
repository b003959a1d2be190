import { Bits } from '../codecs/bits';

/** What the header of an AAC (ADTS), MPEG audio, AC-3 or E-AC-3 frame says. */
export interface AudioHeader {
  codec: 'aac' | 'mp3' | 'ac3' | 'eac3';
  /** The whole frame's, in bytes. */
  length: number;
  sampleRate: number;
  /** 0 where AAC states its layout in the frames. */
  channels: number;
  samples: number;
  /** AAC's object type, or MPEG audio's layer. */
  profile: number;
  /** An E-AC-3 substream that belongs to the frame before it. */
  isExtension?: boolean;
}

export const AUDIO_HEADER_BYTES = 7;
export const SAMPLE_RATES = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];
export const AAC_FRAME_SAMPLES = 1024;

const MPEG_RATES = [44100, 48000, 32000];
/** By layer, from index 1. */
const MPEG1_KBITS = [
  [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
  [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
];
const MPEG2_KBITS = [
  [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
  [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const AC3_RATES = [48000, 44100, 32000];
const AC3_KBITS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
const AC3_CHANNELS = [2, 1, 2, 3, 3, 4, 4, 5];
const EAC3_BLOCKS = [1, 2, 3, 6];

/** ISO/IEC 14496-3, section 1.A.2.2. */
function adtsHeader(bytes: Buffer, at: number): AudioHeader | undefined {
  const settings = bytes.readUInt16BE(at + 2);
  const sampleRate = SAMPLE_RATES[(settings >> 10) & 15];
  const length = (bytes.readUIntBE(at + 3, 3) >> 5) & 0x1fff;
  if (!sampleRate || length <= ((bytes[at + 1] ?? 0) & 1 ? 7 : 9)) return undefined;
  const layout = (settings >> 6) & 7;
  const samples = AAC_FRAME_SAMPLES * (1 + ((bytes[at + 6] ?? 0) & 3));
  return {
    codec: 'aac',
    length,
    sampleRate,
    channels: layout === 7 ? 8 : layout,
    samples,
    profile: (settings >> 14) + 1,
  };
}

/** ISO/IEC 11172-3, section 2.4.2.3, and the lower rates of ISO/IEC 13818-3. */
function mpegHeader(header: number): AudioHeader | undefined {
  const version = (header >> 19) & 3;
  const layer = 4 - ((header >> 17) & 3);
  const rates = version === 3 ? MPEG1_KBITS[layer - 1] : MPEG2_KBITS[layer === 1 ? 0 : 1];
  const kbits = rates?.[((header >> 12) & 15) - 1];
  const sampleRate = (MPEG_RATES[(header >> 10) & 3] ?? 0) / ([4, Infinity, 2, 1][version] ?? 1);
  if (layer === 4 || !kbits || !sampleRate) return undefined;
  const samples = layer === 1 ? 384 : layer === 3 && version !== 3 ? 576 : 1152;
  const slotBytes = layer === 1 ? 4 : 1;
  const length = slotBytes * (Math.floor((samples * 125 * kbits) / sampleRate / slotBytes) + ((header >> 9) & 1));
  return { codec: 'mp3', length, sampleRate, channels: ((header >> 6) & 3) === 3 ? 1 : 2, samples, profile: layer };
}

/** ATSC A/52, section 5.3. `bits` stands after the sync word. */
function ac3Header(bits: Bits): AudioHeader | undefined {
  bits.skip(16);
  const sampleRate = AC3_RATES[bits.read(2)];
  const sizeCode = bits.read(6);
  const kbits = AC3_KBITS[sizeCode >> 1];
  if (!sampleRate || !kbits) return undefined;
  bits.skip(8);
  const mode = bits.read(3);
  bits.skip((mode & 1 && mode !== 1 ? 2 : 0) + (mode & 4 ? 2 : 0) + (mode === 2 ? 2 : 0));
  const words = Math.floor((kbits * 96_000) / sampleRate) + (sampleRate === 44100 ? sizeCode & 1 : 0);
  const channels = (AC3_CHANNELS[mode] ?? 0) + bits.read(1);
  return { codec: 'ac3', length: 2 * words, sampleRate, channels, samples: 1536, profile: 0 };
}

/** ATSC A/52, section E.1.2. */
function eac3Header(bits: Bits): AudioHeader | undefined {
  const [type, substream, words, rateCode, next] = [
    bits.read(2),
    bits.read(3),
    bits.read(11),
    bits.read(2),
    bits.read(2),
  ];
  const sampleRate = AC3_RATES[rateCode] ?? (AC3_RATES[next] ?? 0) / 2;
  const length = 2 * (words + 1);
  if (type === 3 || !sampleRate || length < AUDIO_HEADER_BYTES) return undefined;
  const samples = 256 * (rateCode === 3 ? 6 : (EAC3_BLOCKS[next] ?? 0));
  const channels = (AC3_CHANNELS[bits.read(3)] ?? 0) + bits.read(1);
  return { codec: 'eac3', length, sampleRate, channels, samples, profile: 0, isExtension: type === 1 || substream > 0 };
}

/** The frame header at `at`, known by its own bytes, since a table may name another codec than the frames have. */
export function audioHeaderAt(bytes: Buffer, at: number): AudioHeader | undefined {
  if (at + AUDIO_HEADER_BYTES > bytes.length) return undefined;
  const sync = bytes.readUInt16BE(at);
  if ((sync & 0xfff6) === 0xfff0) return adtsHeader(bytes, at);
  if (sync >= 0xffe0) return mpegHeader(bytes.readUInt32BE(at));
  if (sync !== 0x0b77) return undefined;
  const version = (bytes[at + 5] ?? 0) >> 3;
  const bits = new Bits(bytes.subarray(at + 2, at + AUDIO_HEADER_BYTES));
  return version <= 8 ? ac3Header(bits) : version > 10 && version <= 16 ? eac3Header(bits) : undefined;
}
