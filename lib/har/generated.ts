import { isEpoch } from '../secrets/names';

/** A recorded value, and the one that stands in its place in this run. */
export type Pair = [recorded: string, live: string];

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;
const ISO_TIME = /20\d\d-\d\d-\d\dT\d\d[:-]\d\d[:-]\d\d(?:[.-]\d+)?Z?/;
const TOKEN = new RegExp(`(${UUID.source}|${ISO_TIME.source}|(?<![\\w.])0\\.\\d{8,}|[A-Za-z\\d]{4,})`, 'i');
/** A test may run for a while, and a recording is stamped at its end. */
const CLOCK_SLACK_MS = 15 * 60_000;

function timeOf(value: string): number | undefined {
  if (isEpoch(value)) return value.length === 13 && !value.includes('.') ? Number(value) : Number(value) * 1000;
  if (value.match(ISO_TIME)?.[0] !== value) return undefined;
  return Date.parse(value.replace(/T(\d\d).(\d\d).(\d\d).*/, 'T$1:$2:$3Z'));
}

/** Whether two readings lie as far from their own runs: both "now", or both "a week ago". Another date is another request. */
export function isSameMoment(recorded: string, live: string, recordedAtMs: number): boolean {
  const [then, now] = [timeOf(recorded), timeOf(live)];
  if (then === undefined || now === undefined) return false;
  // A test that fakes its clock starts at the same time in each run.
  const isFaked = Math.abs(now - then) < 60_000 && then % 1000 !== 0;
  return isFaked || Math.abs(now - Date.now() - (then - recordedAtMs)) < CLOCK_SLACK_MS;
}

const turnsIn = (token: string): number => token.match(/\d(?=[a-z])|[a-z](?=\d)/gi)?.length ?? 0;

/** Neither a word, nor a word with a small number. */
function isNoWord(token: string): boolean {
  const letters = token.replace(/\d/g, '');
  const isSpeakable =
    (letters.match(/[aeiouy]/gi)?.length ?? 0) >= 0.25 * letters.length && !/[^aeiouy]{4}/i.test(letters);
  return (
    turnsIn(token) >= 2 ||
    (letters.length >= 2 && (!isSpeakable || /^\d/.test(token) || /[a-z][A-Z].*[a-z][A-Z]/.test(token)))
  );
}

function areRandom(a: string, b: string, isInText: boolean): boolean {
  if (/^0\.\d{8,}$/.test(a)) return /^0\.\d{8,}$/.test(b);
  if (UUID.test(a) || UUID.test(b)) return UUID.test(a) && UUID.test(b);
  if (Math.min(a.length, b.length) < 4 || Math.abs(a.length - b.length) > 2) return false;
  // A number alone is an amount or an id. In a name it is random, unless it is round or counts on.
  if (/^\d+$/.test(a + b))
    return isInText && !/00$/.test(a) && !/00$/.test(b) && Math.abs(Number(a) - Number(b)) > 100 && a.length > 4;
  return (isNoWord(a) && isNoWord(b)) || (a.length === b.length && Math.max(turnsIn(a), turnsIn(b)) >= 2);
}

function areGenerated(recorded: string, live: string, recordedAtMs: number, isInText: boolean): boolean {
  // In `user1700000000000` only the end is generated.
  const stem = /^[a-z]*/i.exec(recorded)?.[0] ?? '';
  const [a, b] =
    live.startsWith(stem) && /^\d{5}/.test(recorded.slice(stem.length))
      ? [recorded.slice(stem.length), live.slice(stem.length)]
      : [recorded, live];
  if (timeOf(a) !== undefined || timeOf(b) !== undefined) return isSameMoment(a, b, recordedAtMs);
  return areRandom(a, b, isInText || a !== recorded);
}

/** The generated parts by which two texts differ. Undefined if they differ in anything else. */
export function generatedPairs(recorded: string, live: string, recordedAtMs: number): Pair[] | undefined {
  if (recorded === live) return [];
  // An id such as nanoid's has dashes at random places.
  const isId = (text: string): boolean =>
    /^[\w-]{16,}$/.test(text) && /[a-z]/.test(text) && /[A-Z].*[A-Z].*[A-Z]/.test(text) && !/[a-z]{7}/.test(text);
  if (recorded.length === live.length && isId(recorded) && isId(live)) return [[recorded, live]];
  const [was, is] = [recorded.split(TOKEN), live.split(TOKEN)];
  if (was.length !== is.length) return undefined;
  const pairs = was.map((part, index): Pair => [part, is[index] ?? '']).filter(([a, b]) => a !== b);
  const isToken = (part: string): boolean => part.match(TOKEN)?.[0] === part;
  const isInText = /[a-z]/i.test(recorded) && !recorded.startsWith('/');
  return pairs.every(([a, b]) => isToken(a) && isToken(b) && areGenerated(a, b, recordedAtMs, isInText))
    ? pairs
    : undefined;
}

/** The parts of a text that could be taken for generated ones. */
export function generatedLooking(text: string): string[] {
  const tokens = text.split(TOKEN).filter((_, index) => index % 2);
  return tokens.filter(
    (token) => UUID.test(token) || timeOf(token) !== undefined || /\d{5}/.test(token) || isNoWord(token),
  );
}
