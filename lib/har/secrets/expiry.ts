import { wordsIn } from '../../base/text/words';
import { JSON_START, type JsonLeaf, jsonLeaves } from './fields/json';
import { hintOf } from './finding/kinds';
import { isExpiryName } from './finding/names';
import { FAR_FUTURE_SECONDS, hasPlaceholder } from './placeholder';

const YEAR_MS = 365 * 86_400_000;
const FAR_FUTURE = new Date(Number(FAR_FUTURE_SECONDS) * 1000);
const EXPIRY_PARAM = /(?<![\w-])([\w-]{1,30})=(\d{10}(?:\d{3})?)(?!\d)/g;
const EXPIRY_PROPERTY = /(\b\w{0,30}exp\w{0,20}\\?["']?\s?:\s?\\?["']?)(\d{10}(?:\d{3})?)(?!\d)/gi;
const EXPIRY_KEY = /(^|-)(exp|expir[a-z]+|valid-?(to|until))(-(at|on|time|date|ms))?$/;
const NEAR_CHARACTERS = 2000;

/** Moves a token's own expiry to the year 2100, so that a replayed page does not find it past. Other dates are data. */
export class Expiries {
  private readonly sinceMs: number;

  /** `sinceMs` is when the recording began. */
  constructor(sinceMs: number) {
    this.sinceMs = sinceMs;
  }

  /** The text must have its placeholders already, since they show where the tokens are. */
  inText(text: string): string {
    if (!hasPlaceholder(text)) return text;
    const signed = text.replace(EXPIRY_PARAM, (whole, name: string, time: string, at: number) =>
      isExpiryName(name) && hasPlaceholder(around(text, at, /[\s"'<>]/)) ? `${name}=${this.moved(time)}` : whole,
    );
    if (!/exp|valid/i.test(signed)) return signed;
    if (JSON_START.test(signed)) return this.inJson(signed);
    return signed.replace(EXPIRY_PROPERTY, (whole, before: string, time: string, at: number) =>
      EXPIRY_KEY.test(wordsIn(before).replace(/-$/, '')) && hasPlaceholder(around(signed, at, /[{}]/))
        ? before + this.moved(time)
        : whole,
    );
  }

  inCookie(attributes: string): string {
    return attributes.replace(/expires=([^;]+)/i, (whole, date: string) =>
      Date.parse(date) > Date.now() ? `Expires=${FAR_FUTURE.toUTCString()}` : whole,
    );
  }

  private inJson(text: string): string {
    const isToken = ({ name, value, under }: JsonLeaf): boolean =>
      hasPlaceholder(value) &&
      !/[cx]srf/i.test(name) &&
      Boolean(under || hintOf(name) || /\.(mp4|webm|m3u8|mpd)\b/.test(value));
    let result = '';
    let copied = 0;
    for (const { name, value, isNumber, start, end, siblings } of jsonLeaves(text)) {
      if (!/exp|valid/i.test(name) || !EXPIRY_KEY.test(wordsIn(name))) continue;
      // `trial_expires_at` beside a token is the trial's.
      const owner = wordsIn(name).replace(EXPIRY_KEY, '');
      const isOwn = owner ? /token|session|access|refresh|auth|jwt|url/.test(owner) : siblings.some(isToken);
      if (!isOwn || this.moved(value) === value) continue;
      result += text.slice(copied, start) + (isNumber ? this.moved(value) : `"${this.moved(value)}"`);
      copied = end;
    }
    return result + text.slice(copied);
  }

  /** A time that was already past stays, since the page saw it so. So does one that is over a year away. */
  private moved(time: string): string {
    const isDate = /^\d{4}-\d\d-\d\dT/.test(time);
    const isMs = /^\d{13}$/.test(time);
    const atMs = isDate ? Date.parse(time) : Number(time) * (isMs ? 1 : 1000);
    if (!(atMs >= this.sinceMs - 1000 && atMs < this.sinceMs + YEAR_MS)) return time;
    return isDate ? FAR_FUTURE.toISOString() : FAR_FUTURE_SECONDS + (isMs ? '000' : '');
  }
}

/** The text on both sides of a place, up to the nearest delimiters. */
function around(text: string, at: number, delimiter: RegExp): string {
  let [start, end] = [at, at];
  while (start > 0 && at - start < NEAR_CHARACTERS && !delimiter.test(text.charAt(start - 1))) start--;
  while (end < text.length && end - at < NEAR_CHARACTERS && !delimiter.test(text.charAt(end))) end++;
  return text.slice(start, end);
}
