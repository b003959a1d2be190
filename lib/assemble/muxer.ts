import { closeSync, openSync, rmSync } from 'node:fs';
import type {
  EncodedAudioPacketSource,
  EncodedVideoPacketSource,
  Output,
  OutputFormat,
  StreamTargetChunk,
} from 'mediabunny';
import { firstLine } from '../errors';
import { MIB } from '../limits';
import { writeAt } from '../media/byte-source';
import { mediabunny } from '../media/mediabunny';
import { lengthPrefixed, parameterSets } from './nal-units';
import { CannotRemuxError, type MediaKind, MPEG_CLOCK, type Packet, type TrackFormat } from './packets';

export type Extension = 'mp4' | 'm4a' | 'webm' | 'mkv';

export interface FileTags {
  title: string;
  comment?: string;
  /** ISO 639-2, or anything else to leave it out. */
  language?: string;
}

const MP4_CODECS = ['avc', 'hevc', 'av1', 'vp9', 'aac', 'mp3', 'ac3', 'eac3', 'opus', 'flac'];
const WEBM_CODECS = ['vp8', 'vp9', 'av1', 'opus', 'vorbis'];
/** Sound that overlaps the last by more than this is the overhang of a period, and is left out. */
const LARGEST_SQUEEZE_SECONDS = 0.1;

export function chooseExtension(formats: TrackFormat[], cameAsWebm: boolean): Extension {
  const fits = (codecs: string[]): boolean => formats.every(({ codec }) => codecs.includes(codec));
  if (fits(WEBM_CODECS) && (cameAsWebm || !fits(MP4_CODECS))) return 'webm';
  if (!fits(MP4_CODECS)) return 'mkv';
  return formats.some(({ kind }) => kind === 'video') ? 'mp4' : 'm4a';
}

function outputFormat(extension: Extension): OutputFormat {
  const { MkvOutputFormat, Mp4OutputFormat, WebMOutputFormat } = mediabunny();
  if (extension === 'webm') return new WebMOutputFormat();
  // The index goes at the end: at the front it would need the whole file in memory, or a second pass.
  return extension === 'mkv' ? new MkvOutputFormat() : new Mp4OutputFormat({ fastStart: false });
}

function recordOf({ config: { description } }: TrackFormat): Buffer {
  if (!description) return Buffer.alloc(0);
  if (ArrayBuffer.isView(description))
    return Buffer.from(description.buffer, description.byteOffset, description.byteLength);
  return Buffer.from(description);
}

interface OutputTrack {
  source: EncodedVideoPacketSource | EncodedAudioPacketSource;
  codec: string;
  first?: TrackFormat;
  current?: TrackFormat;
  /** Once the picture's settings have changed, each key frame brings its own, so that seeking works. */
  inBandSets?: Buffer;
  latest: number;
  latestBeforeKey: number;
}

/** Writes packets, already placed and interleaved, to one seekable file. */
export class Muxer {
  private readonly fd: number;
  private readonly output: Output;
  private readonly tracks: Partial<Record<MediaKind, OutputTrack>> = {};
  private isStarted = false;

