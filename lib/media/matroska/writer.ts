import type {
  EncodedAudioPacketSource,
  EncodedVideoPacketSource,
  MetadataTags,
  Output,
  StreamTargetChunk,
  TextSubtitleSource,
} from 'mediabunny';
import { writeAt } from '../../base/bytes/byte-source';
import { ignore } from '../../base/errors';
import { MIB } from '../../base/limits';
import { threeLetterCode } from '../language-codes';
import { byLibrary, forLibrary, libraryError, mediabunny } from '../mediabunny';
import type { ContainerWriter, Extras, FileTags, Packet, TrackFormat } from '../remux/packets';
import { trackNumberOf } from '../remux/packets';
import { cuesOf, plainText, webVttOf } from '../subtitles/cues';
import { MatroskaHeader } from './header';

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
  /** By track number. */
  private readonly sources: (EncodedVideoPacketSource | EncodedAudioPacketSource | undefined)[] = [];
  private readonly described = new Set<number>();
  private readonly header: MatroskaHeader;
  private readonly texts = new Map<TextSubtitleSource, string>();
  private readonly fd: number;

  constructor(fd: number, extension: 'webm' | 'mkv', formats: TrackFormat[], tags: FileTags) {
    const { title, comment, language, extraLanguages = [], extras, isSilent } = tags;
    this.fd = fd;
    this.header = new MatroskaHeader(extras?.chapters);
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
    const filler = this.header.fillerFor(formats, 1 + (extras?.subtitles.size ?? 0));
    try {
      if (video) {
        const source = new EncodedVideoPacketSource(video.codec);
        this.output.addVideoTrack(source, { rotation: video.rotation || undefined, name: filler });
        this.sources[0] = source;
        this.header.formats.push(video);
      }
      for (const [index, languageCode] of (isSilent ? [] : [language, ...extraLanguages]).entries()) {
        const format = formats.find((one) => trackNumberOf(one) === index + 1);
        // Sound may start only after a silent opening. A track that never gets a packet is not written.
        const source = new EncodedAudioPacketSource(
          format?.kind === 'audio' ? format.codec : extension === 'webm' ? 'opus' : 'aac',
        );
        this.output.addAudioTrack(source, {
          languageCode,
          name: video || index ? undefined : filler,
          disposition: { default: !index },
        });
        this.sources[index + 1] = source;
        this.header.formats.push(format);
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
    for (const { format, data, isKey, timestamp, duration, alpha } of packets) {
      const decoderConfig = format.config as VideoDecoderConfig & AudioDecoderConfig;
      const number = trackNumberOf(format);
      const source = this.sources[number];
      const metadata = this.described.has(number) ? undefined : { decoderConfig };
      const { EncodedPacket } = mediabunny();
      await byLibrary(async () =>
        source?.add(
          new EncodedPacket(data, isKey ? 'key' : 'delta', timestamp, duration, undefined, undefined, { alpha }),
          metadata,
        ),
      );
      this.described.add(number);
    }
  }

  async finish(): Promise<void> {
    await byLibrary(() => this.output.finalize());
    await this.header.rewrite(this.fd);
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
