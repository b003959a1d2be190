import type { TsPacket } from './packets';
import { type ListedStream, programMapPid, streamsIn } from './tables';

const PROGRAM_MAP_ID = 2;

/** Follows the tables of a transport stream's first program. A table may span packets. */
export class ProgramReader {
  private mapPid?: number;
  private readonly partial = new Map<number, Buffer>();

  carries(pid: number): boolean {
    return pid === 0 || pid === this.mapPid;
  }

  /** Takes one packet. Returns the program's streams when that completes its map. */
  push({ pid, payload, startsUnit }: TsPacket): ListedStream[] | undefined {
    if (!startsUnit) return this.gather(pid, payload);
    // The pointer skips the end of the section before.
    const start = 1 + (payload[0] ?? 0);
    const ended = this.gather(pid, payload.subarray(1, start));
    this.partial.set(pid, Buffer.alloc(0));
    return this.gather(pid, payload.subarray(start)) ?? ended;
  }

  private gather(pid: number, added: Buffer): ListedStream[] | undefined {
    const held = this.partial.get(pid);
    if (!held) return undefined;
    const section = Buffer.concat([held, added]);
    this.partial.set(pid, section);
    if (section.length < 3 || section.length < 3 + (section.readUInt16BE(1) & 0xfff)) return undefined;
    this.partial.delete(pid);
    if (pid === 0) this.mapPid = programMapPid(section) ?? this.mapPid;
    return pid && section[0] === PROGRAM_MAP_ID ? streamsIn(section) : undefined;
  }
}
