import type { ByteSource } from '../../../base/bytes/byte-source';
import { ReeltakeError } from '../../../base/errors';
import { KIB, MIB } from '../../../base/limits';
import { cutShortError } from '../failures';
import type { Reader, Slice } from '../reader';
import type { MediaRequest } from '../types';

export const PROBE_BYTES = 64 * KIB;
const LARGEST_READ = MIB;
/** Without ranges, a far read means downloading all that comes before it. */
const FARTHEST_UNRANGED_READ = 16 * MIB;

/** A resource on a server, read as if it were a file. `first` is its opening slice. */
export function remoteSource(reader: Reader, request: MediaRequest, first: Slice): ByteSource {
  const size = first.total ?? Infinity;
  const slices = [first];

  async function sliceAt(position: number, wantedEnd: number): Promise<Slice> {
    const held = slices.find(({ start, bytes }) => start <= position && position < start + bytes.length);
    if (held) return held;
    if (!first.ranged && position > FARTHEST_UNRANGED_READ) {
      throw new ReeltakeError(
        'unsupported',
        'The server serves no ranges, so the end of the file cannot be read ahead.',
      );
    }
    const length = Math.min(Math.max(wantedEnd - position, PROBE_BYTES), first.ranged ? PROBE_BYTES : LARGEST_READ);
    const slice = await reader.slice(request, { start: position, end: Math.min(size, position + length) }, first);
    if (!slice.bytes.length) throw cutShortError(request.url);
    slices.push(slice);
    return slice;
  }

  return {
    size,
    async read(start, end) {
      const chunks: Buffer[] = [];
      const stop = Math.min(end, size);
      for (let position = start; position < stop; ) {
        const slice = await sliceAt(position, stop);
        const chunk = slice.bytes.subarray(position - slice.start, stop - slice.start);
        chunks.push(chunk);
        position += chunk.length;
      }
      return Buffer.concat(chunks);
    },
  };
}
