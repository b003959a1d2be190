import type { ByteSource } from '../../base/bytes/byte-source';

export interface Box {
  type: string;
  start: number;
  /** Where its content begins. */
  body: number;
  /** As its header claims, which may be past the end of a cut file. */
  end: number;
}

/** The MP4 boxes between two offsets. Stops at anything that is not a box. */
export async function* boxesIn(source: ByteSource, from = 0, to: number = source.size): AsyncGenerator<Box> {
  for (let start = from; start + 8 <= to; ) {
    const header = await source.read(start, Math.min(to, start + 16));
    if (header.length < 8) return;
    const stated = header.readUInt32BE();
    const isLarge = stated === 1 && header.length === 16;
    const size = isLarge ? Number(header.readBigUInt64BE(8)) : stated || to - start;
    const body = start + (isLarge ? 16 : 8);
    const type = header.toString('latin1', 4, 8);
    if (start + size < body || !/^[ -~\xa9]{4}$/.test(type)) return;
    yield { type, start, body, end: start + size };
    start += size;
  }
}

/** Follows a path such as `mdia/minf/stbl` down from a box, or from the top. */
export async function findBox(source: ByteSource, path: string, parent?: Box): Promise<Box | undefined> {
  const [type, ...rest] = path.split('/');
  for await (const box of boxesIn(source, parent?.body, parent?.end)) {
    if (box.type === type) return rest.length ? findBox(source, rest.join('/'), box) : box;
  }
  return undefined;
}

/** Up to `bytes` of a box's content, padded with zeros so that a short box cannot fail a fixed-offset read. */
export async function boxContent(source: ByteSource, box: Box | undefined, bytes: number): Promise<Buffer> {
  const content = Buffer.alloc(bytes);
  if (box) (await source.read(box.body, Math.min(box.end, box.body + bytes))).copy(content);
  return content;
}
