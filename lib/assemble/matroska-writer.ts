import type { EncodedAudioPacketSource, EncodedVideoPacketSource, Output, StreamTargetChunk } from 'mediabunny';
import { MIB } from '../limits';
import { writeAt } from '../media/byte-source';
import { byLibrary, forLibrary, libraryError, mediabunny } from '../media/mediabunny';
import type { ContainerWriter, FileTags, MediaKind, Packet, TrackFormat } from './packets';

/** WebM and MKV, by the library. */
export class MatroskaWriter implements ContainerWriter {
  private readonly output: Output;
  private readonly sources: Partial<Record<MediaKind, EncodedVideoPacketSource | EncodedAudioPacketSource>> = {};
  private readonly described = new Set<MediaKind>();

  constructor(fd: number, extension: 'webm' | 'mkv', formats: TrackFormat[], { title, comment, language }: FileTags) {
    const {
      EncodedAudioPacketSource,
      EncodedVideoPacketSource,
      MkvOutputFormat,
      Output,
      StreamTarget,
      WebMOutputFormat,
    } = mediabunny();
    const sink = new WritableStream<StreamTargetChunk>({
      write: ({ position, data }) => forLibrary(() => writeAt(fd, position, data)),
    });
    this.output = new Output({
      format: extension === 'webm' ? new WebMOutputFormat() : new MkvOutputFormat(),
      target: new StreamTarget(sink, { chunked: true, chunkSize: MIB }),
    });
    // With no time of day in it, one stream always gives the same bytes.
    this.output.setMetadataTags({ title, comment, creationTime: null });
    const video = formats.find((format) => format.kind === 'video');
    // Sound may start only after a silent opening. A track that never gets a packet is not written.
    const codec = formats.find((format) => format.kind === 'audio')?.codec ?? (extension === 'webm' ? 'opus' : 'aac');
    try {
      if (video) {
        this.sources.video = new EncodedVideoPacketSource(video.codec);
        this.output.addVideoTrack(this.sources.video);
      }
      this.sources.audio = new EncodedAudioPacketSource(codec);
      this.output.addAudioTrack(this.sources.audio, { languageCode: language });
    } catch (error) {
      // Matroska does not hold every codec.
      throw libraryError(error);
    }
  }

  async write(packets: Packet[]): Promise<void> {
    if (this.output.state === 'pending') await byLibrary(() => this.output.start());
    for (const { format, data, isKey, timestamp, duration } of packets) {
      const decoderConfig = format.config as VideoDecoderConfig & AudioDecoderConfig;
      const source = this.sources[format.kind];
      const metadata = this.described.has(format.kind) ? undefined : { decoderConfig };
      const { EncodedPacket } = mediabunny();
      await byLibrary(async () =>
        source?.add(new EncodedPacket(data, isKey ? 'key' : 'delta', timestamp, duration), metadata),
      );
      this.described.add(format.kind);
    }
  }

  finish(): Promise<void> {
    return byLibrary(() => this.output.finalize());
  }

  async close(): Promise<void> {
    if (this.output.state !== 'finalized') await this.output.cancel().catch(() => {});
  }
}
