import { isDeepStrictEqual } from 'node:util';
import { TS_PACKET_BYTES } from '../../base/bytes/sniff';
import type { Mark, Scanner } from '../muxed/marks';
import { unwrap } from './mpeg-clock';
import { forEachPacket, type TsPacket } from './packets';
import { ProgramReader } from './program';
import { defaultStream, type ListedStream, timestampAt } from './tables';

const NULL_PID = 0x1fff;
const MAX_TABLE_PACKETS = 24;
const START_CODE = Buffer.from([0, 0, 1]);
/** A null packet, which any other reader skips. */
const SEAM = Buffer.from('\x47\x1f\xff\x10reeltake seam'.padEnd(TS_PACKET_BYTES, '\xff'), 'latin1');

/** Whether a frame's first packet holds parameter sets or a slice that decoding can start at. */
function opensKeyFrame(data: Buffer, codec: string): boolean {
  for (let at = data.indexOf(START_CODE); at >= 0; at = data.indexOf(START_CODE, at + 3)) {
    const first = data[at + 3] ?? 0;
    const type = codec === 'hevc' ? first >> 1 : first & 31;
    if (codec === 'avc' && (type === 5 || type === 7)) return true;
    if (codec === 'hevc' && ((type >= 16 && type <= 21) || type === 32)) return true;
  }
  return false;
}

/** Follows one video and one audio stream of the first program, as the demuxer does. */
export class TsScanner implements Scanner {
  damage?: string;
  readonly seam = SEAM;
  streams: ListedStream[] = [];
  private followed = new Map<number, ListedStream & { counter?: number }>();
  private hasUnlistedAudio = false;
  private rest: Buffer = Buffer.alloc(0);
  private offset = 0;
  private readonly program = new ProgramReader();
  /** The packets of the latest association table and map. */
  private tables: [Buffer[], Buffer[]] = [[], []];
  private prelude = Buffer.alloc(0);
  private lastSeconds?: number;
  private followsSeam = false;
  private losses = 0;

  get isAtBoundary(): boolean {
    return !this.rest.length;
  }

  get video(): Scanner['video'] {
    return this.streams.some(({ kind }) => kind === 'video') ? 'yes' : 'no';
  }

  get hasAudio(): boolean {
    return this.hasUnlistedAudio || this.streams.some(({ kind }) => kind === 'audio');
  }

  get warnings(): string[] {
    const others = this.streams.length - this.followed.size;
    return [
      this.losses && `The server's stream lacks packets in ${this.losses} of its frames, which may show as glitches.`,
      others && `The stream has ${this.streams.length} tracks, and only its first video and first audio are saved.`,
    ].filter((warning) => typeof warning === 'string');
  }

  push(chunk: Buffer): Mark[] {
    const bytes = this.rest.length ? Buffer.concat([this.rest, chunk]) : chunk;
    const marks: Mark[] = [];
    const at = this.damage
      ? 0
      : forEachPacket(bytes, (packet) => {
          const mark = this.readPacket(packet);
          if (mark) marks.push(mark);
        });
    if (at + TS_PACKET_BYTES <= bytes.length)
      this.damage ??= `has bytes that are not TS packets, at offset ${this.offset + at}`;
    this.offset += at;
    this.rest = this.damage ? SEAM : bytes.subarray(at);
    return marks;
  }

  /** For reading on at a later place in the same stream. */
  skipAhead(): void {
    this.rest = Buffer.alloc(0);
  }

  private readPacket(packet: TsPacket): Mark | undefined {
    const { bytes, at, to, pid, startsUnit, counter } = packet;
    if (pid === NULL_PID) this.followsSeam ||= bytes[at + 4] === SEAM[4] && SEAM.equals(bytes.subarray(at, to));
    if (!packet.hasPayload) return undefined;
    const stream = this.followed.get(pid);
    if (stream) {
      packet.refuseScrambling();
      // Joined segments start their counters anew with a frame, so only a skip inside a frame is a loss.
      const isSkip = ((counter - (stream.counter ?? counter)) & 15) > 1;
      if (isSkip && !startsUnit && !packet.isDiscontinuity) this.losses++;
      stream.counter = counter;
    }
    if (!stream && this.program.carries(pid)) return void this.readTable(packet);
    if (!startsUnit) return undefined;
    const { payload } = packet;
    if (stream) return this.markOf(stream, payload, this.offset + at, Boolean(packet.adaptation & 0x40));
    // ffmpeg lists AAC in an M2TS as private data, and then only the PES header shows that it is audio.
    if (this.prelude.length && payload.length > 4) this.hasUnlistedAudio ||= payload.readUInt32BE(0) >>> 5 === 14;
    return undefined;
  }

  private markOf({ kind, codec }: ListedStream, pes: Buffer, offset: number, isFlagged: boolean): Mark | undefined {
    const stamps = (pes[7] ?? 0) >> 6;
    const stampAt = stamps === 3 ? 14 : 9;
    if (stamps < 2 || pes.length < stampAt + 5 || pes.readUIntBE(0, 3) !== 1) return undefined;
    const stamp = timestampAt(pes, stampAt);
    const seconds = unwrap(stamp, this.lastSeconds ?? stamp);
    const isKey = kind === 'audio' || isFlagged || opensKeyFrame(pes.subarray(9 + pes.readUInt8(8)), codec);
    const { prelude, followsSeam } = this;
    this.lastSeconds = seconds;
    this.followsSeam = false;
    return { kind, offset, seconds, isKey, prelude, followsSeam };
  }

  private readTable(packet: TsPacket): void {
    const { bytes, at, to, pid, startsUnit } = packet;
    const slot = pid ? 1 : 0;
    if (startsUnit) this.tables[slot] = [];
    if (this.tables[slot].length < MAX_TABLE_PACKETS) this.tables[slot].push(Buffer.from(bytes.subarray(at, to)));
    const streams = this.program.push(packet);
    if (!streams?.length || (!this.followsSeam && isDeepStrictEqual(streams, this.streams))) return;
    this.streams = streams;
    this.prelude = Buffer.concat(this.tables.flat());
    const chosen = (['video', 'audio'] as const).flatMap((kind) => defaultStream(streams, kind) ?? []);
    this.followed = new Map(chosen.map((stream) => [stream.pid, { ...stream }]));
  }
}
