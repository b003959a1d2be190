import type {
  EncodedAudioPacketSource,
  EncodedVideoPacketSource,
  MetadataTags,
  Output,
  StreamTargetChunk,
  TextSubtitleSource,
} from 'mediabunny';
import { readAt, writeAt } from '../../base/bytes/byte-source';
import { ignore } from '../../base/errors';
import { KIB, MIB } from '../../base/limits';
import { threeLetterCode } from '../language-codes';
import { byLibrary, forLibrary, libraryError, mediabunny } from '../mediabunny';
import type { ContainerWriter, Extras, FileTags, MediaKind, Packet, TrackFormat } from '../remux/packets';
import { cuesOf, plainText, webVttOf } from '../subtitles/cues';

/** A CodecID element. ffmpeg 5 and many players do not know the first, and all know the second, which zeros may pad. */
const [WEBVTT_ID, PLAIN_TEXT_ID] = ['\x86\x8dS_TEXT/WEBVTT', '\x86\x8dS_TEXT/UTF8\0\0'];
const HEADER_BYTES = 256 * KIB;

function tagsOf({ metadata, cover, stamp }: Extras): MetadataTags {
  const { AttachedFile } = mediabunny();
  const { title, url: comment, album, track: trackNumber } = metadata ?? {};
  // The key is the attachment's id, which the library would otherwise draw at random.
  const attached = cover && {
    1: new AttachedFile(cover.bytes, `image/${cover.type}`, `cover.${cover.type.replace('e', '')}`),
  };
  return { ...(metadata && { title, comment, album, trackNumber }), raw: { ENCODER: stamp ?? null, ...attached } };
}

/** In order of time, as the library wants them. */
function trackText(text: string, extension: 'webm' | 'mkv'): string {
  const cues = cuesOf(text).sort((a, b) => a.start - b.start);
  const own = extension === 'webm' ? cues : cues.map((cue) => ({ ...cue, settings: '', text: plainText(cue) }));
  return webVttOf(own.filter((cue) => cue.text && cue.end > cue.start));
}

/** WebM and MKV, by the library. */
export class MatroskaWriter implements ContainerWriter {
  private readonly output: Output;
  private readonly sources: Partial<Record<MediaKind, EncodedVideoPacketSource | EncodedAudioPacketSource>> = {};
  private readonly described = new Set<MediaKind>();
  private readonly texts = new Map<TextSubtitleSource, string>();
  private readonly fd: number;

  constructor(fd: number, extension: 'webm' | 'mkv', formats: TrackFormat[], tags: FileTags) {
    const { title, comment, language, extras, isSilent } = tags;
    this.fd = fd;
    const {
      EncodedAudioPacketSource,
      EncodedVideoPacketSource,
      MkvOutputFormat,
      Output,
      StreamTarget,
      TextSubtitleSource,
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
    this.output.setMetadataTags({ title, comment, creationTime: null, ...(extras && tagsOf(extras)) });
    const video = formats.find((format) => format.kind === 'video');
    // Sound may start only after a silent opening. A track that never gets a packet is not written.
    const codec = formats.find((format) => format.kind === 'audio')?.codec ?? (extension === 'webm' ? 'opus' : 'aac');
    try {
      if (video) {
        this.sources.video = new EncodedVideoPacketSource(video.codec);
        this.output.addVideoTrack(this.sources.video, { rotation: video.rotation || undefined });
      }
      if (!isSilent) {
        this.sources.audio = new EncodedAudioPacketSource(codec);
        this.output.addAudioTrack(this.sources.audio, { languageCode: language });
      }
      for (const [tag, text] of extras?.subtitles ?? []) {
        const source = new TextSubtitleSource('webvtt');
        const disposition = { default: false, forced: tag.endsWith('-forced') };
        this.output.addSubtitleTrack(source, { languageCode: threeLetterCode(tag), name: tag, disposition });
        this.texts.set(source, trackText(text, extension));
      }
    } catch (error) {
      // Matroska does not hold every codec.
      throw libraryError(error);
    }
  }

  async write(packets: Packet[]): Promise<void> {
    if (this.output.state === 'pending') await this.start();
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

  async finish(): Promise<void> {
    await byLibrary(() => this.output.finalize());
    const header = readAt(this.fd, 0, this.texts.size && HEADER_BYTES).toString('latin1');
    for (const { index } of header.matchAll(new RegExp(WEBVTT_ID, 'g')))
      writeAt(this.fd, index, Buffer.from(PLAIN_TEXT_ID, 'latin1'));
  }

  async close(): Promise<void> {
    if (this.output.state !== 'finalized') await this.output.cancel().catch(ignore('cancelling the Matroska writer'));
  }

  /** The library holds frames back until every open track has some, so the subtitles go in first, and are closed. */
  private start(): Promise<void> {
    return byLibrary(async () => {
      await this.output.start();
      for (const [source, text] of this.texts) {
        await source.add(text);
        source.close();
      }
    });
  }
}