  constructor(path: string, extension: Extension, formats: TrackFormat[], tags: FileTags) {
    const { EncodedAudioPacketSource, EncodedVideoPacketSource, Output, StreamTarget } = mediabunny();
    rmSync(path, { force: true });
    this.fd = openSync(path, 'wx');
    const sink = new WritableStream<StreamTargetChunk>({
      write: ({ position, data }) => writeAt(this.fd, position, data),
    });
    this.output = new Output({
      format: outputFormat(extension),
      target: new StreamTarget(sink, { chunked: true, chunkSize: MIB }),
    });
    // With no time of day in it, one stream always gives the same bytes.
    this.output.setMetadataTags({ title: tags.title, comment: tags.comment, creationTime: null });
    const video = formats.find((format) => format.kind === 'video');
    if (video) {
      const source = new EncodedVideoPacketSource(video.codec);
      // For MP4 this only sets the time scale, so that MPEG timestamps stay exact.
      this.output.addVideoTrack(source, extension === 'mp4' ? { frameRate: MPEG_CLOCK, rotation: video.rotation } : {});
      this.tracks.video = { source, codec: video.codec, latest: -Infinity, latestBeforeKey: -Infinity };
    }
    // Sound may start only after a silent opening. A track that never gets a packet is not written.
    const codec = formats.find((format) => format.kind === 'audio')?.codec ?? (extension === 'webm' ? 'opus' : 'aac');
    const source = new EncodedAudioPacketSource(codec);
    this.output.addAudioTrack(source, {
      languageCode: /^[a-z]{3}$/.test(tags.language ?? '') ? tags.language : undefined,
    });
    this.tracks.audio = { source, codec, latest: -Infinity, latestBeforeKey: -Infinity };
  }

  async write(packets: Packet[]): Promise<void> {
    try {
      if (!this.isStarted) await this.output.start();
      this.isStarted = true;
      for (const packet of packets) await this.add(packet);
    } catch (error) {
      if (error instanceof CannotRemuxError || (error as NodeJS.ErrnoException).syscall) throw error;
      throw new CannotRemuxError(firstLine(error).replace(/\.$/, ''));
    }
  }

  async finish(): Promise<void> {
    await this.output.finalize();
  }

  async close(): Promise<void> {
    if (this.output.state !== 'finalized') await this.output.cancel().catch(() => {});
    closeSync(this.fd);
  }

  private add({ format, data, duration, ...packet }: Packet): Promise<void> | undefined {
    const track = this.tracks[format.kind];
    if (!track) throw new CannotRemuxError('a picture begins partway through');
    if (!track.first && !packet.isKey) return undefined;
    const isFirst = !track.first;
    if (format !== track.current) this.changeFormat(track, format);
    let { timestamp, isKey } = packet;
    if (format.kind === 'audio') {
      if (timestamp < track.latest - LARGEST_SQUEEZE_SECONDS) return undefined;
      timestamp = Math.max(timestamp, track.latest + 0.001);
    } else if (timestamp <= track.latest) {
      // The container cannot hold a frame that is shown before the previous group of pictures has ended.
      isKey = false;
      timestamp = Math.max(timestamp, track.latestBeforeKey + 0.001);
    }
    if (isKey) track.latestBeforeKey = track.latest;
    track.latest = Math.max(track.latest, timestamp);
    const bytes = packet.isKey && track.inBandSets ? Buffer.concat([track.inBandSets, data]) : data;
    const encoded = new (mediabunny().EncodedPacket)(bytes, isKey ? 'key' : 'delta', timestamp, duration);
    return track.source.add(
      encoded,
      isFirst ? { decoderConfig: format.config as VideoDecoderConfig & AudioDecoderConfig } : undefined,
    );
  }

  private changeFormat(track: OutputTrack, format: TrackFormat): void {
    if (format.codec !== track.codec)
      throw new CannotRemuxError(`its ${format.kind} changes from ${track.codec} to ${format.codec}`);
    track.first ??= format;
    track.current = format;
    const { first } = track;
    if (format.kind === 'audio' && first.kind === 'audio') {
      const layout = ({ sampleRate, numberOfChannels }: AudioDecoderConfig): string =>
        `${sampleRate} Hz in ${numberOfChannels} channels`;
      const [was, is] = [layout(first.config), layout(format.config)];
      if (was !== is) throw new CannotRemuxError(`its sound changes from ${was} to ${is}`);
    } else if (/avc|hevc/.test(format.codec) && (track.inBandSets || !recordOf(format).equals(recordOf(first)))) {
      if (!recordOf(format).length || !recordOf(first).length)
        throw new CannotRemuxError('its frames change their framing');
      track.inBandSets = lengthPrefixed(parameterSets(recordOf(format), format.codec));
    }
  }
}
