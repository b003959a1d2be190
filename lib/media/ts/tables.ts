import { drmError } from '../../base/errors';
import { MPEG_CLOCK } from './mpeg-clock';

type Kind = 'video' | 'audio';

/** An audio or video stream that a program map table lists (ISO/IEC 13818-1). */
export interface ListedStream {
  kind: Kind;
  codec: string;
  pid: number;
  /** ISO 639-2. */
  language?: string;
  /** An audio description, or other sound for some viewers only. */
  isAssistive?: boolean;
}

const CODECS: Record<number, [Kind, string] | undefined> = {
  1: ['video', 'MPEG-1 video'],
  2: ['video', 'MPEG-2 video'],
  3: ['audio', 'mp3'],
  4: ['audio', 'mp3'],
  15: ['audio', 'aac'],
  16: ['video', 'MPEG-4 part 2 video'],
  17: ['audio', 'LATM audio'],
  27: ['video', 'avc'],
  36: ['video', 'hevc'],
  51: ['video', 'VVC video'],
  129: ['audio', 'ac3'],
  130: ['audio', 'DTS audio'],
  135: ['audio', 'eac3'],
  234: ['video', 'VC-1 video'],
};
const SAMPLE_AES_TYPES = [0xc1, 0xc2, 0xcf, 0xdb];
/** Blu-ray's own types. In a broadcast the same numbers mean other things, such as ad cues. */
const BLU_RAY_CODECS: typeof CODECS = {
  128: ['audio', 'LPCM audio'],
  131: ['audio', 'TrueHD audio'],
  132: ['audio', 'eac3'],
  133: ['audio', 'DTS audio'],
  134: ['audio', 'DTS audio'],
};

/** A PES header's timestamp, in seconds. */
export function timestampAt(bytes: Buffer, at: number): number {
  const high = ((bytes[at] ?? 0) >> 1) & 7;
  return (
    (high * 2 ** 30 + (bytes.readUInt16BE(at + 1) >> 1) * 2 ** 15 + (bytes.readUInt16BE(at + 3) >> 1)) / MPEG_CLOCK
  );
}

/** Type 6 is "private data", and its descriptors say what it really is. */
function privateCodec(descriptors: Buffer): [Kind, string] | undefined {
  for (let at = 0; at + 2 <= descriptors.length; at += 2 + (descriptors[at + 1] ?? 0)) {
    if (descriptors[at] === 0x6a) return ['audio', 'ac3'];
    if (descriptors[at] === 0x7a) return ['audio', 'eac3'];
    const registered = descriptors[at] === 5 && descriptors.toString('latin1', at + 2, at + 6);
    if (registered === 'AC-3') return ['audio', 'ac3'];
    if (registered === 'EAC3') return ['audio', 'eac3'];
    if (registered === 'Opus') return ['audio', 'Opus in TS'];
  }
  return undefined;
}

/** From an ISO 639 language descriptor. */
function languageIn(descriptors: Buffer): Pick<ListedStream, 'language' | 'isAssistive'> {
  for (let at = 0; at + 6 <= descriptors.length; at += 2 + (descriptors[at + 1] ?? 0)) {
    if (descriptors[at] !== 0x0a || (descriptors[at + 1] ?? 0) < 4) continue;
    const type = descriptors[at + 5];
    return { language: descriptors.toString('latin1', at + 2, at + 5), isAssistive: type === 2 || type === 3 };
  }
  return {};
}

export const isReadableCodec = (codec: string): boolean => /^(avc|hevc|aac|mp3|e?ac3)$/.test(codec);

/** The first ordinary stream of a kind, or its twin in the same language where only that has a codec we read. */
export function defaultStream(streams: ListedStream[], kind: Kind): ListedStream | undefined {
  const ofKind = streams.filter((one) => one.kind === kind);
  const ordinary = ofKind.filter(({ isAssistive }) => !isAssistive);
  const first = ordinary[0] ?? ofKind[0];
  if (kind === 'video') return first;
  return ordinary.find(({ codec, language }) => language === first?.language && isReadableCodec(codec)) ?? first;
}

const endOf = (section: Buffer): number =>
  section.length < 12 ? 0 : Math.min(section.length, (section.readUInt16BE(1) & 0xfff) - 1);

/** Where the first program in a program association table has its map. */
export function programMapPid(section: Buffer): number | undefined {
  for (let at = 8; at + 4 <= endOf(section); at += 4)
    if (section.readUInt16BE(at)) return section.readUInt16BE(at + 2) & 0x1fff;
  return undefined;
}

export function streamsIn(section: Buffer): ListedStream[] {
  const end = endOf(section);
  if (end < 12) return [];
  const streams: ListedStream[] = [];
  let at = 12 + (section.readUInt16BE(10) & 0xfff);
  const codecs = section.subarray(12, at).includes('HDMV') ? { ...CODECS, ...BLU_RAY_CODECS } : CODECS;
  while (at + 5 <= end) {
    const type = section[at] ?? 0;
    const next = at + 5 + (section.readUInt16BE(at + 3) & 0xfff);
    if (SAMPLE_AES_TYPES.includes(type)) throw drmError('SAMPLE-AES');
    const descriptors = section.subarray(at + 5, next);
    const [kind, codec] = (type === 6 ? privateCodec(descriptors) : codecs[type]) ?? [];
    const pid = section.readUInt16BE(at + 1) & 0x1fff;
    if (kind && codec) streams.push({ kind, codec, pid, ...languageIn(descriptors) });
    at = next;
  }
  return streams;
}
