import type { ByteSource } from '../../base/bytes/byte-source';
import { type Box, boxContent, boxesIn, findBox } from './boxes';

/** Where a sample's bytes are, and its time in the track's ticks. */
export interface Sample {
  start: number;
  size: number;
  time: number;
  duration: number;
}

export interface SampleDefaults {
  duration: number;
  size: number;
}

/** Reads a box as 32-bit words, and zeros past its end. */
class Words {
  private readonly bytes: Buffer;
  private at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get hasMore(): boolean {
    return this.at + 4 <= this.bytes.length;
  }

  next(): number {
    const word = this.hasMore ? this.bytes.readUInt32BE(this.at) : 0;
    this.at += 4;
    return word;
  }

  long(): number {
    return this.next() * 2 ** 32 + this.next();
  }
}

export async function wordsOf(source: ByteSource, box: Box | undefined, skipped = 0): Promise<Words> {
  return new Words(box ? await source.read(box.body + 4 * skipped, Math.min(box.end, source.size)) : Buffer.alloc(0));
}

/** ISO/IEC 14496-12, sections 8.8.7 and 8.8.8. */
async function* fragmentSamples(source: ByteSource, moof: Box, movie: SampleDefaults): AsyncGenerator<Sample> {
  const traf = await findBox(source, 'traf', moof);
  if (!traf) return;
  const header = await wordsOf(source, await findBox(source, 'tfhd', traf));
  const flags = header.next();
  header.next();
  // A stated base counts from the start of a file that we may hold only a range of, so the next mdat is used instead.
  const hasBase = flags & 1;
  if (hasBase) header.long();
  if (flags & 2) header.next();
  const defaults = {
    duration: flags & 8 ? header.next() : movie.duration,
    size: flags & 16 ? header.next() : movie.size,
  };
  const clock = await wordsOf(source, await findBox(source, 'tfdt', traf));
  let time = clock.next() >>> 24 ? clock.long() : clock.next();
  let start = moof.end + 8;
  for await (const box of boxesIn(source, traf.body, traf.end)) {
    if (box.type !== 'trun') continue;
    const run = await wordsOf(source, box);
    const fields = run.next();
    const count = run.next();
    const offset = fields & 1 ? run.next() | 0 : undefined;
    if (offset !== undefined && !hasBase) start = moof.start + offset;
    if (fields & 4) run.next();
    for (let left = count; left && start >= 0 && start <= source.size; left--) {
      if (fields & 0xf00 ? !run.hasMore : !defaults.size) break;
      const duration = fields & 0x100 ? run.next() : defaults.duration;
      const size = fields & 0x200 ? run.next() : defaults.size;
      if (fields & 0x400) run.next();
      yield { start, size, time: time + (fields & 0x800 ? run.next() | 0 : 0), duration };
      start += size;
      time += duration;
    }
  }
}

/** `most` bounds what a damaged table can claim. */
export async function* tableSamples(source: ByteSource, table: Box, most = source.size): AsyncGenerator<Sample> {
  const words = async (type: string, skipped: number): Promise<Words> =>
    wordsOf(source, await findBox(source, type, table), skipped);
  const [times, runs, sizes] = [await words('stts', 2), await words('stsc', 2), await words('stsz', 1)];
  const isLong = Boolean(await findBox(source, 'co64', table));
  const offsets = await words(isLong ? 'co64' : 'stco', 2);
  const fixedSize = sizes.next();
  let left = Math.min(sizes.next(), most);
  let [time, duration, repeats, perChunk, nextRun] = [0, 0, 0, 0, runs.next()];
  for (let chunk = 1; offsets.hasMore; chunk++) {
    if (chunk === nextRun) [perChunk, , nextRun] = [runs.next(), runs.next(), runs.next()];
    let start = isLong ? offsets.long() : offsets.next();
    for (let index = 0; index < perChunk && left; index++, left--, repeats--) {
      if (repeats <= 0) [repeats, duration] = [times.next(), times.next()];
      const size = fixedSize || sizes.next();
      yield { start, size, time, duration };
      start += size;
      time += duration;
    }
  }
}

/** The ticks in a second, from a movie or media header. */
export async function timescaleOf(source: ByteSource, box: Box | undefined): Promise<number> {
  const header = await boxContent(source, box, 24);
  return header.readUInt32BE(header[0] === 1 ? 20 : 12);
}

/** The first track's ticks a second, sample entry type and fragment defaults. Undefined with no movie header. */
export async function firstTrackIn(
  source: ByteSource,
): Promise<{ timescale: number; codec: string; defaults: SampleDefaults } | undefined> {
  const media = await findBox(source, 'moov/trak/mdia');
  if (!media) return undefined;
  const entry = await boxContent(source, await findBox(source, 'minf/stbl/stsd', media), 16);
  const defaults = await wordsOf(source, await findBox(source, 'moov/mvex/trex'), 3);
  return {
    timescale: await timescaleOf(source, await findBox(source, 'mdhd', media)),
    codec: entry.toString('latin1', 12),
    defaults: { duration: defaults.next(), size: defaults.next() },
  };
}

/** The first track's samples, from sample tables and fragments. For subtitle tracks, which the library does not read. */
export async function* samplesIn(source: ByteSource, defaults: SampleDefaults): AsyncGenerator<Sample> {
  for await (const box of boxesIn(source)) {
    const table = box.type === 'moov' && (await findBox(source, 'trak/mdia/minf/stbl', box));
    if (table) yield* tableSamples(source, table);
    if (box.type === 'moof') yield* fragmentSamples(source, box, defaults);
  }
}
