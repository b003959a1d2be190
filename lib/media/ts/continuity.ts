import type { ByteSource } from '../../base/bytes/byte-source';
import { TS_PACKET_BYTES } from '../../base/bytes/sniff';
import { packetBlocks } from './packets';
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

  function readPacket(bytes: Buffer, at: number): void {
    const second = bytes[at + 1] ?? 0;
    const flags = bytes[at + 3] ?? 0;
    const pid = ((second & 0x1f) << 8) | (bytes[at + 2] ?? 0);
    const adaptationBytes = flags & 0x20 ? 1 + (bytes[at + 4] ?? 0) : 0;
    const isFlagged = adaptationBytes > 1 && (bytes[at + 5] ?? 0) >= 0x80;
    let stream = streams.get(pid);
    if (stream && isFlagged) stream.mayRestart = true;
    if (!(flags & 0x10)) return;
    const counter = flags & 15;
    const startsUnit = Boolean(second & 0x40);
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
    if (second & 0x80 || (step > 1 && !stream.mayRestart && !isJoin)) stream.hasLoss = true;
    stream.last = counter;
    stream.tables = tables;
    stream.mayRestart = false;
    const from = at + 4 + adaptationBytes;
    if (program.carries(pid)) {
      const payload = bytes.subarray(from, at + TS_PACKET_BYTES);
      for (const one of program.push(pid, payload, startsUnit) ?? []) listed.add(one.pid);
    } else if (startsUnit && from + 4 <= at + TS_PACKET_BYTES) {
      const id = bytes.readUInt32BE(from);
      stream.hasUnits ||= id >= 0x1c0 && id <= 0x1ef;
    }
  }

  const blocks = packetBlocks(source, BLOCK_PACKETS, (stray) => {
    found.hasLoss ||= stray === 'garbage';
    found.isCut ||= stray === 'cut';
  });
  for await (const block of blocks) for (let at = 0; at < block.length; at += TS_PACKET_BYTES) readPacket(block, at);
  // The tables may be in an init segment, and then a stream is known by its units.
  const media = [...streams].filter(([pid, { hasUnits }]) => (listed.size ? listed.has(pid) : hasUnits));
  return { ...found, hasLoss: found.hasLoss || media.some(([, { hasLoss }]) => hasLoss), counters: new Map(media) };
}
