import { KIB } from '../../base/limits';
import type { Variation } from '../format/notes';
import { CLOCK_SLACK_MS, DAY_MS, TIME_FORMATS } from '../match/strict/times';

/** Further than this from the run, a time is taken to be a fixed one. */
const FARTHEST_MS = 400 * DAY_MS;
/** `String(Date.now()).slice(-6)` is a common suffix. A shorter one matches some reading by chance. */
const SUFFIX = /(?<!\d)\d{6,9}(?!\d)/g;

export interface Clocks {
  /** The test's own readings. */
  readings: number[];
  /** Readings of page clocks that the test has faked. */
  faked: number[];
}

/** The times in a value that the client may have read from a clock. */
export function timesIn(text: string, { readings, faked }: Clocks, isGiven: (value: string) => boolean): Variation[] {
  const found: Variation[] = [];
  const add = (start: number, end: number, kind: Variation[2]): void => {
    if (found.every(([from, to]) => end <= from || to <= start)) found.push([start, end, kind]);
  };
  const now = Date.now();
  for (const [name, { pattern, read }] of Object.entries(TIME_FORMATS)) {
    const isEncoded = name === 'base 36' || name === 'hex';
    const scanner = new RegExp(isEncoded ? `(?=(${pattern.source}))` : `(?<!\\d)(?=(${pattern.source}))`, 'g');
    for (const { 1: value = '', index } of text.slice(0, 256 * KIB).matchAll(scanner)) {
      const isNear = (ms: number, slackMs = CLOCK_SLACK_MS): boolean => Math.abs(read(value) - ms) < slackMs;
      const isInNumber = /\d/.test(text.charAt(index + value.length));
      // Two clocks may agree to the second by chance. They do not to the millisecond.
      const isPrecise = /\d{13}|\.\d{3}/.test(value);
      if (faked.some((ms) => isNear(ms))) add(index, index + value.length, `faked clock: ${name}`);
      else if (
        isNear(now, isEncoded || isInNumber ? CLOCK_SLACK_MS : FARTHEST_MS) &&
        !((isPrecise || !isNear(now, DAY_MS)) && isGiven(value))
      )
        add(index, index + value.length, `clock: ${name}`);
    }
  }
  for (const { 0: digits, index } of text.slice(0, 256 * KIB).matchAll(SUFFIX)) {
    const isLikely = readings.length * 200 < 10 ** digits.length;
    if (isLikely && readings.some((ms) => ms % 10 ** digits.length === Number(digits)) && !isGiven(digits))
      add(index, index + digits.length, 'clock: last digits');
  }
  return found;
}
