import type { AudioPicker } from '../audio/inner-audio';
import { CannotRemuxError, type MediaKind } from '../remux/packets';
import { forEachPacket } from './packets';
import { ProgramReader } from './program';
import { defaultStream, type ListedStream, timestampAt } from './tables';

/** One packetised elementary stream unit (ISO/IEC 13818-1), with its header read. */
export interface Pes<Tag> {
  kind: MediaKind;
  codec: string;
  data: Buffer;
  pts?: number;
  dts?: number;
  /** The unit before was ended, not cut, and no packet is missing between them. */
  followsOn: boolean;
  /** What was passed to `push` with its first byte. */
  tag: Tag;
}

interface Stream<Tag> {
  pid: number;
  codec: string;
  /** Payload is gathered straight into this, so that a unit costs no allocation for each packet. */
  arena: Buffer;
  start: number;
  end: number;
  tag?: Tag;
  followsOn?: boolean;
  /** The last packet's fourth byte, which holds its counter. */
  lastFlags?: number;
  lastPayloadBytes?: number;
  /** Its counter has been seen to move. */
  counts?: boolean;
}

const ARENA_BYTES = 256 * 1024;
const LARGEST_UNIT = 64 * 1024 * 1024;

/** A unit's last packet is filled up by an adaptation field, and packets are counted modulo 16. */
function followsOn(lastFlags: number, flags: number): boolean {
  return Boolean(lastFlags & 0x20) && ((flags - lastFlags) & 15) === 1;
}

/** A packet may be sent twice under one count. Some muxers never count, and theirs differ or repeat within a frame. */
function isDuplicate<Tag>({ arena, start, end, lastPayloadBytes, counts }: Stream<Tag>, payload: Buffer): boolean {
  const mayRepeat = counts || end - start === payload.length;
  return mayRepeat && lastPayloadBytes === payload.length && payload.equals(arena.subarray(end - payload.length, end));
}

/** Reads a transport stream as one run of bytes, so that a unit may cross segments. Takes one stream of each kind. */
export class TransportStream<Tag> {
  readonly streams: Partial<Record<MediaKind, Stream<Tag>>> = {};
  private readonly program = new ProgramReader();
  private readonly pickAudio?: AudioPicker;
  private units: Pes<Tag>[] = [];

  constructor(pickAudio?: AudioPicker) {
    this.pickAudio = pickAudio;
  }

  /** `bytes` is a whole number of packets. Returns the units that they complete. */
  push(bytes: Buffer, tag: Tag): Pes<Tag>[] {
    const { streams } = this;
    const view = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    let staged: Stream<Tag> | undefined;
    let shift = 0;
    forEachPacket(bytes, (packet) => {
      const { at, from, to, pid, flags } = packet;
      if (!packet.hasPayload) return;
      const kind = pid === streams.video?.pid ? 'video' : pid === streams.audio?.pid ? 'audio' : undefined;
      const stream = kind && streams[kind];
      if (kind && stream) {
        packet.refuseScrambling();
        if (flags === stream.lastFlags && isDuplicate(stream, packet.payload)) return;
        if (packet.startsUnit) {
          this.finishUnit(kind);
          stream.tag = tag;
          stream.followsOn = followsOn(stream.lastFlags ?? 0, flags);
        }
        stream.counts ||= Boolean((flags ^ (stream.lastFlags ?? flags)) & 15);
        stream.lastFlags = flags;
        if (stream.tag === undefined) return;
        if (kind === 'video') {
          // Most packets are video's, and a view of each costs more than one copy of all that is closed up in place.
          if (staged !== stream) [staged, shift] = [stream, this.append(stream, view.subarray(at)) - at];
          stream.arena.copyWithin(stream.end, from + shift, to + shift);
        } else this.append(stream, view.subarray(from, to));
        stream.end += to - from;
        stream.lastPayloadBytes = to - from;
      } else if (this.program.carries(pid)) {
        const listed = this.program.push(packet);
        if (listed) this.follow(listed);
      }
    });
    return this.units.splice(0);
  }

  flush(): Pes<Tag>[] {
    this.finishUnit('video');
    this.finishUnit('audio');
    return this.units.splice(0);
  }

  /** Copies bytes to the end of the open unit, which does not count them yet. Returns where they lie. */
  private append(stream: Stream<Tag>, bytes: Uint8Array): number {
    if (stream.end + bytes.length > stream.arena.length) this.grow(stream, bytes.length);
    stream.arena.set(bytes, stream.end);
    return stream.end;
  }

  private grow(stream: Stream<Tag>, addedBytes: number): void {
    const length = stream.end - stream.start;
    if (length > LARGEST_UNIT) throw new CannotRemuxError('a frame is larger than 64 MB');
    const arena = Buffer.allocUnsafe(Math.max(ARENA_BYTES, length * 2 + addedBytes));
    stream.arena.copy(arena, 0, stream.start, stream.end);
    Object.assign(stream, { arena, start: 0, end: length });
  }

  private finishUnit(kind: MediaKind): void {
    const stream = this.streams[kind];
    if (stream?.tag === undefined) return;
    const { tag, followsOn = false } = stream;
    const bytes = stream.arena.subarray(stream.start, stream.end);
    stream.start = stream.end;
    stream.tag = undefined;
    const headerBytes = 9 + (bytes[8] ?? 0);
    if (bytes.length < headerBytes || bytes.readUIntBE(0, 3) !== 1) return;
    const stamps = (bytes[7] ?? 0) >> 6;
    const pts = stamps & 2 && headerBytes >= 14 ? timestampAt(bytes, 9) : undefined;
    const dts = stamps === 3 && headerBytes >= 19 ? timestampAt(bytes, 14) : pts;
    // Some muxers let the 16-bit length of a large video frame overflow, so only audio's is believed.
    const stated = kind === 'audio' ? bytes.readUInt16BE(4) : 0;
    this.units.push({
      kind,
      codec: stream.codec,
      data: bytes.subarray(headerBytes, stated ? 6 + stated : undefined),
      pts,
      dts,
      followsOn,
      tag,
    });
  }

  private follow(listed: ListedStream[]): void {
    const audio = this.pickAudio?.(listed.filter(({ kind }) => kind === 'audio')) ?? defaultStream(listed, 'audio');
    for (const { kind, codec, pid } of [defaultStream(listed, 'video') ?? [], audio ?? []].flat()) {
      const stream = this.streams[kind];
      if (stream?.codec === codec && stream.pid === pid) continue;
      this.finishUnit(kind);
      this.streams[kind] = { pid, codec, arena: Buffer.alloc(0), start: 0, end: 0 };
      // The other kind may have had this PID.
      const other = kind === 'video' ? 'audio' : 'video';
      if (this.streams[other]?.pid !== pid) continue;
      this.finishUnit(other);
      this.streams[other] = undefined;
    }
  }
}
