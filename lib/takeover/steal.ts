import { KIB } from '../limits';
import type { Piece } from './piece';

const WORTH_STEALING_MS = 400;
const SMALLEST_SHARE = 32 * KIB;
/** A connection this many times slower than the best is replaced, not helped. */
const STRAGGLER = 10;

/** In bytes a millisecond. */
export function rateOf({ attempt }: Piece, now: number): number {
  return attempt ? attempt.receivedBytes / Math.max(1, now - attempt.startedAt) : 0;
}

/** Which running piece an idle connection should take over, and from which byte. */
export function chooseTail(
  running: Iterable<Piece>,
  bestRate: number,
  now: number,
): { piece: Piece; at: number } | undefined {
  let slowest: Piece | undefined;
  let longestMs = WORTH_STEALING_MS;
  for (const piece of running) {
    const { attempt, job, position, end } = piece;
    // A connection with no bytes yet is left to the stall timeout.
    if (!attempt?.newBytes || !job.ranged || !Number.isFinite(end) || now - attempt.startedAt < WORTH_STEALING_MS / 2)
      continue;
    const msLeft = (end - position) / rateOf(piece, now);
    if (msLeft > longestMs) [slowest, longestMs] = [piece, msLeft];
  }
  if (!slowest) return undefined;
  const half = Math.floor((slowest.end - slowest.position) / 2);
  const hasHadTime = now - (slowest.attempt?.startedAt ?? now) > 2 * WORTH_STEALING_MS;
  if (hasHadTime && rateOf(slowest, now) * STRAGGLER < bestRate) return { piece: slowest, at: slowest.position };
  return half >= SMALLEST_SHARE ? { piece: slowest, at: slowest.position + half } : undefined;
}
