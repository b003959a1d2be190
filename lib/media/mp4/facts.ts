import { type ByteSource, prefixedSource } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import { drmSystems } from '../drm';
import type { MediaFacts } from '../facts';
import { type Box, boxContent, boxesIn, findBox } from './boxes';

export const FILE_TYPE = Buffer.from('\0\0\0\x10ftypisom\0\0\0\0', 'latin1');
const MATRIX_BYTES = 36;

function timeField(content: Buffer, shortAt: number, longAt: number): number {
  return content[0] === 1 ? Number(content.readBigUInt64BE(longAt)) : content.readUInt32BE(shortAt);
}

async function movieSeconds(source: ByteSource, moov: Box, extend: Box | undefined): Promise<number | undefined> {
  const header = await boxContent(source, await findBox(source, 'mvhd', moov), 32);
  const timescale = header.readUInt32BE(header[0] === 1 ? 20 : 12);
  const ticks = extend
    ? timeField(await boxContent(source, await findBox(source, 'mehd', extend), 12), 4, 4)
    : timeField(header, 16, 24);
  return timescale && ticks && ticks !== 0xffffffff ? ticks / timescale : undefined;
}

/** By the first runs of the table of frame times. A fragmented file has none. */
async function frameRate(source: ByteSource, trak: Box): Promise<number | undefined> {
  const header = await boxContent(source, await findBox(source, 'mdia/mdhd', trak), 24);
  const table = await boxContent(source, await findBox(source, 'mdia/minf/stbl/stts', trak), 8 + 8 * 32);
  let [frames, ticks] = [0, 0];
  for (let at = 8; at < table.length; at += 8) {
    frames += table.readUInt32BE(at);
    ticks += table.readUInt32BE(at) * table.readUInt32BE(at + 4);
  }
  return ticks ? Math.round((100 * frames * header.readUInt32BE(header[0] === 1 ? 20 : 12)) / ticks) / 100 : undefined;
}

async function addTrack(source: ByteSource, trak: Box, facts: MediaFacts): Promise<boolean> {
  const handler = (await boxContent(source, await findBox(source, 'mdia/hdlr', trak), 12)).toString('latin1', 8, 12);
  const description = await boxContent(source, await findBox(source, 'mdia/minf/stbl/stsd', trak), 44);
  const codec = description.toString('latin1', 12, 16);
  if (handler === 'soun' && !facts.hasAudio) Object.assign(facts, { hasAudio: true, audioCodec: codec });
  if (handler === 'vide' && !facts.hasVideo) {
    Object.assign(facts, {
      hasVideo: true,
      videoCodec: codec,
      fps: await frameRate(source, trak),
      width: description.readUInt16BE(40),
      height: description.readUInt16BE(42),
    });
  }
  return /^(enc[va]|drm[si])$/.test(codec);
}

/** Reads only the few small boxes it needs, so a probe of a long film costs a few requests. */
export async function mp4Facts(source: ByteSource): Promise<MediaFacts | undefined> {
  const moov = await findBox(source, 'moov');
  if (!moov || moov.end > source.size) return undefined;
  const facts: MediaFacts = { container: 'mp4', hasVideo: false, hasAudio: false };
  const systemIds: string[] = [];
  let isEncrypted = false;
  let extend: Box | undefined;
  for await (const box of boxesIn(source, moov.body, moov.end)) {
    if (box.type === 'trak' && (await addTrack(source, box, facts))) isEncrypted = true;
    if (box.type === 'pssh') systemIds.push((await boxContent(source, box, 20)).toString('hex', 4));
    if (box.type === 'mvex') extend = box;
  }
  facts.durationSeconds = await movieSeconds(source, moov, extend);
  if (isEncrypted) facts.drm = drmSystems(systemIds, 'Common Encryption');
  if (extend) Object.assign(facts, { fragmented: true, empty: !(await findBox(source, 'mdat')) });
  return facts;
}

/** The matrix in the first video track's header, which turns or mirrors the picture. */
export async function videoMatrix(source: ByteSource): Promise<Buffer | undefined> {
  const moov = await findBox(source, 'moov');
  if (!moov) return undefined;
  for await (const trak of boxesIn(source, moov.body, moov.end)) {
    if (trak.type !== 'trak') continue;
    const handler = await boxContent(source, await findBox(source, 'mdia/hdlr', trak), 12);
    if (handler.toString('latin1', 8) !== 'vide') continue;
    const header = await boxContent(source, await findBox(source, 'tkhd', trak), 88);
    const at = header[0] === 1 ? 52 : 40;
    const matrix = header.subarray(at, at + MATRIX_BYTES);
    return matrix.some(Boolean) ? matrix : undefined;
  }
  return undefined;
}

