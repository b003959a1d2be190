import { bufferSource, prefixedSource } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import { byLibrary, openInput } from '../mediabunny';
import { FILE_TYPE } from '../mp4/facts';
import { framesFor } from '../mp4/frames';
import { demuxTrack } from './demux';
import type { ArrivedSegment, FeedSegment, FeedTrack } from './feed';
import { describedFormat } from './library-demuxer';
import type { Batch, Packet, TrackFormat } from './packets';

const BATCH_BYTES = 4 * MIB;

async function formatsIn(movie: Buffer, isSoundOnly: boolean): Promise<TrackFormat[]> {
  const source = prefixedSource(FILE_TYPE, bufferSource(movie));
  const input = openInput(source);
  try {
    const [video] = isSoundOnly ? [] : await byLibrary(() => input.getVideoTracks());
    const [audio] = await byLibrary(() => input.getAudioTracks());
    return await Promise.all([video, audio].flatMap((track) => (track ? describedFormat(track, source) : [])));
  } finally {
    input.dispose();
  }
}

/** The frames in a range of a plain MP4, found by the file's index, both kinds in step. */
async function* readExcerpt({ segment, source }: ArrivedSegment): AsyncGenerator<Batch> {
  if (!segment.excerpt) return;
  const { movie, stretch, isSoundOnly } = segment.excerpt;
  const base = segment.byteRange?.start ?? 0;
  const cursors = [];
  for (const format of await formatsIn(movie, isSoundOnly))
    cursors.push({ format, frames: (await framesFor(bufferSource(movie), format.kind, stretch)).reverse() });
  let packets: Packet[] = [];
  for (let bytes = 0; ; ) {
    const [first, second] = cursors.map(({ frames }) => frames.at(-1)?.timestamp ?? Infinity);
    const cursor = cursors[(second ?? Infinity) < (first ?? Infinity) ? 1 : 0];
    const frame = cursor?.frames.pop();
    if (!cursor || !frame) break;
    const { start, size, ...timing } = frame;
    packets.push({ format: cursor.format, data: await source.read(start - base, start - base + size), ...timing });
    bytes += size;
    if (bytes < BATCH_BYTES) continue;
    yield { segment, packets };
    [packets, bytes] = [[], 0];
  }
  if (packets.length) yield { segment, packets };
}

async function* demuxEach(segments: AsyncIterable<ArrivedSegment>, track: FeedTrack): AsyncGenerator<Batch> {
  for await (const arrived of segments) {
    async function* alone(): AsyncGenerator<ArrivedSegment> {
      yield arrived;
    }
    yield* arrived.segment.excerpt ? readExcerpt(arrived) : demuxTrack(alone(), track);
  }
}

async function* withinKept(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  const firsts = new WeakMap<FeedSegment, number>();
  for await (const { segment, packets } of batches) {
    const { start = -Infinity, end = Infinity } = segment.kept ?? {};
    const first = firsts.get(segment) ?? packets[0]?.timestamp ?? 0;
    firsts.set(segment, first);
    const isKept = ({ timestamp, duration }: Packet): boolean =>
      timestamp + duration / 2 >= first + start && timestamp + duration / 2 < first + end;
    yield { segment, packets: packets.filter(isKept) };
  }
}

/** As `demuxTrack`, for a track that may hold ranges of plain files, or segments that an ad break cuts. */
export function demuxPart(segments: AsyncIterable<ArrivedSegment>, track: FeedTrack | undefined): AsyncIterable<Batch> {
  const batches = track?.segments.some(({ excerpt }) => excerpt)
    ? demuxEach(segments, track)
    : demuxTrack(segments, track);
  return track?.segments.some(({ kept }) => kept) ? withinKept(batches) : batches;
}
