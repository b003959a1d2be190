import type { ByteSource } from '../../base/bytes/byte-source';

export const EBML_HEADER = 0x1a45dfa3;
export const SEGMENT = 0x18538067;
export const CLUSTER = 0x1f43b675;
const TRACKS = 0x1654ae6b;
const CONTENT_ENCRYPTION = Buffer.from([0x50, 0x35]);
const CONTENT_ENCODINGS = Buffer.from([0x6d, 0x80]);

interface Element {
  id: number;
  body: number;
  /** Undefined where the size is left open, as live encoders do. */
  end?: number;
}

const widthOf = (byte = 0): number => Math.clz32(byte) - 23;

export async function elementAt(source: ByteSource, start: number): Promise<Element | undefined> {
  const header = await source.read(start, start + 12);
  const idWidth = widthOf(header[0]);
  const sizeWidth = widthOf(header[idWidth]);
  if (idWidth > 4 || sizeWidth > 8 || idWidth + sizeWidth > header.length) return undefined;
  const mask = 0xff >> sizeWidth;
  const digits = [(header[idWidth] ?? 0) & mask, ...header.subarray(idWidth + 1, idWidth + sizeWidth)];
  const isOpen = digits.every((digit, index) => digit === (index ? 0xff : mask));
  const body = start + idWidth + sizeWidth;
  const size = digits.reduce((sum, digit) => sum * 256 + digit, 0);
  return { id: header.readUIntBE(0, idWidth), body, end: isOpen ? undefined : body + size };
}

/** What is wrong with the structure of a WebM or Matroska file or segment, if anything. */
export async function webmDamage(source: ByteSource, isInit = false): Promise<string | undefined> {
  for (let position = 0; position < source.size; ) {
    const element = await elementAt(source, position);
    if (!element) return 'holds bytes that are not WebM elements';
    // An init segment's Segment element also counts the media that follows in other pieces.
    if ((element.end ?? 0) > source.size && !(isInit && element.id === SEGMENT)) return 'ends inside a WebM element';
    position = element.id === SEGMENT ? element.body : (element.end ?? element.body);
  }
  return undefined;
}

/** What the elements before the first cluster show. */
export async function webmHeader(source: ByteSource): Promise<{ encrypted: boolean; empty: boolean }> {
  let encrypted = false;
  for (let position = 0; position < source.size; ) {
    const element = await elementAt(source, position);
    if (!element) break;
    if (element.id === CLUSTER) return { encrypted, empty: false };
    if (element.id === TRACKS && element.end) {
      const tracks = await source.read(element.body, Math.min(element.end, element.body + 65_536));
      const encodings = tracks.indexOf(CONTENT_ENCODINGS);
      encrypted = encodings >= 0 && tracks.subarray(encodings, encodings + 48).includes(CONTENT_ENCRYPTION);
    }
    position = element.id === SEGMENT ? element.body : (element.end ?? element.body);
  }
  return { encrypted, empty: true };
}
