import { Bits } from '../../media/codecs/bits';
import type { Stretch } from '../../media/stretch';
import { MPEG_CLOCK } from '../../media/ts/mpeg-clock';

/** What a cue says: a break starts (`out` of the programme), it ends, or something else, such as a chapter. */
export interface Splice {
  edge: 'out' | 'in' | 'other';
  seconds?: number;
}

/** A cue at its place in the stream. */
export interface AdCue extends Splice {
  at: number;
  /** Where the break ends if it has neither a length nor a closing cue. */
  fallbackEnd?: number;
}

export interface AdBreaks {
  breaks: Stretch[];
  /** Where breaks start whose end is not marked. */
  unclosed: number[];
}

const [SPLICE_INSERT, TIME_SIGNAL, SEGMENTATION_TAG] = [5, 6, 2];
/** Segmentation types that start a break, an advertisement, a placement opportunity or an ad block. Each one's end is the next number. */
const AD_STARTS = [0x22, 0x30, 0x32, 0x34, 0x36, 0x44, 0x46];

export function edgeOfSegmentation(type: number): Splice['edge'] {
  return AD_STARTS.includes(type) ? 'out' : AD_STARTS.includes(type - 1) ? 'in' : 'other';
}

/** One message may end an ad and start the next, or start a chapter beside a break. */
export function mainSplice(splices: Splice[]): Splice {
  const of = (edge: Splice['edge']): Splice | undefined => splices.find((one) => one.edge === edge);
  return of('out') ?? of('in') ?? { edge: 'other' };
}

const skipTime = (bits: Bits): void => bits.skip(bits.read(1) ? 39 : 7);

function readInsert(bits: Bits): Splice {
  bits.skip(32);
  if (bits.read(8) & 0x80) return { edge: 'other' };
  const flags = bits.read(8);
  const [isOut, isOfProgramme, hasDuration, isImmediate] = [0x80, 0x40, 0x20, 0x10].map((bit) => flags & bit);
  for (let left = isOfProgramme ? 1 : bits.read(8); left; left--) {
    if (!isOfProgramme) bits.skip(8);
    if (!isImmediate) skipTime(bits);
  }
  bits.skip(7);
  return { edge: isOut ? 'out' : 'in', seconds: hasDuration ? bits.read(33) / MPEG_CLOCK : undefined };
}

function readSegmentation(bits: Bits): Splice {
  bits.skip(64);
  if (bits.read(8) & 0x80) return { edge: 'other' };
  const flags = bits.read(8);
  if (!(flags & 0x80)) bits.skip(48 * bits.read(8));
  const seconds = flags & 0x40 ? bits.read(40) / MPEG_CLOCK : undefined;
  bits.skip(8);
  bits.skip(8 * bits.read(8));
  return { edge: edgeOfSegmentation(bits.read(8)), seconds };
}

/** Reads a splice_info_section (SCTE 35) from hex or base64. Undefined if it is none, or is encrypted. */
export function readSplice(text = ''): Splice | undefined {
  const bytes = /^0x/i.test(text) ? Buffer.from(text.slice(2), 'hex') : Buffer.from(text, 'base64');
  if (bytes.length < 17 || bytes[0] !== 0xfc || bytes.readUInt8(4) & 0x80) return undefined;
  const command = new Bits(bytes.subarray(14));
  if (bytes[13] === SPLICE_INSERT) return readInsert(command);
  if (bytes[13] !== TIME_SIGNAL) return { edge: 'other' };
  skipTime(command);
  const loopBytes = command.read(16);
  let descriptors = bytes.subarray(14 + command.position / 8).subarray(0, loopBytes);
  const splices: Splice[] = [];
  for (; descriptors.length > 2; descriptors = descriptors.subarray(2 + descriptors.readUInt8(1)))
    if (descriptors[0] === SEGMENTATION_TAG) splices.push(readSegmentation(new Bits(descriptors.subarray(2))));
  return mainSplice(splices);
}

/**
 * Pairs cues into breaks. A closing cue counts for more than a stated length, which is only a plan, and cues that
 * open again before it belong to the same break unless its length had run out.
 */
export function breaksOf(cues: AdCue[]): AdBreaks {
  const found: AdBreaks = { breaks: [], unclosed: [] };
  let open: { start: number; end?: number; fallbackEnd?: number } | undefined;
  const close = (end = open?.end ?? open?.fallbackEnd): void => {
    if (open && end === undefined) found.unclosed.push(open.start);
    if (open && end !== undefined && end > open.start) found.breaks.push({ start: open.start, end });
    open = undefined;
  };
  for (const { edge, at, seconds, fallbackEnd } of cues.toSorted((a, b) => a.at - b.at)) {
    if (edge === 'in') close(at);
    if (edge !== 'out') continue;
    if (open && at > open.start + 0.01 && at >= (open.end ?? open.fallbackEnd ?? -Infinity) - 0.01) close();
    open ??= { start: at };
    if (seconds) open.end = Math.max(open.end ?? 0, at + seconds);
    open.fallbackEnd = fallbackEnd ?? open.fallbackEnd;
  }
  close();
  return found;
}
