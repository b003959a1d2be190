import { KIB, MIB } from '../../base/limits';
import type { Spans } from '../../web/http/ranges/spans';
import type { Span } from '../../web/http/types';
import type { Candidate } from '../survey/types';
import type { Resource } from './types';

const SMALLEST_PIECE = MIB;
const LARGEST_PIECE = 64 * MIB;
const SAMPLE_BYTES = 16 * KIB;

export function planFile({ request, size, ranges }: Candidate): Resource {
  return { id: 'file', request, size, ranged: ranges };
}

/** Large enough that requests cost little, small enough that every connection has work to the end. */
export function pieceBytes(resourceBytes: number, connections: number): number {
  return Math.min(LARGEST_PIECE, Math.max(SMALLEST_PIECE, Math.ceil(resourceBytes / connections)));
}

/** What is left to fetch. Each gap reaches `seamBytes` into what follows it, so that old and new bytes meet. */
export function missingRanges(held: Spans, size: number | undefined, overlapBytes: number): Span[] {
  const end = size ?? Infinity;
  return held.missing({ start: 0, end }).map((gap) => ({ ...gap, end: Math.min(end, gap.end + overlapBytes) }));
}

/** Evenly spread ranges, with the first and last bytes among them, that come to about `share` of the file. */
export function sampleRanges(size: number, share: number): Span[] {
  const bytes = Math.min(size, SAMPLE_BYTES, Math.max(KIB, Math.floor((size * share) / 8)));
  const count = Math.min(32, Math.max(2, Math.floor((size * share) / bytes)));
  return Array.from({ length: count }, (_, index) => {
    const start = Math.floor(((size - bytes) * index) / (count - 1));
    return { start, end: start + bytes };
  });
}

/** Up to `bytes` of a resource from `offset` on, in its URL's own offsets. */
export function spanWithin({ byteRange, size }: Resource, bytes: number, offset = 0): Span {
  const start = (byteRange?.start ?? 0) + offset;
  return { start, end: Math.min(byteRange?.end ?? size ?? Infinity, start + bytes) };
}