/** Gives an init segment that opens with its movie box the `ftyp` that the library insists on. */
export async function withFileType(source: ByteSource): Promise<ByteSource> {
  const opensWithMovie = (await source.read(4, 8)).toString('latin1') === 'moov';
  return opensWithMovie && (await findBox(source, 'moov/mvex')) ? prefixedSource(FILE_TYPE, source) : source;
}

export interface Mp4Index {
  seconds: number;
  /** The byte at which the indexed media ends. */
  end: number;
  /** The media time of the first entry. */
  firstSeconds: number;
  entries: { start: number; end: number; seconds: number; isIndex: boolean }[];
}

/** What a fragmented file's index says. */
export async function mp4Index(source: ByteSource): Promise<Mp4Index | undefined> {
  for await (const box of boxesIn(source)) {
    if (box.type === 'moof') return undefined;
    if (box.type !== 'sidx') continue;
    const index = await boxContent(source, box, Math.max(32, Math.min(box.end - box.body, MIB)));
    const clock = index.readUInt32BE(8) || 1;
    const firstSeconds = timeField(index, 12, 12) / clock;
    const found: Mp4Index = { seconds: 0, end: box.end + timeField(index, 16, 20), firstSeconds, entries: [] };
    for (let at = index[0] === 1 ? 32 : 24; at + 12 <= index.length; at += 12) {
      const [start, seconds] = [found.end, index.readUInt32BE(at + 4) / clock];
      found.end += index.readUInt32BE(at) & 0x7fffffff;
      found.seconds += seconds;
      found.entries.push({ start, end: found.end, seconds, isIndex: index.readInt32BE(at) < 0 });
    }
    return found;
  }
  return undefined;
}

/** Where a track's last chunk ends, by its sample tables. */
async function trackEnd(source: ByteSource, trak: Box): Promise<number> {
  const table = await findBox(source, 'mdia/minf/stbl', trak);
  if (!table) return 0;
  const lastBytes = async (type: string, bytes: number, headerBytes: number): Promise<Buffer | undefined> => {
    const box = await findBox(source, type, table);
    return box && box.end <= source.size && box.end - bytes >= box.body + headerBytes
      ? source.read(box.end - bytes, box.end)
      : undefined;
  };
  const offset =
    (await lastBytes('stco', 4, 8))?.readUInt32BE() ?? Number((await lastBytes('co64', 8, 8))?.readBigUInt64BE() ?? 0);
  const samples = (await lastBytes('stsc', 12, 8))?.readUInt32BE(4) ?? 0;
  const sizes = (await lastBytes('stsz', 4 * samples, 12)) ?? Buffer.alloc(0);
  let end = offset;
  for (let at = 0; at < sizes.length; at += 4) end += sizes.readUInt32BE(at);
  return end;
}

/** What is wrong with the structure of a file or a segment, if anything. */
export async function mp4Damage(source: ByteSource): Promise<string | undefined> {
  let last: Box | undefined;
  let moov: Box | undefined;
  let hasData = false;
  for await (const box of boxesIn(source)) {
    if (box.end > source.size) return `ends inside its ${box.type} box`;
    if (last?.type === 'moof' && box.type === 'moof') return 'has a fragment with no data';
    if (box.type === 'moov') moov = box;
    hasData ||= box.type === 'mdat';
    last = box;
  }
  if (last?.type === 'moof' || !(hasData || moov)) return 'ends before its media data';
  const isFragmented = !moov || (await findBox(source, 'mvex', moov));
  // Cameras append data after the last box. That is allowed in a plain file, whose sample tables say where the media ends.
  if (isFragmented && last?.end !== source.size) return 'holds bytes that are not MP4 boxes';
  if (isFragmented)
    return hasData && ((await mp4Index(source))?.end ?? 0) > source.size && moov
      ? 'is shorter than its index'
      : undefined;
  for await (const box of boxesIn(source, moov?.body, moov?.end)) {
    if (box.type === 'trak' && (await trackEnd(source, box)) > source.size) return 'is shorter than its sample tables';
  }
  return hasData ? undefined : 'has no media data';
}
