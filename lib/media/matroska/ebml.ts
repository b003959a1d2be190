import type { ByteSource } from '../../base/bytes/byte-source';
import { longWords } from '../mp4/write/box';

export const EBML_HEADER = 0x1a45dfa3;
export const SEGMENT = 0x18538067;
export const CLUSTER = 0x1f43b675;
export const TRACKS = 0x1654ae6b;
const CONTENT_ENCRYPTION = Buffer.from([0x50, 0x35]);
const CONTENT_ENCODINGS = Buffer.from([0x6d, 0x80]);

interface Element {
  id: number;
  body: number;
  /** Undefined where the size is left open, as live encoders do. */
  end?: number;
}

const widthOf = (byte = 0): number => Math.clz32(byte) - 23;

export const elementAt = async (source: ByteSource, start: number): Promise<Element | undefined> =>
  headerOf(await source.read(start, start + 12), start);

function headerOf(header: Buffer, start: number): Element | undefined {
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

/** An element that is held in memory. */
export interface HeldElement {
  id: number;
  body: Buffer;
  whole: Buffer;
}

/** The elements in a parent's body, as far as they are whole. */
export function childrenOf(bytes: Buffer = Buffer.alloc(0)): HeldElement[] {
  const children: HeldElement[] = [];
  for (let start = 0; ; ) {
    const { id = 0, body = 0, end = Infinity } = headerOf(bytes.subarray(start, start + 12), start) ?? {};
    if (end > bytes.length) return children;
    children.push({ id, body: bytes.subarray(body, end), whole: bytes.subarray(start, end) });
    start = end;
  }
}

export const childOf = (bytes: Buffer | undefined, id: number): Buffer | undefined =>
  childrenOf(bytes).find((child) => child.id === id)?.body;

export const numberIn = (body: Buffer | undefined): number => body?.reduce((sum, byte) => sum * 256 + byte, 0) ?? 0;

/** The first top-level element with this id. One that follows a cluster of open size is not found. */
export async function topElement(
  source: ByteSource,
  id: number,
  readsClusters = false,
): Promise<(Element & { start: number; end: number }) | undefined> {
  for (let start = 0; start < source.size; ) {
    const found = await elementAt(source, start);
    if (!found || (found.id === CLUSTER && !readsClusters)) return undefined;
    if (found.id === SEGMENT) start = found.body;
    else if (found.end === undefined) return undefined;
    else if (found.id === id) return { ...found, start, end: found.end };
    else start = found.end;
  }
  return undefined;
}

/** Numbers take eight bytes, and text is UTF-8. */
export function element(id: number, ...contents: (Buffer | string | number)[]): Buffer {
  const parts = contents.map((content) =>
    typeof content === 'number' ? longWords([Math.round(content)]) : Buffer.from(content),
  );
  const size = longWords([parts.reduce((sum, part) => sum + part.length, 0)]).fill(1, 0, 1);
  return Buffer.concat([Buffer.from(id.toString(16), 'hex'), size, ...parts]);
}
