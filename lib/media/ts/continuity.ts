import type { ByteSource } from '../../base/bytes/byte-source';
import { forEachPacket, packetBlocks, type TsPacket } from './packets';
import { ProgramReader } from './program';

/** Small enough to stay in the processor's cache. */
const BLOCK_PACKETS = 512;

/** One stream's continuity counter through a segment (ISO/IEC 13818-1, section 2.4.3.3). */
export interface Counter {
  first: number;
  last: number;
  /** What its first packet holds: the start of a unit, the rest of one, or a discontinuity indicator. */
  opening: 'unit' | 'rest' | 'restart';
}

export interface Continuity {
  /** Packets of audio or video are missing or flagged as wrong, or there are bytes that may have been some. */
  hasLoss: boolean;
  isCut: boolean;
  /** By PID, for audio and video. */
  counters: Map<number, Counter>;
}

interface Followed extends Counter {
  hasLoss: boolean;
  hasUnits: boolean;
  mayRestart: boolean;
  /** How many association tables had come by its last packet. */
  tables: number;
}

/** Reads all of a segment, and tells whether it lacks packets. */
export async function checkContinuity(source: ByteSource): Promise<Continuity> {
  const found = { hasLoss: false, isCut: false };
  const program = new ProgramReader();
  const streams = new Map<number, Followed>();
  const listed = new Set<number>();
  let tables = 0;
  let tablesAtJoin = 0;

  function readPacket(packet: TsPacket): void {
    const { pid, counter, startsUnit, from, isDiscontinuity: isFlagged } = packet;
    let stream = streams.get(pid);
    if (stream && isFlagged) stream.mayRestart = true;
    if (!(packet.flags & 0x10)) return;
    if (!stream) {
      const opening = isFlagged ? 'restart' : startsUnit ? 'unit' : 'rest';
      stream = { first: counter, last: counter, opening, hasLoss: false, hasUnits: false, mayRestart: true, tables };
      streams.set(pid, stream);
    }
    const step = (counter - stream.last) & 15;
    if (pid === 0) tablesAtJoin = step > 1 ? tables + 1 : tablesAtJoin;
    if (pid === 0) tables++;
    // Segments that were joined into one each open with tables, and may count anew from there.
    const isJoin = startsUnit && stream.tables < tables && (counter <= 1 || stream.tables < tablesAtJoin);
    if (packet.hasError || (step > 1 && !stream.mayRestart && !isJoin)) stream.hasLoss = true;
    stream.last = counter;
    stream.tables = tables;
    stream.mayRestart = false;
    if (program.carries(pid)) {
      for (const one of program.push(packet) ?? []) listed.add(one.pid);
    } else if (startsUnit && from + 4 <= packet.to) {
      const id = packet.bytes.readUInt32BE(from);
      stream.hasUnits ||= id >= 0x1c0 && id <= 0x1ef;
    }
  }

  const blocks = packetBlocks(source, BLOCK_PACKETS, (stray) => {
    found.hasLoss ||= stray === 'garbage';
    found.isCut ||= stray === 'cut';
  });
  for await (const block of blocks) forEachPacket(block, readPacket);
  // The tables may be in an init segment, and then a stream is known by its units.
  const media = [...streams].filter(([pid, { hasUnits }]) => (listed.size ? listed.has(pid) : hasUnits));
  return { ...found, hasLoss: found.hasLoss || media.some(([, { hasLoss }]) => hasLoss), counters: new Map(media) };
}
