import { isEpoch } from '../../secrets/finding/names';
import type { Pair } from '../matching';
import { areRandom, differingIds, isNoWord, UUID } from './randomness';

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

function areGenerated(recorded: string, live: string, recordedAtMs: number, isInText: boolean): boolean {
  // In `user1700000000000` only the end is generated.
  const stem = /^[a-z]*/i.exec(recorded)?.[0] ?? '';
  const [a, b] =
    live.startsWith(stem) && [recorded, live].every((token) => /^\d{4,}$/.test(token.slice(stem.length)))
      ? [recorded.slice(stem.length), live.slice(stem.length)]
      : [recorded, live];
  if (timeOf(a) !== undefined || timeOf(b) !== undefined) return isSameMoment(a, b, recordedAtMs);
  return areRandom(a, b, isInText || a !== recorded);
}

/** The generated parts by which two texts differ. Undefined if they differ in anything else. */
export function generatedPairs(recorded: string, live: string, recordedAtMs: number): Pair[] | undefined {
  if (recorded === live) return [];
  const ids = differingIds(recorded, live);
  if (ids) return [ids];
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
