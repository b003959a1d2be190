/** One sample of a movie fragment. Times are in its track's ticks. */
export interface FragmentSample {
  data: Buffer;
  shownAt: number;
  duration: number;
  isKey: boolean;
}

/** What the movie header says of its one track's fragments. */
export interface TrackDefaults {
  trackId: number;
  duration: number;
  size: number;
  flags: number;
}

interface ChildBox {
  type: string;
  start: number;
  content: Buffer;
}

const HEADER = { base: 1, description: 2, duration: 8, size: 0x10, flags: 0x20, isEmpty: 0x10000 };
const RUN = { offset: 1, firstFlags: 4, duration: 0x100, size: 0x200, flags: 0x400, delay: 0x800 };
const NOT_SYNC = 0x10000;

/** Empty unless the bytes are whole boxes from end to end. */
function childrenOf(bytes: Buffer): ChildBox[] {
  const boxes: ChildBox[] = [];
  for (let start = 0; start < bytes.length; ) {
    const end = start + (start + 8 <= bytes.length ? bytes.readUInt32BE(start) : 0);
    if (end < start + 8 || end > bytes.length) return [];
    boxes.push({
      type: bytes.toString('latin1', start + 4, start + 8),
      start,
      content: bytes.subarray(start + 8, end),
    });
    start = end;
  }
  return boxes;
}

/** The content of the box at the end of a path, where each step has one box only. */
function soleBox(bytes: Buffer, ...path: string[]): Buffer | undefined {
  const [type, ...rest] = path;
  const [box, other] = childrenOf(bytes).filter((one) => one.type === type);
  if (!box || other) return undefined;
  return rest.length ? soleBox(box.content, ...rest) : box.content;
}

/** Gives a box's 32-bit words in turn, and NaN past its end. */
function wordReader(content: Buffer): () => number {
  let at = -4;
  return () => {
    at += 4;
    return at + 4 <= content.length ? content.readUInt32BE(at) : Number.NaN;
  };
}

/** Undefined unless the init segment has exactly one track. */
export function trackDefaultsOf(init: Buffer): TrackDefaults | undefined {
  const trex = soleBox(init, 'moov', 'trak') && soleBox(init, 'moov', 'mvex', 'trex');
  if (!trex || trex.length < 24) return undefined;
  const word = (index: number): number => trex.readUInt32BE(4 * index);
  return { trackId: word(1), duration: word(3), size: word(4), flags: word(5) };
}

function defaultsIn(tfhd: Buffer, track: TrackDefaults): TrackDefaults | undefined {
  const next = wordReader(tfhd);
  const present = next();
  if (next() !== track.trackId || present & (HEADER.base | HEADER.isEmpty)) return undefined;
  if (present & HEADER.description && next() !== 1) return undefined;
  const duration = present & HEADER.duration ? next() : track.duration;
  const size = present & HEADER.size ? next() : track.size;
  return { ...track, duration, size, flags: present & HEADER.flags ? next() : track.flags };
}

/** A frame lasts until the next one is shown. */
function withShownDurations(samples: FragmentSample[]): FragmentSample[] {
  let earlier: FragmentSample | undefined;
  for (const sample of samples.toSorted((a, b) => a.shownAt - b.shownAt)) {
    if (earlier) earlier.duration = sample.shownAt - earlier.shownAt;
    earlier = sample;
  }
  return samples;
}

/** ISO/IEC 14496-12, sections 8.8.7, 8.8.8 and 8.8.12. */
function samplesOfFragment(segment: Buffer, moof: ChildBox, track: TrackDefaults): FragmentSample[] | undefined {
  const traf = soleBox(moof.content, 'traf');
  const [tfhd, tfdt, trun] = ['tfhd', 'tfdt', 'trun'].map((type) => traf && soleBox(traf, type));
  const defaults = tfhd && defaultsIn(tfhd, track);
  if (!defaults || !tfdt || !trun) return undefined;
  const clock = wordReader(tfdt);
  let decodedAt = clock() >>> 24 ? clock() * 2 ** 32 + clock() : clock();
  const next = wordReader(trun);
  const [present, count] = [next(), next()];
  if (!(present & RUN.offset) || !count) return undefined;
  let start = moof.start + next();
  const firstFlags = present & RUN.firstFlags ? next() : undefined;
  const samples: FragmentSample[] = [];
  while (samples.length < count) {
    const duration = present & RUN.duration ? next() : defaults.duration;
    const size = present & RUN.size ? next() : defaults.size;
    const ownFlags = present & RUN.flags ? next() : defaults.flags;
    const flags = samples.length ? ownFlags : (firstFlags ?? ownFlags);
    const delay = present & RUN.delay ? next() : 0;
    if (!size || !(start + size <= segment.length) || Number.isNaN(decodedAt + duration + flags + delay))
      return undefined;
    const data = segment.subarray(start, start + size);
    samples.push({ data, shownAt: decodedAt + (delay | 0), duration, isKey: !(flags & NOT_SYNC) });
    start += size;
    decodedAt += duration;
  }
  return withShownDurations(samples);
}

/** Undefined unless each fragment has the usual form: one track, one run, its own time, and all of its bytes. */
export function samplesOfSegment(segment: Buffer, track: TrackDefaults): FragmentSample[] | undefined {
  const boxes = childrenOf(segment);
  const fragments = boxes.filter(({ type }) => type === 'moof').map((moof) => samplesOfFragment(segment, moof, track));
  const isUsual = fragments.length && !boxes.some(({ type }) => type === 'moov');
  return isUsual && fragments.every((samples) => samples !== undefined) ? fragments.flat() : undefined;
}
