import { withFile } from '../../../base/bytes/byte-source';
import { sniff } from '../../../base/bytes/sniff';
import { isBug, ReeltakeError, throwIfBug } from '../../../base/errors';
import { KIB, LIMITS } from '../../../base/limits';
import type { Reader } from '../../../web/http/reader';
import type { Resource } from '../../plan/types';
import type { Part } from '../pieces/part';
import { readStart, WHOLE_SEGMENT_BYTES } from './fingerprint';

const SAMPLE_BYTES = 4 * KIB;
const MAX_READS = 4;

/** `unknown` for a URL that is good only once, or bytes that differ on every read. */
export type Verdict = 'same' | 'changed' | 'unknown';

/** Whether the server has the held bytes for all of a segment, and so for each of its tracks. */
export async function matchesWhole(resource: Resource, { path }: Part, reader: Reader): Promise<boolean> {
  const held = await withFile(path, (file) => file.read(0, WHOLE_SEGMENT_BYTES));
  if (held.equals(await readStart(resource, held.length, reader))) return true;
  // Some servers mishandle a range in a segment, so a difference is confirmed with a request that has no Range.
  if (resource.byteRange || held.length === WHOLE_SEGMENT_BYTES) return false;
  return held.equals((await reader.unobserved().document(resource.request)).body);
}

/** Whether the server still has the bytes that are held for a segment, going by a slice from its middle. */
export async function recheck(
  { request, byteRange }: Resource,
  { path, size = 0 }: Part,
  reader: Reader,
): Promise<Verdict> {
  const start = Math.floor(size / 2);
  const held = await withFile(path, (file) => file.read(start, start + SAMPLE_BYTES));
  const span = { start: (byteRange?.start ?? 0) + start, end: (byteRange?.start ?? 0) + start + held.length };
  const readSlice = async (from: Reader): Promise<Buffer> =>
    (await from.slice(request, span, { total: byteRange ? undefined : size })).bytes;
  const isHeld = (bytes: Buffer): boolean =>
    bytes.length >= held.length / 4 && bytes.equals(held.subarray(0, bytes.length));
  if (!held.length || (await readSlice(reader.with({ retries: 0 })).then(isHeld, throwIfBug))) return 'same';

  // Some servers mishandle a range in a segment, so a difference is confirmed with a request that has no Range.
  const readWhole = async (): Promise<Buffer | undefined> => {
    const { body } = await reader.unobserved().document(request);
    return sniff(body) === 'text' ? undefined : body.subarray(start, start + SAMPLE_BYTES);
  };
  const others: Buffer[] = [];
  for (let read = 0; read < MAX_READS; read++) {
    const bytes = await (byteRange || size > LIMITS.documentBytes ? readSlice(reader) : readWhole()).catch((error) => {
      if (!(error instanceof ReeltakeError) || error.transient || isBug(error)) throw error;
      return undefined;
    });
    if (!bytes) continue;
    if (isHeld(bytes)) return 'same';
    if (others.some((other) => other.equals(bytes))) return 'changed';
    others.push(bytes);
  }
  // The only response that could be read differed, so the held bytes are not trusted.
  return others.length === 1 ? 'changed' : 'unknown';
}
