import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync, statSync } from 'node:fs';
import type { ZodType } from 'zod';
import { type ErrorCode, firstLine, ReeltakeError } from '../errors';
import { LIMITS } from '../limits';

/** Names a file in errors. */
export interface FileRole {
  /** Such as "cookie file". */
  what: string;
  path: string;
  code?: ErrorCode;
}

export function badFile({ what, path, code = 'bad-input' }: FileRole, problem: string): ReeltakeError {
  return new ReeltakeError(code, `The ${what} ${path} cannot be used: ${problem}`);
}

function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  // With no mark, the zero half of a first ASCII character shows the order.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

export const isUtf16 = (bytes: Buffer): boolean => utf16Order(bytes) !== undefined;

function checkTextSize(bytes: number, role: FileRole): void {
  if (bytes > LIMITS.textBytes)
    throw badFile({ ...role, code: 'limit' }, 'it is over 512 MB, too large to read as text. Check the path.');
}

/** Text as editors and shells save it: UTF-8 or UTF-16, marked or not, with any line ending. */
export function decodeUserText(bytes: Buffer, role: FileRole): string {
  checkTextSize(bytes.length, role);
  const order = utf16Order(bytes);
  if (!order && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split('\n');
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw badFile(role, `line ${line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
  }
  const text = new TextDecoder(order ?? 'utf-8').decode(bytes);
  if (text.includes('\0')) throw badFile(role, 'it is not UTF-8 or UTF-16 text. Save the file as UTF-8.');
  // Files joined with `cat` keep a mark at the start of each; DOS tools end one with Ctrl-Z.
  return text
    .replace(/\r+\n?/g, '\n')
    .replace(/^\ufeff+/gm, '')
    .replaceAll('\x1a', '');
}

export function readUserBytes(role: FileRole): Buffer {
  try {
    return readFileSync(role.path === '-' ? 0 : role.path);
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (code === 'ERR_FS_FILE_TOO_LARGE')
      throw badFile({ ...role, code: 'limit' }, 'it is over 2 GB, too large to read. Check the path.');
    const reason = { ENOENT: 'it does not exist', EISDIR: 'it is a folder' }[code] ?? firstLine(error);
    throw badFile(role, `${reason}. Check the path.`);
  }
}

/** The bytes of a file that must be text. One that is too large for that is refused unread. */
export function readTextBytes(role: FileRole): Buffer {
  if (existsSync(role.path)) checkTextSize(statSync(role.path).size, role);
  return readUserBytes(role);
}

export function readUserText(role: FileRole): string {
  return decodeUserText(readTextBytes(role), role);
}

/** V8 gives no position for an unexpected token, so it is found as the shortest start of the text that has one. */
function unexpectedAt(text: string): number {
  let [sound, broken] = [0, text.length];
  while (broken - sound > 1) {
    const middle = (sound + broken) >> 1;
    try {
      JSON.parse(text.slice(0, middle));
      sound = middle;
    } catch (error) {
      if (firstLine(error).startsWith('Unexpected token')) broken = middle;
      else sound = middle;
    }
  }
  return sound;
}

/** The two commonest slips, which V8 calls only an unexpected token. */
function slipAt(text: string, position: number): string | undefined {
  const [before, after] = [text.slice(0, position).trimEnd(), text.slice(position)];
  if (/^\/[/*]/.test(after)) return 'JSON allows no comments';
  return before.endsWith(',') && /^[}\]]/.test(after) ? 'JSON allows no comma after the last item' : undefined;
}

export function parseUserJson(text: string, role: FileRole): unknown {
  if (!text.trim()) throw badFile(role, 'it is empty.');
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(firstLine(error))?.[1] ?? unexpectedAt(text);
    const line = ` at line ${text.slice(0, Number(position)).split('\n').length}`;
    // The parser's own message quotes the file, which may hold secrets.
    const reason = firstLine(error).replace(/( in JSON)? at position.*|, (\.\.\.)?".*/, '');
    throw badFile(
      role,
      `it is not valid JSON${line} (${slipAt(text, Number(position)) ?? reason}). Mend it, or save it again.`,
    );
  }
}

export function checkShape<T>(value: unknown, schema: ZodType<T>, role: FileRole): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => `${path.join('.') || 'top level'}: ${message}`);
  throw badFile(role, `${problems.slice(0, 3).join('; ')}.`);
}

export function readUserJson<T>(role: FileRole, schema: ZodType<T>): T {
  return checkShape(parseUserJson(readUserText(role), role), schema, role);
}
