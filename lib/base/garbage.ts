import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MIB } from './limits';

const INTERVAL_BYTES = 16 * MIB;
const PILE_BYTES = 8 * MIB;
/** A full collection slows a download, and a stream's buffers may be in use rather than piled up. */
const YOUNG_PER_FULL_COLLECTION = 16;

let collect: ((options?: { type: 'minor' }) => void) | undefined;
let sinceCollection = 0;
let sinceFullCollection = 0;
let youngCollections = 0;

function collector(): typeof collect {
  collect ??= globalThis.gc as typeof collect;
  if (collect) return collect;
  setFlagsFromString('--expose-gc');
  collect = runInNewContext('globalThis.gc ?? (() => {})');
  // V8 refuses compiled code that was kept under other flags, both Node's own and that of our compile cache.
  setFlagsFromString('--no-expose-gc');
  return collect;
}

/**
 * Each chunk is a new buffer that is dead once written. Left alone, V8 lets 64 MB of them pile up.
 * A collection of the young ones now and then takes about 40 MB off the peak.
 */
export function noteSpentBuffer(bytes: number): void {
  sinceCollection += bytes;
  if (sinceCollection < INTERVAL_BYTES) return;
  sinceCollection = 0;
  // A chunk that waits for the disk during two collections counts as old, so a long download piles some up all the same.
  if (
    ++youngCollections >= YOUNG_PER_FULL_COLLECTION &&
    process.memoryUsage().arrayBuffers > INTERVAL_BYTES + PILE_BYTES
  ) {
    youngCollections = 0;
    collector()?.();
  } else collector()?.({ type: 'minor' });
}

/** Bytes that were held for a while, or crossed from a page as large strings, outlive the young generation. Only a full collection frees those. */
export function noteSpentMessage(bytes: number): void {
  sinceFullCollection += bytes;
  if (sinceFullCollection < INTERVAL_BYTES) return;
  sinceFullCollection = 0;
  collector()?.();
}
