import { isUtf8 } from 'node:buffer';
import { ReeltakeError } from '../../base/errors';
import { LIMITS, MIB } from '../../base/limits';
import { isRecord, tryJson } from '../../base/text/json';
import { badFile, decodeUserText, type FileRole, parseUserJson } from '../../base/text/user-file';

/** A HAR's `log`, with entries that may be parsed only as they are reached. */
export interface HarLog {
  notes: unknown;
  entries: Iterable<unknown>;
}

/** A larger HAR is parsed one entry at a time, since it may not fit in one string, or in the heap. */
const PARSED_WHOLE_BYTES = 64 * MIB;
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');

export const tooLarge = ({ what, path }: FileRole, problem: string): ReeltakeError =>
  new ReeltakeError(
    'limit',
    `The ${what} ${path} is too large: ${problem}. Record it with its bodies in separate files, as reeltake does, and Playwright with content: 'attach'.`,
  );

/** The place of the quote that closes the string at `start`, or the end of the bytes. */
function endOfString(bytes: Buffer, start: number): number {
  for (let at = bytes.indexOf('"', start + 1); at >= 0; at = bytes.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (bytes[at - 1 - backslashes] === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return bytes.length;
}

/** The places of the brackets of `log.entries` and of the commas between them. Empty if there is no such list. */
function entryBounds(bytes: Buffer): number[] {
  const bounds: number[] = [];
  const keys: string[] = [];
  for (let [at, depth] = [0, 0]; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      const end = endOfString(bytes, at);
      if (depth <= 2) keys[depth] = bytes.toString('latin1', at + 1, Math.min(end, at + 16));
      at = end;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++depth === 3 && byte === OPEN_LIST && keys[1] === 'log' && keys[2] === 'entries') bounds.push(at);
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (depth-- === 3 && bounds.length) return [...bounds, at];
    } else if (byte === COMMA && depth === 3 && bounds.length) bounds.push(at);
  }
  return [];
}

function logOf(bytes: Buffer, role: FileRole): { notes: unknown; entries: unknown[] } {
  if (bytes.length > LIMITS.textBytes)
    throw tooLarge(role, 'it is over 512 MB, and is cut short, is no HAR or is not UTF-8');
  const har = parseUserJson(decodeUserText(bytes, role), role);
  const log = isRecord(har) && har.log;
  if (!isRecord(log) || !Array.isArray(log.entries))
    throw badFile(role, 'it is not a HAR file, as it has no log.entries. Check the path.');
  return { notes: log._reeltake, entries: log.entries };
}

function* entriesAt(bytes: Buffer, bounds: number[], role: FileRole): Generator<unknown> {
  for (let number = 1; number < bounds.length; number++) {
    const part = bytes.subarray((bounds[number - 1] ?? 0) + 1, bounds[number]);
    if (part.length > LIMITS.textBytes) throw tooLarge(role, `entry ${number} alone is over 512 MB`);
    const text = isUtf8(part) ? part.toString() : undefined;
    if (bounds.length === 2 && text?.trim() === '') return;
    const entry = text && tryJson(text);
    if (!entry) throw badFile(role, `entry ${number} is not valid JSON in UTF-8. Record again.`);
    yield entry;
  }
}

export function parseHar(bytes: Buffer, role: FileRole, parsedWholeBytes = PARSED_WHOLE_BYTES): HarLog {
  const bounds = bytes.length > parsedWholeBytes ? entryBounds(bytes) : [];
  const [open, close] = [bounds[0], bounds.at(-1)];
  if (open === undefined) return logOf(bytes, role);
  const { notes } = logOf(Buffer.concat([bytes.subarray(0, open + 1), bytes.subarray(close)]), role);
  return { notes, entries: entriesAt(bytes, bounds, role) };
}
