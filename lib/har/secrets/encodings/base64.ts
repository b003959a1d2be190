import { isUtf8 } from 'node:buffer';
import { percentDecoded } from '../../../base/text/printable';

/** Two patterns, since a slash may be a base64 digit or the end of a path segment. Unbounded, they overflow the stack. */
const RUNS = [/(?:[A-Za-z\d+/]|%2[BF]){12,1000001}(?:=|%3D){0,2}/gi, /[\w-]{12,1000001}(?:=|%3D){0,2}/gi];
/** Much faster than either, and rules out most short texts. */
const ANY_RUN = /[\w+/%-]{12}/;
const LONGEST_RUN = 1_000_000;

function decoded(run: string): string | undefined {
  if (run.length > LONGEST_RUN) return undefined;
  const bytes = Buffer.from(percentDecoded(run), 'base64');
  return isUtf8(bytes) && !bytes.subarray(0, 64).some((byte) => byte < 9) ? bytes.toString() : undefined;
}

/** The text inside each run of base64. */
export function base64Texts(text: string): string[] {
  if (!ANY_RUN.test(text)) return [];
  return [...new Set(RUNS.flatMap((pattern) => text.match(pattern) ?? []))].flatMap((run) => decoded(run) ?? []);
}

/** Edits the text inside each run of base64, and encodes it again in the same style. */
export function editBase64(text: string, edit: (inner: string) => string): string {
  if (!ANY_RUN.test(text)) return text;
  const editRun = (run: string): string => {
    const inner = decoded(run);
    const edited = inner && edit(inner);
    if (!edited || edited === inner) return run;
    const isUrlSafe = /[-_]/.test(run) || percentDecoded(run).length % 4 !== 0;
    const again = Buffer.from(edited).toString(isUrlSafe ? 'base64url' : 'base64');
    return run.includes('%') ? encodeURIComponent(again) : again;
  };
  return RUNS.reduce((result, pattern) => result.replace(pattern, editRun), text);
}

/** What a string looks like in the middle of longer base64, at each of the three alignments. */
export function base64Cores(secret: string): string[] {
  const bytes = Buffer.from(secret);
  return [0, 1, 2].flatMap((skipped) => {
    const whole = bytes.subarray(skipped, bytes.length - ((bytes.length - skipped) % 3));
    return whole.length >= 9 ? [whole.toString('base64'), whole.toString('base64url')] : [];
  });
}
