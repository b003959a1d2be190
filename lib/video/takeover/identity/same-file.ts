import { type ByteSource, withFile } from '../../../base/bytes/byte-source';
import type { Reader } from '../../../web/http/reader';
import { sampleRanges } from '../../plan/ranges';
import type { Resource } from '../../plan/types';
import { digestOf } from './fingerprint';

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

const prefixFor = (size: number): string => `reeltake-1 ${digestOf(`file ${size}`)} `;

/** Tells the file that an MP4 was remuxed from, by its size and up to 32 samples. */
export async function fileFingerprint({ size, read }: ByteSource): Promise<string> {
  const spans = sampleRanges(size, 1 / 16);
  const samples: Buffer[] = [];
  while (spans.length)
    samples.push(...(await Promise.all(spans.splice(0, 4).map(({ start, end }) => read(start, end)))));
  return prefixFor(size) + digestOf(Buffer.concat(samples));
}

/** Whether a fingerprint is that of the server's file. Needs a server with ranges. */
export async function isFingerprintOf(
  fingerprint: string | undefined,
  { request, size, ranged }: Resource,
  reader: Reader,
): Promise<boolean> {
  if (!ranged || !size || !fingerprint?.startsWith(prefixFor(size))) return false;
  const read: ByteSource['read'] = async (start, end) =>
    (await reader.slice(request, { start, end }, { total: size })).bytes;
  return fingerprint === (await fileFingerprint({ size, read }));
}
