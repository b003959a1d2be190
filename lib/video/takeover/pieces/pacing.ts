import { MIB } from '../../../base/limits';
import { pieceBytes } from '../../plan/ranges';
import { type Concurrency, ConcurrencyController } from './concurrency';
import { LongLineController } from './long-line';
import type { Part } from './part';
import type { Sharing } from './steal';

/** A segment below this is not worth cutting while others wait. */
const LARGEST_UNCUT_SEGMENT = 16 * MIB;
/** Taking over a tail costs its connection, so it must save more than a new one takes to warm up. */
const ROUND_TRIPS_WORTH_STEALING = 10;

export interface PacingOptions {
  connections: number;
  /** Set where the server is far. */
  roundTripMs?: number;
  /** Set where the whole download is this one file. */
  file?: Part;
}

/** How a download spreads over connections. */
export interface Pacing {
  concurrency: Concurrency;
  /** A file's first request takes all of it, and other connections take only from its end. */
  keepsFileWhole: boolean;
  sharing(): Sharing;
}

export function pacingFor({ connections, roundTripMs, file }: PacingOptions): Pacing {
  if (!roundTripMs)
    return { concurrency: new ConcurrencyController(connections), keepsFileWhole: false, sharing: () => ({}) };
  const worthMs = ROUND_TRIPS_WORTH_STEALING * roundTripMs;
  // A connection idles for a round trip after each segment, so it takes them all to fill a line.
  if (!file) {
    const concurrency = new ConcurrencyController(connections, connections);
    return { concurrency, keepsFileWhole: false, sharing: () => ({ worthMs, mostBytes: 0 }) };
  }
  const concurrency = new LongLineController(connections, roundTripMs, () => (file.size ?? 0) - file.held.bytes);
  return { concurrency, keepsFileWhole: true, sharing: () => ({ worthMs, mostBytes: concurrency.shareBytes }) };
}

/** The size that a resource's pieces are cut to, if they are. */
export function cutBytes(size: number | undefined, connections: number, isAlone: boolean): number | undefined {
  return size === undefined || (!isAlone && size <= LARGEST_UNCUT_SEGMENT) ? undefined : pieceBytes(size, connections);
}
