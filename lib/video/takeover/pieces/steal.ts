import { KIB } from '../../../base/limits';
import type { Piece } from './piece';

const WORTH_STEALING_MS = 400;
const SMALLEST_SHARE = 32 * KIB;
/** A connection this many times slower than the best is replaced, not helped. */
const STRAGGLER = 10;

export interface Sharing {
  /** A piece that will end sooner than this is left alone, where that is longer than usual. */
  worthMs?: number;
  /** The largest tail to take. With 0, only a straggler's piece is taken. */
  mostBytes?: number;
}

/** In bytes a millisecond. */
export function rateOf({ attempt }: Piece, now: number): number {
  return attempt ? attempt.receivedBytes / Math.max(1, now - attempt.startedAt) : 0;
}

/** Which running piece an idle connection should take over, and from which byte. */
export function chooseTail(
  running: Piece[],
  bestRate: number,
  now: number,
  { worthMs = 0, mostBytes = Infinity }: Sharing = {},
): { piece: Piece; at: number } | undefined {
  let slowest: Piece | undefined;
  const leastMs = Math.max(WORTH_STEALING_MS, worthMs);
  let longestMs = leastMs;
  const warmRate = Math.max(bestRate, ...running.map((piece) => rateOf(piece, now)));
  for (const piece of running) {
    const { attempt, job, position, end } = piece;
    // A connection with no bytes yet is left to the stall timeout.
    if (!attempt?.newBytes || !job.ranged || !Number.isFinite(end) || now - attempt.startedAt < WORTH_STEALING_MS / 2)
      continue;
    // On a long line a young connection's rate is mostly its handshake, so its piece is timed at a warm one's.
    const isWarmingUp = now - attempt.startedAt < worthMs;
    const msLeft = (end - position) / (isWarmingUp ? warmRate : rateOf(piece, now));
    if (msLeft > longestMs) [slowest, longestMs] = [piece, msLeft];
  }
  if (!slowest) return undefined;
  const share = Math.min(mostBytes, Math.ceil((slowest.end - slowest.position) / 2));
  const hasHadTime = now - (slowest.attempt?.startedAt ?? now) > 2 * leastMs;
  if (hasHadTime && rateOf(slowest, now) * STRAGGLER < bestRate) return { piece: slowest, at: slowest.position };
  return share >= SMALLEST_SHARE ? { piece: slowest, at: slowest.end - share } : undefined;
}
