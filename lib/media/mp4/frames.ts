import type { ByteSource } from '../../base/bytes/byte-source';
import type { Stretch } from '../stretch';
import { type Box, boxContent, boxesIn, findBox } from './boxes';
import { tableSamples, timescaleOf, wordsOf } from './samples';

/** Where a frame's bytes are in its file, and when it is shown, in seconds. */
export interface Frame {
  start: number;
  size: number;
  timestamp: number;
  duration: number;
  isKey: boolean;
}

export type FrameKind = 'video' | 'audio';

/** A decoder needs a little sound from before a cut. */
export const PRE_ROLL_SECONDS = 0.1;
/** No codec shows a frame this long after one that is decoded later. */
const REORDER_SECONDS = 5;
/** Two days at 60 frames a second. */
const MAX_FRAMES = 10_000_000;
const KINDS: Record<string, FrameKind | undefined> = { vide: 'video', soun: 'audio' };

export async function tracksIn(source: ByteSource): Promise<{ trak: Box; handler: string; kind?: FrameKind }[]> {
  const moov = await findBox(source, 'moov');
  const tracks = [];
  for await (const trak of moov ? boxesIn(source, moov.body, moov.end) : []) {
    if (trak.type !== 'trak') continue;
    const handler = (await boxContent(source, await findBox(source, 'mdia/hdlr', trak), 12)).toString('latin1', 8);
    tracks.push({ trak, handler, kind: KINDS[handler] });
  }
  return tracks;
}

export async function trackIdOf(source: ByteSource, trak: Box): Promise<number> {
  const fields = await boxContent(source, await findBox(source, 'tkhd', trak), 24);
  return fields.readUInt32BE(fields[0] === 1 ? 20 : 12);
}

/** A track's edit list: the seconds by which it starts late, and the media time at which each edit starts. */
export async function editsOf(source: ByteSource, trak: Box): Promise<{ delay: number; mediaTimes: number[] }> {
  const movieClock = await timescaleOf(source, await findBox(source, 'moov/mvhd'));
  const list = await wordsOf(source, await findBox(source, 'edts/elst', trak));
  const isLong = list.next() >>> 24;
  const edits = { delay: 0, mediaTimes: [] as number[] };
  for (let left = list.next(); left && list.hasMore; left--, list.next()) {
    const duration = isLong ? list.long() : list.next();
    const mediaTime = isLong ? (list.next() | 0) * 2 ** 32 + list.next() : list.next() | 0;
    if (mediaTime >= 0) edits.mediaTimes.push(mediaTime);
    else if (!edits.mediaTimes.length) edits.delay += duration / movieClock;
  }
  return edits;
}

export async function* framesOf(movie: ByteSource, trak: Box): AsyncGenerator<Frame> {
  const table = await findBox(movie, 'mdia/minf/stbl', trak);
  if (!table) return;
  const clock = await timescaleOf(movie, await findBox(movie, 'mdia/mdhd', trak));
  const { delay, mediaTimes } = await editsOf(movie, trak);
  const keyBox = await findBox(movie, 'stss', table);
  const [keys, offsets] = [
    await wordsOf(movie, keyBox, 2),
    await wordsOf(movie, await findBox(movie, 'ctts', table), 2),
  ];
  let [number, nextKey, repeats, offset] = [0, keys.next(), 0, 0];
  for await (const { start, size, time, duration } of tableSamples(movie, table, MAX_FRAMES)) {
    while (repeats <= 0 && offsets.hasMore) [repeats, offset] = [offsets.next(), offsets.next() | 0];
    repeats--;
    const isKey = !keyBox || ++number === nextKey;
    if (isKey) nextKey = keys.next();
    const timestamp = delay + (time + offset - (mediaTimes[0] ?? 0)) / clock;
    yield { start, size, timestamp, duration: duration / clock, isKey };
  }
}

/** The frames that a stretch needs of the first track of a kind, in decode order: from the key frame before it on. */
export async function framesFor(movie: ByteSource, kind: FrameKind, { start, end }: Stretch): Promise<Frame[]> {
  const track = (await tracksIn(movie)).find((one) => one.kind === kind);
  const from = kind === 'audio' ? start - PRE_ROLL_SECONDS : start + 0.001;
  let frames: Frame[] = [];
  for await (const frame of track ? framesOf(movie, track.trak) : []) {
    if (frame.isKey && frame.timestamp <= from) frames = [];
    if (frame.timestamp > end + REORDER_SECONDS) break;
    frames.push(frame);
  }
  // The tables give the steps between decode times. A frame is shown until the next one is.
  const shown = frames.toSorted((a, b) => a.timestamp - b.timestamp);
  for (const [index, frame] of shown.entries())
    frame.duration = (shown[index + 1]?.timestamp ?? frame.timestamp + frame.duration) - frame.timestamp;
  return frames.slice(0, frames.findLastIndex(({ timestamp }) => timestamp < end) + 1);
}
