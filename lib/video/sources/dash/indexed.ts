import { type ByteSource, bufferSource } from '../../../base/bytes/byte-source';
import { sniff } from '../../../base/bytes/sniff';
import { LIMITS } from '../../../base/limits';
import { boxContent, findBox } from '../../../media/mp4/boxes';
import { mp4Facts, mp4Index } from '../../../media/mp4/facts';
import { editsOf, framesFor, tracksIn } from '../../../media/mp4/frames';
import type { Period } from '../../../media/remux/feed';
import type { Stretch } from '../../../media/stretch';
import type { Span } from '../../../web/http/types';
import type { Segment } from '../../plan/types';

/** A file's own time line starts where the manifest or the page puts the file. */
const periodOf = ({ period, startSeconds, durationSeconds }: Segment, offsetSeconds: number): Period =>
  period ?? { startSeconds, endSeconds: startSeconds + (durationSeconds || Infinity), offsetSeconds };

const rangeOf = (whole: Segment, byteRange: Span): Segment => ({
  ...whole,
  id: `${whole.id}-${byteRange.start}-${byteRange.end}`,
  byteRange,
  ranged: true,
});

/** A fragment can be read apart from its file if it states its time, and counts its offsets from itself. */
async function standsAlone(file: ByteSource, { start, end }: Span): Promise<boolean> {
  const traf = await findBox(file, 'moof/traf', { type: '', start, body: start, end });
  if (!traf || !(await findBox(file, 'tfdt', traf))) return false;
  return !((await boxContent(file, await findBox(file, 'tfhd', traf), 4)).readUInt32BE() & 1);
}

async function fragmentsOf(whole: Segment, file: ByteSource, initEnd: number): Promise<Segment[] | undefined> {
  const index = await mp4Index(file);
  const [first] = index?.entries ?? [];
  // Some files have an index for each fragment, or an index of indexes.
  if (!index || !first || index.end < file.size * 0.98 || index.entries.some(({ isIndex }) => isIndex))
    return undefined;
  if (!(await standsAlone(file, first))) return undefined;
  // A first time just above zero is the delay of reordered frames, which the edit list takes out.
  const firstSeconds = index.firstSeconds > 0.25 ? index.firstSeconds : 0;
  const period = periodOf(whole, firstSeconds);
  const init = { id: `${whole.id}-init`, request: whole.request, byteRange: { start: 0, end: initEnd } };
  let reach = period.startSeconds + firstSeconds - period.offsetSeconds;
  return index.entries.map(({ start, end, seconds }) => {
    reach += seconds;
    return { ...rangeOf(whole, { start, end }), init, period, startSeconds: reach - seconds, durationSeconds: seconds };
  });
}

async function excerptOf(
  whole: Segment,
  movie: Buffer,
  wanted: Stretch,
  isSoundOnly: boolean,
): Promise<Segment[] | undefined> {
  const source = bufferSource(movie);
  for (const { trak, kind } of await tracksIn(source))
    if (kind && (await editsOf(source, trak)).mediaTimes.length > 1) return undefined;
  const period = periodOf(whole, 0);
  const shift = period.startSeconds - period.offsetSeconds;
  const stretch = { start: wanted.start - shift, end: wanted.end - shift };
  const video = isSoundOnly ? [] : await framesFor(source, 'video', stretch);
  const frames = [...video, ...(await framesFor(source, 'audio', stretch))];
  if (!frames.length) return undefined;
  const [bytes, time] = [
    { start: Infinity, end: 0 },
    { start: Infinity, end: -Infinity },
  ];
  for (const { start, size, timestamp, duration } of frames) {
    Object.assign(bytes, { start: Math.min(bytes.start, start), end: Math.max(bytes.end, start + size) });
    Object.assign(time, { start: Math.min(time.start, timestamp), end: Math.max(time.end, timestamp + duration) });
  }
  const place = { period, startSeconds: time.start + shift, durationSeconds: time.end - time.start };
  return [{ ...rangeOf(whole, bytes), ...place, excerpt: { movie, stretch, isSoundOnly } }];
}

/**
 * In place of a segment that is a whole MP4, the ranges that its index gives: its fragments, or the frames that a
 * stretch needs. Undefined where only the whole file will do.
 */
export async function rangesOf(
  whole: Segment,
  file: ByteSource,
  wanted: Stretch,
  isSoundOnly: boolean,
): Promise<Segment[] | undefined> {
  const moov = sniff(await file.read(0, 4096)) === 'mp4' ? await findBox(file, 'moov') : undefined;
  if (!moov || moov.end - moov.start > 2 * LIMITS.documentBytes) return undefined;
  const movie = await file.read(moov.start, moov.end);
  const facts = await mp4Facts(bufferSource(movie));
  if (!facts || facts.drm) return undefined;
  return facts.fragmented ? fragmentsOf(whole, file, moov.end) : excerptOf(whole, movie, wanted, isSoundOnly);
}
