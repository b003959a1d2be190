import { id3Bytes } from '../../base/bytes/sniff';
import { CannotRemuxError, MPEG_CLOCK, type Packet, type TrackFormat } from '../remux/packets';
import { type AacLayout, layoutIn } from './aac-layout';
import { AAC_FRAME_SAMPLES, AUDIO_HEADER_BYTES, type AudioHeader, audioHeaderAt, SAMPLE_RATES } from './headers';

const TIMESTAMP_OWNER = 'com.apple.streaming.transportStreamTimestamp\0';
/** Stamps this close to where the samples put a frame are rounding, not a gap. */
const JITTER_SECONDS = 0.005;

/** The start time that packed audio carries in an ID3 tag (RFC 8216, section 3.4). */
export function packedTimestamp(head: Buffer): number | undefined {
  const at = head.subarray(0, id3Bytes(head)).indexOf(TIMESTAMP_OWNER);
  const valueAt = at + TIMESTAMP_OWNER.length;
  return at >= 0 && valueAt + 8 <= head.length ? (head.readUIntBE(valueAt + 3, 5) % 2 ** 33) / MPEG_CLOCK : undefined;
}

type AudioFormat = TrackFormat & { kind: 'audio' };

const isAlike = (a: AudioHeader, b: AudioHeader | undefined): boolean =>
  a.codec === b?.codec && a.sampleRate === b.sampleRate && a.channels === b.channels && a.profile === b.profile;

function formatOf({ codec, sampleRate, channels, profile }: AudioHeader, layout: AacLayout | undefined): AudioFormat {
  if (codec !== 'aac') {
    const name = { mp3: 'mp3', ac3: 'ac-3', eac3: 'ec-3' }[codec];
    return { kind: 'audio', codec, config: { codec: name, sampleRate, numberOfChannels: channels } };
  }
  const stated = channels ? undefined : layout;
  if (!channels && !stated) throw new CannotRemuxError('its AAC sound does not state its channel layout');
  const settings = (profile << 11) | (SAMPLE_RATES.indexOf(sampleRate) << 7) | (Math.min(channels, 7) << 3);
  const description = Uint8Array.of(settings >> 8, settings & 0xff, ...(stated?.config ?? []));
  const numberOfChannels = stated?.channels ?? channels;
  return { kind: 'audio', codec, config: { codec: `mp4a.40.${profile}`, sampleRate, numberOfChannels, description } };
}

/** Cuts AAC (ADTS), MPEG audio, AC-3 or E-AC-3 into frames. A frame may begin in one call and end in the next. */
export class AudioFrameReader {
  private rest: Buffer = Buffer.alloc(0);
  /** How much of an ID3 tag is still to come. */
  private skipped = 0;
  /** The time of the first frame that starts at or after `at`. */
  private stamps: { at: number; seconds: number }[] = [];
  private nextTimestamp?: number;
  private current?: { header: AudioHeader; format: AudioFormat };
  private layout?: AacLayout;

  /** For a discontinuity. The layout stays, since ffmpeg states it in a stream's first frame only. */
  restart(): void {
    this.rest = Buffer.alloc(0);
    this.skipped = 0;
    this.stamps = [];
  }

  /** `timestamp` is that of the first frame that starts in these bytes. */
  read(added: Buffer, timestamp: number | undefined): Packet[] {
    const carried = this.rest.length;
    const bytes = carried ? Buffer.concat([this.rest, added]) : added;
    if (timestamp !== undefined) this.stamps.push({ at: carried, seconds: timestamp });
    const packets: Packet[] = [];
    let at = this.skipped;
    while (at + AUDIO_HEADER_BYTES <= bytes.length) {
      const header = audioHeaderAt(bytes, at);
      if (!header) {
        at += (bytes[at] === 0x49 && id3Bytes(bytes, at)) || 1;
        continue;
      }
      let end = at + header.length;
      let next = header.codec === 'eac3' ? audioHeaderAt(bytes, end) : undefined;
      for (; next?.isExtension; next = audioHeaderAt(bytes, end)) end += next.length;
      if (end > bytes.length) break;
      // Any bytes may look like a header, so one of a new kind, or one that a new unit cuts into, needs another after it.
      const isDoubtful =
        !isAlike(header, this.current?.header) || (at < carried && isAlike(header, audioHeaderAt(bytes, carried)));
      const isLast = end + AUDIO_HEADER_BYTES > bytes.length;
      if (isDoubtful && !isLast && !audioHeaderAt(bytes, end) && !id3Bytes(bytes, end)) {
        at++;
        continue;
      }
      if (!header.isExtension) packets.push(this.packetOf(header, bytes.subarray(at, end), at));
      at = end;
    }
    this.rest = bytes.subarray(at);
    this.skipped = Math.max(0, at - bytes.length);
    for (const stamp of this.stamps) stamp.at -= Math.min(at, bytes.length);
    this.stamps = this.stamps.slice(-2);
    return packets;
  }

  private packetOf(header: AudioHeader, frame: Buffer, at: number): Packet {
    for (let stamp = this.stamps[0]; stamp && stamp.at <= at; stamp = this.stamps[0]) {
      if (Math.abs(stamp.seconds - (this.nextTimestamp ?? Infinity)) > JITTER_SECONDS)
        this.nextTimestamp = stamp.seconds;
      this.stamps.shift();
    }
    const data = header.codec === 'aac' ? this.rawAac(header, frame) : frame;
    if (!this.current || !isAlike(header, this.current.header))
      this.current = { header, format: formatOf(header, this.layout) };
    const timestamp = this.nextTimestamp ?? 0;
    const duration = header.samples / header.sampleRate;
    this.nextTimestamp = timestamp + duration;
    return { format: this.current.format, data, timestamp, duration, isKey: true };
  }

  /** The frame as MP4 stores it: with no header, and with its layout moved to the track's description. */
  private rawAac({ channels, samples }: AudioHeader, frame: Buffer): Buffer {
    if (samples > AAC_FRAME_SAMPLES) throw new CannotRemuxError('its AAC sound packs several frames under one header');
    const raw = frame.subarray((frame[1] ?? 0) & 1 ? 7 : 9);
    const layout = channels ? undefined : layoutIn(raw);
    if (!layout) return raw;
    if (!this.layout?.config.equals(layout.config)) this.current = undefined;
    this.layout = layout;
    return raw.subarray(layout.length);
  }
}
