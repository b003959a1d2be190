import type { ByteSource } from '../../base/bytes/byte-source';
import { TS_PACKET_BYTES } from '../../base/bytes/sniff';
import type { AudioFrameReader } from '../audio/frames';
import type { AudioPicker } from '../audio/inner-audio';
import { describeUnits, isSps, leadingBytes, lengthPrefixed, splitAnnexB } from '../codecs/nal-units';
import type { FeedSegment } from '../remux/feed';
import { type Batch, CannotRemuxError, type Packet, type TrackFormat, unwrap } from '../remux/packets';
import { FramePace } from '../remux/timing/frame-pace';
import { packetBlocks } from './packets';
import { isReadableCodec } from './tables';
import { type Pes, TransportStream } from './transport-stream';
import { describeVideo } from './video-format';

const BLOCK_PACKETS = 22_000;
const MAX_SETS = 64;

interface Frame {
  segment: FeedSegment;
  codec: string;
  parts: Buffer[];
  pts: number;
  dts: number;
  mayFollowStill: boolean;
}

/**
 * H.264, HEVC and their audio from a run of TS segments. Unlike the library's reader it carries frames across
 * segment boundaries and keeps every frame where timestamps restart, and it is several times faster.
 */
export class TsDemuxer {
  private readonly stream: TransportStream<FeedSegment>;
  private readonly audio: AudioFrameReader;
  /** The format, and the sequence parameter sets that it was made from. */
  private video?: { format: TrackFormat; sps: Buffer };
  /** The parameter sets since the latest SPS. */
  private sets: Buffer[] = [];
  private hasKeyFrame = false;
  private frame?: Frame;
  private readonly pace = new FramePace();
  private lastTime?: number;
  private output = new Map<FeedSegment, Packet[]>();

  constructor(audio: AudioFrameReader, pickAudio: AudioPicker) {
    this.audio = audio;
    this.stream = new TransportStream(pickAudio);
  }

  async *read(source: ByteSource, segment: FeedSegment): AsyncGenerator<Batch> {
    // One batch for each block, even where padding cuts the block into many runs of packets.
    let bytes = 0;
    for await (const block of packetBlocks(source, BLOCK_PACKETS)) {
      await this.take(this.stream.push(block, segment));
      bytes += block.length;
      if (bytes < BLOCK_PACKETS * TS_PACKET_BYTES) continue;
      bytes = 0;
      yield* this.drain();
    }
    // A one-frame segment: the first batch must show that there is video.
    if (!this.video && this.stream.streams.video) await this.finishUnits();
    yield* this.drain();
  }

  async *flush(): AsyncGenerator<Batch> {
    await this.finishUnits();
    if (this.hasKeyFrame && !this.video) throw new CannotRemuxError('its video has no parameter sets');
    yield* this.drain();
  }

  private async finishUnits(): Promise<void> {
    await this.take(this.stream.flush());
    await this.finishFrame();
  }

  private drain(): Batch[] {
    const batches = [...this.output].map(([segment, packets]) => ({ segment, packets }));
    this.output = new Map();
    return batches.sort((a, b) => a.segment.index - b.segment.index);
  }

  private emit(segment: FeedSegment, packet: Packet): void {
    const packets = this.output.get(segment);
    if (packets) packets.push(packet);
    else this.output.set(segment, [packet]);
  }

  private async take(units: Pes<FeedSegment>[]): Promise<void> {
    for (const { kind, codec, data, followsOn, tag: segment, ...stamps } of units) {
      if (!isReadableCodec(codec)) throw new CannotRemuxError(`it holds ${codec}`);
      const pts = stamps.pts === undefined ? undefined : unwrap(stamps.pts, this.lastTime ?? stamps.pts);
      this.lastTime = pts ?? this.lastTime;
      if (kind === 'audio') {
        for (const packet of this.audio.read(data, pts)) this.emit(segment, packet);
        continue;
      }
      const continues = pts === undefined || (pts === this.frame?.pts && segment === this.frame.segment);
      const leading = continues ? data.length : leadingBytes(data);
      if (leading) this.frame?.parts.push(data.subarray(0, leading));
      if (pts === undefined || leading === data.length) continue;
      const next = {
        segment,
        codec,
        parts: [data.subarray(leading)],
        pts,
        dts: unwrap(stamps.dts ?? pts, pts),
        mayFollowStill: followsOn || this.pace.variedIn(this.frame?.segment),
      };
      await this.finishFrame(next);
    }
  }

  private async finishFrame(next?: Frame): Promise<void> {
    const { frame } = this;
    this.frame = next;
    if (!frame) return;
    if (next?.segment === frame.segment) this.pace.note(next.dts - frame.dts, frame.segment);
    const bytes = (frame.parts.length === 1 && frame.parts[0]) || Buffer.concat(frame.parts);
    const units = splitAnnexB(bytes);
    const { codec } = frame;
    const { pictures, sets, ...entry } = describeUnits(units, codec);
    // Two are the fields of an interlaced frame. More would have no timestamps of their own.
    if (pictures > 2) throw new CannotRemuxError('it packs several frames under one timestamp');
    if (!pictures) return void next?.parts.unshift(bytes);
    if (sets.some((set) => isSps(set, codec))) this.sets = [];
    if (this.sets.length < MAX_SETS) this.sets.push(...sets.map((set) => Buffer.from(set)));
    const isKey = entry.isKey || (!this.video && entry.isRecoveryPoint);
    if (isKey) await this.describe(units, sets, codec);
    // Nothing before the first key frame can be decoded.
    if (!this.video) return;
    const { segment, pts: timestamp, mayFollowStill } = frame;
    const { format } = this.video;
    const data = lengthPrefixed(units);
    this.emit(segment, { format, data, timestamp, duration: this.pace.frameSeconds, isKey, mayFollowStill });
  }

  /** A key frame under another SPS starts a new format, whether or not the manifest marks a discontinuity. */
  private async describe(units: Buffer[], own: Buffer[], codec: string): Promise<void> {
    this.hasKeyFrame = true;
    const sps = Buffer.concat(this.sets.filter((set) => isSps(set, codec)));
    if (!sps.length || this.video?.sps.equals(sps)) return;
    const format = await describeVideo([...this.sets, ...units.filter((unit) => !own.includes(unit))], codec);
    this.video = { format, sps };
  }
}
