import { closeSync, openSync } from 'node:fs';
import { withFile, writeAt } from '../base/bytes/byte-source';
import { KIB } from '../base/limits';

/** Holds the place of a fingerprint, which is known only once the last segment has arrived. */
export const BLANK_STAMP = `reeltake-2 ${'0'.repeat(16)} ${'0'.repeat(32)}`;
const SEARCHED_BYTES = 64 * KIB;

/** The tags are at the start of a Matroska file, and at the end of an MP4. */
export function stampFile(path: string, fingerprint: string): Promise<void> {
  return withFile(path, async (source) => {
    const fd = openSync(path, 'r+');
    try {
      for (const start of new Set([0, Math.max(0, source.size - SEARCHED_BYTES)])) {
        const at = (await source.read(start, start + SEARCHED_BYTES)).lastIndexOf(BLANK_STAMP);
        if (at >= 0) writeAt(fd, start + at, Buffer.from(fingerprint).subarray(0, BLANK_STAMP.length));
      }
    } finally {
      closeSync(fd);
    }
  });
}
