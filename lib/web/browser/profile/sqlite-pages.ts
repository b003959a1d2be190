import { readFileSync, statSync } from 'node:fs';

/** The file is not a database, or was read while it was being rewritten. */
export class BadDatabaseError extends Error {}

/** A database's pages by number, from 1. The format is at https://sqlite.org/fileformat2.html. */
export interface Pages {
  /** Without the bytes that are reserved at the end of each page. */
  page(number: number): Buffer;
}

const LOG_HEADER_BYTES = 32;
const FRAME_HEADER_BYTES = 24;
const MAX_READS = 5;

type Checksum = [number, number];

function checksum(bytes: Buffer, isBigEndian: boolean, [first, second]: Checksum): Checksum {
  const word = (at: number): number => (isBigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
  for (let at = 0; at < bytes.length; at += 8) {
    first = (first + word(at) + second) >>> 0;
    second = (second + word(at + 4) + first) >>> 0;
  }
  return [first, second];
}

/** A running Firefox has its newest cookies only in the write-ahead log. Frames count up to the last whole commit. */
function committedPages(log: Buffer, pageBytes: number): Map<number, Buffer> {
  const committed = new Map<number, Buffer>();
  if (log.length < LOG_HEADER_BYTES || log.readUInt32BE(8) !== pageBytes) return committed;
  const isBigEndian = Boolean(log.readUInt32BE(0) & 1);
  const frameBytes = FRAME_HEADER_BYTES + pageBytes;
  let sum = checksum(log.subarray(0, 24), isBigEndian, [0, 0]);
  let pending: [number, Buffer][] = [];
  for (let at = LOG_HEADER_BYTES; at + frameBytes <= log.length; at += frameBytes) {
    const page = log.subarray(at + FRAME_HEADER_BYTES, at + frameBytes);
    sum = checksum(page, isBigEndian, checksum(log.subarray(at, at + 8), isBigEndian, sum));
    const hasSalt = log.subarray(at + 8, at + 16).equals(log.subarray(16, 24));
    if (!hasSalt || sum[0] !== log.readUInt32BE(at + 16) || sum[1] !== log.readUInt32BE(at + 20)) break;
    pending.push([log.readUInt32BE(at), page]);
    if (!log.readUInt32BE(at + 4)) continue;
    for (const [number, content] of pending) committed.set(number, content);
    pending = [];
  }
  return committed;
}

export function pagesOf(database: Buffer, log: Buffer = Buffer.alloc(0)): Pages {
  if (database.length < 512 || database.toString('latin1', 0, 15) !== 'SQLite format 3') throw new BadDatabaseError();
  const stated = database.readUInt16BE(16);
  const pageBytes = stated === 1 ? 65_536 : stated;
  if (pageBytes < 512) throw new BadDatabaseError();
  const logged = committedPages(log, pageBytes);
  return {
    page(number) {
      const page = logged.get(number) ?? database.subarray((number - 1) * pageBytes, number * pageBytes);
      if (number < 1 || page.length < pageBytes) throw new BadDatabaseError();
      return page.subarray(0, pageBytes - database.readUInt8(20));
    },
  };
}

/** Copies a database into memory, so that nothing is locked, changed or left on disk. */
export function copyPages(path: string): Pages {
  const changedAt = (): number => statSync(path).mtimeMs;
  for (let reads = 1; ; reads++) {
    const before = changedAt();
    const database = readFileSync(path);
    const log = statSync(`${path}-wal`, { throwIfNoEntry: false }) && readFileSync(`${path}-wal`);
    if (changedAt() === before) return pagesOf(database, log);
    if (reads === MAX_READS) throw new BadDatabaseError();
  }
}
