import type { ByteSource } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import type { MediaKind, SourceDescription, TrackFormat } from '../remux/packets';
import type { Box } from './boxes';
import { boxesIn, findBox } from './boxes';
import { tracksIn } from './frames';
import { box } from './write/box';

/** Where the boxes inside a sample entry begin (ISO/IEC 14496-12, sections 12.1.3 and 12.2.3). */
export const ENTRY_HEADER_BYTES = { video: 86, audio: 36 };
/** These state the bit rate or describe the decoder, and are made anew. `sinf` and `wave` wrap another form of it. */
const REMADE = /^(btrt|esds|dOps|dfLa|sinf|wave)$/;
const HEVC_ARRAYS_AT = 8 + 22;

export const typeOf = (one: Buffer): string => one.toString('latin1', 4, 8);

export function boxesOfEntry(entry: Buffer, kind: MediaKind): Buffer[] {
  const boxes: Buffer[] = [];
  for (let at = ENTRY_HEADER_BYTES[kind]; at + 8 <= entry.length; ) {
    const end = at + entry.readUInt32BE(at);
    if (end < at + 8 || end > entry.length) break;
    boxes.push(entry.subarray(at, end));
    at = end;
  }
  return boxes;
}

export const entryOf = (type: string, header: Buffer, kind: MediaKind, boxes: Buffer[]): Buffer =>
  box(type, header.subarray(8, ENTRY_HEADER_BYTES[kind]), ...boxes);

/** What an MP4 says of its nth track of a kind, from 1. */
export async function describeMp4Track(
  source: ByteSource,
  kind: MediaKind,
  number: number,
): Promise<SourceDescription> {
  const copyOf = async ({ start, end }: Box): Promise<Buffer> =>
    Buffer.from(await source.read(start, Math.min(end, start + MIB)));
  for (const { trak } of (await tracksIn(source)).filter((one) => one.kind === kind).slice(number - 1, number)) {
    const codecs = await findBox(source, 'mdia/minf/stbl/stsd', trak);
    const trackBoxes: Buffer[] = [];
    // The first form of spherical video is a `uuid` box here.
    for await (const one of boxesIn(source, trak.body, trak.end))
      if (one.type === 'uuid' && one.end - one.start < MIB) trackBoxes.push(await copyOf(one));
    for await (const entry of codecs ? boxesIn(source, codecs.body + 8, codecs.end) : [])
      return { sampleEntry: await copyOf(entry), trackBoxes };
  }
  return {};
}

/** The source's sample entry with our bit rates. A sound keeps our header, as QuickTime's have other forms. */
export function withSourceEntry(own: Buffer, { kind, sampleEntry: theirs }: TrackFormat): Buffer {
  if (!theirs || theirs.length < ENTRY_HEADER_BYTES[kind] || (kind === 'audio' && theirs.readUInt16BE(16))) return own;
  const carried = boxesOfEntry(theirs, kind).filter((one) => !REMADE.test(typeOf(one)));
  const isNeeded = (one: Buffer): boolean =>
    (kind === 'audio' || /^(btrt|...C)$/.test(typeOf(one))) && !carried.some((other) => typeOf(other) === typeOf(one));
  const remade = boxesOfEntry(own, kind).filter(isNeeded);
  return kind === 'video'
    ? entryOf(typeOf(theirs), theirs, kind, [...carried, ...remade])
    : entryOf(typeOf(own), own, kind, [...remade, ...carried]);
}

/** `hvc1` promises that all parameter sets are in the entry, and must mark them so. Where they change, the name is `hev1` (ISO/IEC 14496-15, section 8.4.1.1.1). */
export function withHevcPromise(entry: Buffer, setsChange: boolean): Buffer {
  const own = Buffer.from(entry);
  const record = boxesOfEntry(own, 'video').find((one) => typeOf(one) === 'hvcC');
  if (typeOf(own) !== 'hvc1' || !record) return entry;
  if (setsChange) own.write('hev1', 4);
  for (let arrays = record[HEVC_ARRAYS_AT] ?? 0, at = HEVC_ARRAYS_AT + 1; arrays-- && at + 3 <= record.length; ) {
    const type = record.readUInt8(at) & 0x3f;
    // Only VPS, SPS and PPS are parameter sets.
    if (type >= 32 && type <= 34) record[at] = type | (setsChange ? 0 : 0x80);
    let units = record.readUInt16BE(at + 1);
    for (at += 3; units-- && at + 2 <= record.length; ) at += 2 + record.readUInt16BE(at);
  }
  return own;
}
