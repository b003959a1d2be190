import type { ByteSource } from '../../../base/bytes/byte-source';
import { throwIfBug } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import { cutShortError } from '../../../web/http/failures';
import { PROBE_BYTES, remoteSource } from '../../../web/http/ranges/remote-source';
import type { Reader, Slice } from '../../../web/http/reader';
import type { MediaRequest } from '../../../web/http/types';
import type { Segment } from '../../plan/types';
import { ReplacedError } from '../../takeover/pieces/part';

const OPENING = { start: 0, end: PROBE_BYTES };
const LARGEST_READ = 8 * MIB;

/** Whole files of a plan, read on the server for their indexes. Each is read once, however often the plan is made. */
export class FileIndexes {
  private readonly reader: Reader;
  private readonly files = new Map<string, { request: MediaRequest; first: Slice; source: ByteSource }>();

  constructor(reader: Reader) {
    this.reader = reader;
  }

  /** Undefined where the server serves no ranges. */
  async sourceOf({ id, request }: Segment): Promise<ByteSource | undefined> {
    const file = this.files.get(id) ?? (await this.open(request));
    this.files.set(id, { ...file, request });
    return file.first.ranged && file.first.total ? file.source : undefined;
  }

  /** Ranges mean nothing under the index of another version. A file that can no longer be read is let pass. */
  async confirmUnchanged(): Promise<void> {
    for (const { request, first } of this.files.values()) {
      const again = await this.reader
        .with({ retries: 0 })
        .slice(request, OPENING, { expectsMedia: true })
        .catch(throwIfBug);
      if (!again?.ranged || !first.ranged) continue;
      const length = Math.min(again.bytes.length, first.bytes.length);
      if (again.total !== first.total || again.bytes.compare(first.bytes, 0, length, 0, length))
        throw new ReplacedError();
    }
  }

  private async open(request: MediaRequest): Promise<{ first: Slice; source: ByteSource }> {
    const first = await this.reader.slice(request, OPENING, { expectsMedia: true });
    const probed = remoteSource(this.reader, request, first);
    const large = new Map<string, Promise<Buffer>>();
    const read = (start: number, end: number): Promise<Buffer> => {
      if (end - start <= PROBE_BYTES) return probed.read(start, end);
      const bytes = large.get(`${start}-${end}`) ?? this.readLarge(request, start, Math.min(end, probed.size), first);
      large.set(`${start}-${end}`, bytes);
      return bytes;
    };
    return { first, source: { size: probed.size, read } };
  }

  /** A film's index is megabytes long, and a probe's small reads would take a round trip each. */
  private async readLarge(request: MediaRequest, from: number, end: number, { total }: Slice): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for (let start = from; start < end; start += chunks.at(-1)?.length ?? 0) {
      const { bytes } = await this.reader.slice(
        request,
        { start, end: Math.min(end, start + LARGEST_READ) },
        { total },
      );
      if (!bytes.length) throw cutShortError(request.url);
      chunks.push(bytes);
    }
    return Buffer.concat(chunks);
  }
}
