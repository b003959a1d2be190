import type { Reader } from '../http/reader';
import { withFile } from '../media/byte-source';
import { sampleRanges } from '../plan/ranges';
import type { Resource } from '../plan/types';

/** Whether a file on disk is the server's, by its size and up to 32 samples. Needs a server with ranges. */
export function matchesServer(path: string, { request, size, ranged }: Resource, reader: Reader): Promise<boolean> {
  return withFile(path, async (file) => {
    if (!ranged || size !== file.size) return false;
    const samples = sampleRanges(size, 1 / 16);
    while (samples.length) {
      const agreements = samples.splice(0, 4).map(async (span) => {
        const { bytes, total = size } = await reader.slice(request, span, { total: size });
        return total === size && bytes.equals(await file.read(span.start, span.start + bytes.length));
      });
      if ((await Promise.all(agreements)).includes(false)) return false;
    }
    return true;
  });
}
