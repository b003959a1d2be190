import { type ByteSource, blocksOf } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import { pictureSizeIn } from '../codecs/picture-size';
import type { FeedSegment } from '../remux/feed';
import { type Batch, CannotRemuxError, type Packet, type TrackFormat } from '../remux/packets';
import { FramePace } from '../remux/timing/frame-pace';
import { DamagedFileError } from '../verify';
import { FlvAudio } from './audio';
import { type FlvPayload, payloadOf } from './payload';
import { FlvClock, type FlvTag, FlvTagReader } from './tags';

const BLOCK_BYTES = 4 * MIB;
const READABLE = { video: ['avc', 'hevc'], audio: ['aac', 'mp3'] };

interface VideoSettings {
  format: TrackFormat;
  record: Buffer;
  /** How many bytes state the length of each NAL unit. */
  lengthBytes: number;
}

function videoSettings({ codec, data }: FlvPayload): VideoSettings {
  const size = pictureSizeIn(data, codec);
  if (!size) throw new CannotRemuxError(`its ${codec} header cannot be read`);
  const record = Buffer.from(data);
  const { width, height, pixel } = size;
  const isAvc = codec === 'avc';
  const config = {
    codec: isAvc ? `avc1.${record.toString('hex', 1, 4)}` : `hvc1.${record.readUInt8(1) & 31}.0.L${record[12]}`,
    codedWidth: width,
    codedHeight: height,
    description: record,
    ...(pixel && { displayAspectWidth: width * pixel[0], displayAspectHeight: height * pixel[1] }),
  };
  const lengthBytes = (record.readUInt8(isAvc ? 4 : 21) & 3) + 1;
  return { format: { kind: 'video', codec: isAvc ? 'avc' : 'hevc', config }, record, lengthBytes };
}

/** Whether a tag's NAL units include a slice. Undefined if their lengths do not add up to the tag's. */
function holdsPicture(data: Buffer, { format, lengthBytes }: VideoSettings): boolean | undefined {
  let found = false;
  let at = 0;
  while (at + lengthBytes <= data.length) {
    const first = data[at + lengthBytes] ?? 0;
    found ||= format.codec === 'hevc' ? first >> 1 < 32 : (first & 31) >= 1 && (first & 31) <= 5;
    at += lengthBytes + data.readUIntBE(at, lengthBytes);
  }
  return at === data.length ? found : undefined;
}

/** H.264, HEVC, AAC and MP3 from a run of FLV segments. A codec header holds until the next, even across segments. */
export class FlvDemuxer {
  private readonly audio = new FlvAudio();
  private readonly clock = new FlvClock();
  private readonly pace = new FramePace();
  private video?: VideoSettings;
  private hasKeyFrame = false;
  private lastFrame?: { seconds: number; segment: FeedSegment };
  /** Some encoders send SEI or parameter sets in a tag of their own. They belong to the next frame. */
  private leading: Buffer[] = [];

  async *read(source: ByteSource, segment: FeedSegment): AsyncGenerator<Batch> {
    const reader = new FlvTagReader();
    for await (const block of blocksOf(source, BLOCK_BYTES)) {
      const packets = reader.push(block).flatMap((tag) => this.packetsOf(tag, segment));
      if (reader.damage) throw new DamagedFileError(reader.damage);
      // A frame's length shows only in the step to the next, so the first frames get theirs afterwards.
      for (const packet of packets) packet.duration ||= this.pace.frameSeconds;
      yield { segment, packets };
    }
    if (!reader.isAtBoundary) throw new DamagedFileError('ends inside an FLV tag');
  }

  private packetsOf(tag: FlvTag, segment: FeedSegment): Packet[] {
    const payload = payloadOf(tag);
    if (!payload) return [];
    const { kind, codec, isConfig, data } = payload;
    if (!READABLE[kind].includes(codec)) throw new CannotRemuxError(`it holds ${codec}`);
    if (!isConfig) {
      const seconds = this.clock.secondsOf(tag);
      return kind === 'audio' ? this.audio.read(payload, seconds) : this.videoFrame(payload, seconds, segment);
    }
    if (kind === 'audio') this.audio.configure(payload);
    else if (!this.video?.record.equals(data)) this.video = videoSettings(payload);
    return [];
  }

  private videoFrame({ data, isKey, delayMs }: FlvPayload, seconds: number, segment: FeedSegment): Packet[] {
    const { video, pace, lastFrame } = this;
    this.hasKeyFrame ||= isKey && Boolean(video);
    // Nothing before the first key frame can be decoded.
    if (!video || !this.hasKeyFrame) return [];
    const isPicture = holdsPicture(data, video);
    if (isPicture === undefined) {
      if (!lastFrame && data.subarray(0, 4).includes('\0\0\x01'))
        throw new CannotRemuxError('its frames have start codes in place of lengths');
      throw new DamagedFileError(`has a garbled frame at ${seconds.toFixed(1)} s`);
    }
    this.leading.push(data);
    if (!isPicture) return [];
    const parts = this.leading.splice(0);
    if (lastFrame?.segment === segment) pace.note(seconds - lastFrame.seconds, segment);
    this.lastFrame = { seconds, segment };
    const frame = parts.length === 1 ? data : Buffer.concat(parts);
    const mayFollowStill = pace.variedIn(lastFrame?.segment);
    const timestamp = seconds + delayMs / 1000;
    return [{ format: video.format, data: frame, timestamp, duration: 0, isKey, mayFollowStill }];
  }
}
