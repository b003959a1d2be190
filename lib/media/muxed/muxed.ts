import { type ByteSource, blocksOf, subSource } from '../../base/bytes/byte-source';
import { type Format, sniff, TS_PACKET_BYTES } from '../../base/bytes/sniff';
import { KIB, MIB } from '../../base/limits';
import { flvSeconds } from '../flv/facts';
import { FlvScanner } from '../flv/scanner';
import { withoutArrivalTimes } from '../ts/m2ts';
import { TsScanner } from '../ts/scanner';
import { firstStart, type Mark, type Scanner } from './marks';

/** Containers with no index, which few players open. They are saved as MP4. */
export type MuxedContainer = 'flv' | 'ts' | 'm2ts';

export const isMuxed = (format: Format | undefined): format is MuxedContainer =>
  format === 'flv' || format === 'ts' || format === 'm2ts';

/** An M2TS must first lose its arrival times. */
export const scannerFor = (container: MuxedContainer): Scanner =>
  container === 'flv' ? new FlvScanner() : new TsScanner();

/** As many whole packets as a probe's one read holds, even with arrival times. */
const STEP_BYTES = Math.floor((64 * KIB) / 192) * TS_PACKET_BYTES;

/** Whether these bytes open an FLV or a transport stream, as a live response may. */
export const mayBeEndless = (head: Buffer): boolean => /^(flv|ts)$/.test(sniff(head));

/** For `Reader.slice`: ends the read of a live response once it holds this much from a key frame on. */
export function holdsSeconds(seconds: number): (chunks: Buffer[]) => boolean {
  return (chunks) => {
    const bytes = Buffer.concat(chunks);
    const format = sniff(bytes);
    if (format !== 'flv' && format !== 'ts') return false;
    const scanner = scannerFor(format);
    const marks = scanner.push(bytes);
    const start = firstStart(marks, scanner);
    return marks.some((mark) => mark.kind === start?.kind && mark.seconds - start.seconds >= seconds);
  };
}

/** Reads on until there are frames, since a recording may begin anywhere between two tables. */
export async function scanOpening(source: ByteSource): Promise<{ scanner: TsScanner; marks: Mark[] }> {
  const scanner = new TsScanner();
  for await (const block of blocksOf(subSource(source, 0, Math.min(source.size, 2 * MIB)), STEP_BYTES)) {
    const marks = scanner.push(block);
    if (marks.length || scanner.damage) return { scanner, marks };
  }
  return { scanner, marks: [] };
}

async function tsSeconds(source: ByteSource): Promise<number | undefined> {
  const { scanner, marks } = await scanOpening(source);
  const end = source.size - (source.size % TS_PACKET_BYTES);
  // The last frame may be larger than one read.
  for (let bytes = STEP_BYTES; marks.length && bytes < MIB; bytes *= 4) {
    scanner.skipAhead();
    const tail = scanner.push(await source.read(Math.max(0, end - bytes), end));
    const lengths = ['video', 'audio'].flatMap((kind) => {
      const first = marks.find((mark) => mark.kind === kind);
      const [before, last = before] = tail.filter((mark) => mark.kind === kind).slice(-2);
      // An audio unit holds several frames, and the last unit fewer, so only video's last step is counted.
      const step = kind === 'video' && before && last ? last.seconds - before.seconds : 0;
      return first && last ? last.seconds + step - first.seconds : [];
    });
    if (lengths.length) return Math.max(0, ...lengths) || undefined;
  }
  return undefined;
}

/** The length by the first and last timestamps, from a read at each end. It is wrong where they jump in between. */
export function secondsByEnds(source: ByteSource, container: MuxedContainer): Promise<number | undefined> {
  if (container === 'flv') return flvSeconds(source);
  return tsSeconds(container === 'm2ts' ? withoutArrivalTimes(source) : source);
}
