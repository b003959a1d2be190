import { blocksOf, bufferSource, prefixedSource, subSource } from '../../base/bytes/byte-source';
import { id3Bytes, opensWithBox } from '../../base/bytes/sniff';
import { MIB } from '../../base/limits';
import { AudioFrameReader, packedTimestamp } from '../audio/frames';
import { type AudioPicker, audioPicker } from '../audio/inner-audio';
import { FlvDemuxer } from '../flv/demuxer';
import { BadMediaError } from '../mediabunny';
import { FragmentDemuxer } from '../mp4/fragment-demuxer';
import { headOf } from '../probe';
import { TsDemuxer } from '../ts/demuxer';
import { withoutArrivalTimes } from '../ts/m2ts';
import type { ArrivedSegment, FeedTrack } from './feed';
import { readWithLibrary } from './library-demuxer';
import { type Batch, CannotRemuxError } from './packets';

const READ_WHOLE_BYTES = 16 * MIB;

/** Reads one track's segments, each by the reader that suits it. */
class TrackDemuxer {
  private ts?: TsDemuxer;
  private flv?: FlvDemuxer;
  private readonly audio = new AudioFrameReader();
  private readonly pickAudio: AudioPicker;
  private readonly fragments: FragmentDemuxer;
  private discontinuity?: number;

  constructor(pickAudio: AudioPicker) {
    this.pickAudio = pickAudio;
    this.fragments = new FragmentDemuxer(pickAudio);
  }

  async *read(arrived: ArrivedSegment): AsyncGenerator<Batch> {
    if (arrived.format === 'm2ts')
      return yield* this.read({ ...arrived, format: 'ts', source: withoutArrivalTimes(arrived.source) });
    const { segment, init, format } = arrived;
    const source =
      init && format !== 'mp4' && format !== 'webm' ? prefixedSource(init, arrived.source) : arrived.source;
    const restarts = segment.discontinuity !== this.discontinuity;
    if (restarts || format !== 'ts') yield* this.flush();
    if (restarts) {
      this.flv = undefined;
      this.audio.restart();
    }
    this.discontinuity = segment.discontinuity;
    if (format === 'ts') {
      this.ts ??= new TsDemuxer(this.audio, this.pickAudio);
      return yield* this.ts.read(source, segment);
    }
    if (format === 'flv') {
      this.flv ??= new FlvDemuxer();
      return yield* this.flv.read(source, segment);
    }
    if (format === 'fragment' && init && source.size <= READ_WHOLE_BYTES && opensWithBox(init)) {
      const bytes = await arrived.source.read(0, arrived.source.size);
      return yield { segment, packets: await this.fragments.read(init, bytes) };
    }
    const head = await headOf(source);
    let stamp = packedTimestamp(head);
    if (format === 'adts' || format === 'ac3') {
      for await (const block of blocksOf(subSource(source, id3Bytes(head)), 4 * MIB)) {
        yield { segment, packets: this.audio.read(block, stamp) };
        stamp = undefined;
      }
      return;
    }
    const readable = source.size <= READ_WHOLE_BYTES ? bufferSource(await source.read(0, source.size)) : source;
    for await (const packets of readWithLibrary(readable, this.pickAudio)) {
      for (const packet of packets) packet.timestamp += stamp ?? 0;
      yield { segment, packets };
    }
  }

  /** After a discontinuity the codecs may differ, so the TS reader starts afresh. */
  async *flush(): AsyncGenerator<Batch> {
    if (this.ts) yield* this.ts.flush();
    this.ts = undefined;
  }
}

async function* explained(batches: AsyncIterable<Batch>, isLive = false): AsyncGenerator<Batch> {
  try {
    for await (const batch of batches) if (batch.packets.length) yield batch;
  } catch (error) {
    if (isLive && error instanceof BadMediaError) return;
    throw error instanceof BadMediaError ? new CannotRemuxError(`a segment cannot be read (${error.reason})`) : error;
  }
}

/** The packets of a track's segments. Where they hold several audio streams, `innerAudio` says which. */
export async function* demuxTrack(
  segments: AsyncIterable<ArrivedSegment>,
  track?: Pick<FeedTrack, 'innerAudio' | 'isLive'>,
): AsyncGenerator<Batch> {
  const demuxer = new TrackDemuxer(audioPicker(track?.innerAudio));
  for await (const arrived of segments) yield* explained(demuxer.read(arrived), track?.isLive);
  yield* explained(demuxer.flush(), track?.isLive);
}
