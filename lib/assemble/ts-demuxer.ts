import { type ByteSource, blocksOf } from '../media/byte-source';
import { byLibrary, openInput } from '../media/mediabunny';
import { TS_PACKET_BYTES } from '../media/sniff';
import type { Segment } from '../plan/types';
import { AdtsReader } from './adts';
import { FramePace } from './frame-pace';
import { formatOf } from './library-demuxer';
import { oneFrameMp4 } from './mp4/describe';
import { describeUnits, leadingBytes, lengthPrefixed, splitAnnexB } from './nal-units';
import { type Batch, CannotRemuxError, type Packet, type TrackFormat, unwrap } from './packets';
import { type Pes, TransportStream } from './transport-stream';

const BLOCK_BYTES = TS_PACKET_BYTES * 22_000;

interface Frame {
  segment: Segment;
  parts: Buffer[];
  pts: number;
  dts: number;
  mayFollowStill: boolean;
}

async function withVideoFormat(source: ByteSource): Promise<TrackFormat> {
  const input = openInput(source);
  try {
    const [track] = await byLibrary(() => input.getVideoTracks());
    if (!track) throw new CannotRemuxError('its video has no parameter sets');
    return await formatOf(track);
  } finally {
    input.dispose();
  }
}

/** Has the library build the avcC or hvcC record, by muxing one key frame and reading it back. */
async function describeVideo(source: ByteSource, keyFrame: Buffer): Promise<TrackFormat> {
  return withVideoFormat(await oneFrameMp4(await withVideoFormat(source), keyFrame));
}

/** Whether a segment holds only what TsDemuxer reads. Throws if it holds what nothing here reads. */
export async function isCommonTs(source: ByteSource): Promise<boolean> {
  const stream = new TransportStream<true>();
  stream.push(await source.read(0, TS_PACKET_BYTES * 200), true);
  const codecs = Object.values(stream.streams).map(({ codec }) => codec);
  const unknown = codecs.find((codec) => !/^(avc|hevc|aac|mp3|e?ac3)$/.test(codec));
  if (unknown) throw new CannotRemuxError(`it holds ${unknown}`);
  return codecs.every((codec) => /^(avc|hevc|aac)$/.test(codec));
}

/**
 * H.264, HEVC and AAC from a run of TS segments. Unlike the library's reader it carries frames across
 * segment boundaries and keeps every frame where timestamps restart, and it is several times faster.
 */
export class TsDemuxer {
  private readonly stream = new TransportStream<Segment>();
  private readonly audio = new AdtsReader();
  private videoFormat?: TrackFormat;
  private source?: ByteSource;
  private frame?: Frame;
  private readonly pace = new FramePace();
  private lastTime?: number;
  private output = new Map<Segment, Packet[]>();

  async *read(source: ByteSource, segment: Segment): AsyncGenerator<Batch> {
    this.source = source;
    for await (const block of blocksOf(source, BLOCK_BYTES)) {
      await this.take(this.stream.push(block, segment));
      yield* this.drain();
    }
    // A one-frame segment: its picture must be described while the segment is still open.
    if (!this.videoFormat && this.stream.streams.video) yield* this.flush();
  }

  async *flush(): AsyncGenerator<Batch> {
    await this.take(this.stream.flush());
    await this.finishFrame();
    yield* this.drain();
  }

  private drain(): Batch[] {
    const batches = [...this.output].map(([segment, packets]) => ({ segment, packets }));
    this.output = new Map();
    return batches.sort((a, b) => a.segment.index - b.segment.index);
  }

  private emit(segment: Segment, packet: Packet): void {
    const packets = this.output.get(segment);
    if (packets) packets.push(packet);
    else this.output.set(segment, [packet]);
  }

  private async take(units: Pes<Segment>[]): Promise<void> {
    for (const { kind, data, followsOn, tag: segment, ...stamps } of units) {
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
    const { pictures, isKey } = describeUnits(units, this.stream.streams.video?.codec ?? '');
    // Two are the fields of an interlaced frame. More would have no timestamps of their own.
    if (pictures > 2) throw new CannotRemuxError('it packs several frames under one timestamp');
    if (!pictures) return void next?.parts.unshift(bytes);
    if (!this.videoFormat && isKey && this.source) this.videoFormat = await describeVideo(this.source, bytes);
    // Nothing before the first key frame can be decoded.
    if (!this.videoFormat) return;
    const { segment, pts: timestamp, mayFollowStill } = frame;
    const { videoFormat: format, pace } = this;
    const data = lengthPrefixed(units);
    this.emit(segment, { format, data, timestamp, duration: pace.frameSeconds, isKey, mayFollowStill });
  }
}
