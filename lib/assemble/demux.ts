import { MIB } from '../limits';
import { blocksOf, bufferSource, prefixedSource, subSource } from '../media/byte-source';
import { withoutArrivalTimes } from '../media/m2ts';
import { BadMediaError } from '../media/mediabunny';
import { SNIFF_BYTES } from '../media/probe';
import { id3Bytes } from '../media/sniff';
import type { ArrivedSegment } from '../plan/feed';
import { AdtsReader, packedTimestamp } from './adts';
import { FlvDemuxer } from './flv-demuxer';
import { readWithLibrary } from './library-demuxer';
import { type Batch, CannotRemuxError } from './packets';
import { isCommonTs, TsDemuxer } from './ts-demuxer';

const READ_WHOLE_BYTES = 16 * MIB;

/** Reads one track's segments, each by the reader that suits it. */
class TrackDemuxer {
  private ts?: TsDemuxer;
  private flv?: FlvDemuxer;
  private readonly adts = new AdtsReader();
  private discontinuity?: number;

  async *read(arrived: ArrivedSegment): AsyncGenerator<Batch> {
    if (arrived.format === 'm2ts')
      return yield* this.read({ ...arrived, format: 'ts', source: withoutArrivalTimes(arrived.source) });
    const { segment, init, format } = arrived;
    const source =
      init && format !== 'mp4' && format !== 'webm' ? prefixedSource(init, arrived.source) : arrived.source;
    const isOurTs = format === 'ts' && (await isCommonTs(source));
    if (segment.discontinuity !== this.discontinuity || !isOurTs) yield* this.flush();
    if (segment.discontinuity !== this.discontinuity) this.flv = undefined;
    this.discontinuity = segment.discontinuity;
    if (isOurTs) {
      this.ts ??= new TsDemuxer();
      return yield* this.ts.read(source, segment);
    }
    if (format === 'flv') {
      this.flv ??= new FlvDemuxer();
      return yield* this.flv.read(source, segment);
    }
    const head = await source.read(0, SNIFF_BYTES);
    let stamp = packedTimestamp(head);
    if (format === 'adts') {
      for await (const block of blocksOf(subSource(source, id3Bytes(head)), 4 * MIB)) {
        yield { segment, packets: this.adts.read(block, stamp) };
        stamp = undefined;
      }
      return;
    }
    if (format === 'ac3') throw new CannotRemuxError('its segments are bare AC3');
    const readable = source.size <= READ_WHOLE_BYTES ? bufferSource(await source.read(0, source.size)) : source;
    for await (const packets of readWithLibrary(readable)) {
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

async function* explained(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  try {
    for await (const batch of batches) if (batch.packets.length) yield batch;
  } catch (error) {
    throw error instanceof BadMediaError ? new CannotRemuxError(`a segment cannot be read (${error.reason})`) : error;
  }
}

export async function* demuxTrack(segments: AsyncIterable<ArrivedSegment>): AsyncGenerator<Batch> {
  const demuxer = new TrackDemuxer();
  for await (const arrived of segments) yield* explained(demuxer.read(arrived));
  yield* explained(demuxer.flush());
}
