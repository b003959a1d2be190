import { isUtf8 } from 'node:buffer';
import { decodeUserText, type FileRole } from './user-file';

/** Stands for a character of an unknown code page. */
export const UNKNOWN_CHARACTER = '\ufffd';

/** For files in which only the ASCII matters: "ANSI" text is read too, with its other characters unknown. */
export function decodeAnyText(bytes: Buffer, role: FileRole): string {
  const isAnsi = !bytes.includes(0) && !isUtf8(bytes);
  return decodeUserText(isAnsi ? Buffer.from(bytes.toString()) : bytes, role);
}
