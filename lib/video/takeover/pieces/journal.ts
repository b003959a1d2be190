import { appendFileSync, existsSync, ftruncateSync, readFileSync, writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { readAt } from '../../../base/bytes/byte-source';
import { ReeltakeError } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import { isRecord, tryJson } from '../../../base/text/json';
import type { CheckedSpan, Part } from './part';

export const JOURNAL_VERSION = 1;

/** One line. It holds no URL, header or key, so no secret. */
export interface JournalRecord {
  part: string;
  size?: number;
  /** `[start, end, crc32]` */
  spans?: [number, number, number][];
  /** What earlier lines said of this part is void. */
  discarded?: true;
}

export type JournalReading =
  { state: 'usable'; records: JournalRecord[] } | { state: 'damaged' | 'other-content' | 'newer' };

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

function isJournalRecord(value: unknown): value is JournalRecord {
  if (!isRecord(value) || typeof value.part !== 'string' || !isCount(value.size ?? 0)) return false;
  const spans = value.spans ?? [];
  const isSpan = (span: unknown): boolean =>
    Array.isArray(span) && span.length === 3 && span.every(isCount) && Number(span[0]) < Number(span[1]);
  return Array.isArray(spans) && spans.every(isSpan);
}

export function parseJournal(text: string, content: string): JournalReading {
  // What follows the last newline is a line that a crash tore, and claims nothing.
  const [header, ...records] = text.split('\n').slice(0, -1).map(tryJson);
  if (!isRecord(header) || !isCount(header.reeltakeJournal) || !header.reeltakeJournal) return { state: 'damaged' };
  if (header.reeltakeJournal > JOURNAL_VERSION) return { state: 'newer' };
  if (header.content !== content) return { state: 'other-content' };
  return records.every(isJournalRecord) ? { state: 'usable', records } : { state: 'damaged' };
}

function isOnDisk(part: Part, { start, end, crc }: CheckedSpan): boolean {
  let found = 0;
  for (let position = start; position < end; position += MIB) {
    const bytes = readAt(part.open(), position, Math.min(end, position + MIB));
    if (bytes.length < Math.min(end - position, MIB)) return false;
    found = crc32(bytes, found);
  }
  return found === crc;
}

/**
 * Which bytes are on disk, as append-only JSON lines. Each span has a checksum that resume tests,
 * so neither a power cut nor an edited file can make it claim bytes that are not there, and it needs no fsync.
 */
export class Journal {
  private readonly path: string;
  private readonly content: string;
  /** The parts that hold bytes, in the order that their first bytes came, over all runs. */
  readonly byAge = new Set<Part>();
  private readonly touched = new Set<Part>();
  private lines: string[] = [];
  private isHeld = false;

  /** `content` is a hash of what is being downloaded. */
  constructor(path: string, content: string) {
    this.path = path;
    this.content = content;
  }

  /** Gives the parts the bytes that an earlier run left, and starts a fresh journal. Returns what to tell the user. */
  restore(parts: Map<string, Part>): string | undefined {
    const text = existsSync(this.path) ? readFileSync(this.path, 'utf8') : '';
    const reading = text ? parseJournal(text, this.content) : undefined;
    if (reading?.state === 'newer') {
      throw new ReeltakeError(
        'unsupported',
        `${this.path} is from a newer reeltake. Upgrade, or delete it to start again.`,
      );
    }
    const lost = reading?.state === 'usable' ? this.adopt(reading.records, parts) : 0;
    writeFileSync(this.path, `${JSON.stringify({ reeltakeJournal: JOURNAL_VERSION, content: this.content })}\n`);
    this.flush();
    if (reading?.state === 'damaged')
      return 'The resume journal is damaged, so the download restarts from the beginning.';
    if (reading?.state === 'other-content')
      return 'The unfinished download is of a different video or rendition, so it restarts.';
    return lost ? 'Some bytes of the unfinished download are damaged or gone, and are fetched again.' : undefined;
  }

  private adopt(records: JournalRecord[], parts: Map<string, Part>): number {
    const claims = new Map<Part, CheckedSpan[]>();
    for (const { part: id, size, spans = [], discarded } of records) {
      const part = parts.get(id);
      if (!part) continue;
      const claimed = (!discarded && claims.get(part)) || [];
      for (const [start, end, crc] of spans) claimed.push({ start, end, crc });
      claims.set(part, claimed);
      if (claimed.length) this.byAge.add(part);
      else this.byAge.delete(part);
      part.size = discarded ? undefined : (size ?? part.size);
    }
    let lost = 0;
    for (const [part, claimed] of claims) {
      part.unjournaled = claimed.filter((span) => span.end <= (part.size ?? Infinity) && isOnDisk(part, span));
      lost += claimed.length - part.unjournaled.length;
      for (const span of part.unjournaled) part.held.add(span);
      ftruncateSync(part.open(), part.held.list.at(-1)?.end ?? 0);
      part.close();
      if (part.unjournaled.length) continue;
      part.size = undefined;
      this.byAge.delete(part);
    }
    for (const part of this.byAge) this.touched.add(part);
    return lost;
  }

  /** Writes nothing until the promise resolves. Otherwise a later run could resume from the bytes of a damaged source. */
  holdUntil(sound: Promise<void>): void {
    this.isHeld = true;
    sound.then(
      () => {
        this.isHeld = false;
      },
      () => {},
    );
  }

  touch(part: Part): void {
    if (part.held.list.length) this.byAge.add(part);
    this.touched.add(part);
  }

  discard(part: Part): void {
    part.discard();
    this.byAge.delete(part);
    this.lines.push(JSON.stringify({ part: part.id, discarded: true }));
  }

  flush(): void {
    if (this.isHeld) return;
    for (const part of this.touched) {
      const spans = part.unjournaled.splice(0).map(({ start, end, crc }) => [start, end, crc]);
      this.lines.push(JSON.stringify({ part: part.id, size: part.size, spans }));
    }
    this.touched.clear();
    const text = this.lines.join('\n');
    this.lines = [];
    if (text) appendFileSync(this.path, `${text}\n`);
  }
}
