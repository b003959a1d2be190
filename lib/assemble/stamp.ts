import { closeSync, openSync } from 'node:fs';
import { KIB } from '../limits';
import { type Box, boxesIn, findBox } from '../media/boxes';
import { type ByteSource, withFile, writeAt } from '../media/byte-source';

/** Holds the place of a fingerprint, which is known only once the last segment has arrived. */
export const BLANK_STAMP = `reeltake-1 ${'0'.repeat(16)} ${'0'.repeat(16)}`;
const SEARCHED_BYTES = 64 * KIB;

async function* datedBoxes(source: ByteSource): AsyncGenerator<Box | undefined> {
  const moov = await findBox(source, 'moov');
  for await (const box of moov ? boxesIn(source, moov.body, moov.end) : []) {
    if (box.type === 'mvhd') yield box;
    if (box.type === 'trak') yield* [await findBox(source, 'tkhd', box), await findBox(source, 'mdia/mdhd', box)];
  }
}

/** Writes the fingerprint, and clears the muxer's time of day so that one stream always gives the same bytes. */
export function stampFile(path: string, fingerprint: string): Promise<void> {
  return withFile(path, async (source) => {
    const fd = openSync(path, 'r+');
    try {
      for (const start of new Set([0, Math.max(0, source.size - SEARCHED_BYTES)])) {
        const at = (await source.read(start, start + SEARCHED_BYTES)).lastIndexOf(BLANK_STAMP);
        if (at >= 0) writeAt(fd, start + at, Buffer.from(fingerprint).subarray(0, BLANK_STAMP.length));
      }
      for await (const box of datedBoxes(source)) {
        if (box) writeAt(fd, box.body + 4, Buffer.alloc((await source.read(box.body, box.body + 1))[0] ? 16 : 8));
      }
    } finally {
      closeSync(fd);
    }
  });
}
