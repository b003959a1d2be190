import { type ByteSource, withFile } from '../../../base/bytes/byte-source';
import type { Reader } from '../../../web/http/reader';
import { sampleRanges } from '../../plan/ranges';
import type { Resource } from '../../plan/types';
import { digestOf } from './fingerprint';

/** A file on its server, of which each range is read once however many files it is compared with. */
export function sampledServer({ request, size, ranged }: Resource, reader: Reader): ByteSource | undefined {
  if (!ranged || !size) return undefined;
  const samples = new Map<number, Promise<Buffer>>();
  const fetchSample = async (start: number, end: number): Promise<Buffer> => {
    const { bytes, total = size } = await reader.slice(request, { start, end }, { total: size });
    return total === size ? bytes : Buffer.alloc(0);
  };
  const read: ByteSource['read'] = (start, end) => {
    const sample = samples.get(start) ?? fetchSample(start, end);
    samples.set(start, sample);
    return sample;
  };
  return { size, read };
}

/** Whether a file on disk is the server's, by its size and up to 32 samples. */
export function matchesServer(path: string, server: ByteSource): Promise<boolean> {
  return withFile(path, async (file) => {
    if (server.size !== file.size) return false;
    const samples = sampleRanges(file.size, 1 / 16);
    while (samples.length) {
      const agreements = samples.splice(0, 4).map(async ({ start, end }) => {
        const bytes = await server.read(start, end);
        return bytes.length > 0 && bytes.equals(await file.read(start, start + bytes.length));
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

export async function isFingerprintOf(fingerprint: string | undefined, server: ByteSource): Promise<boolean> {
  return Boolean(fingerprint?.startsWith(prefixFor(server.size))) && fingerprint === (await fileFingerprint(server));
}
