import { wordsIn } from '../../../base/text/words';

const SECRET =
  /token|secret|passw|passcode|passphrase|signature|credential|sess(ion|id)|jwt|csrf|xsrf|hmac|api-?key|access-?key|authori[sz]|(^|-)(pwd|pass|sig|sid|auth|otp|ticket)(-|$)/;
const ONLY_DESCRIBES = /-(type|url|uri|endpoint|name|title|label|method|count|length|date|time|at|in|expir\w+)$/;
/** In a query, these sign a URL. Elsewhere they mean too many other things. */
const SIGNS_URL = /^(key|policy|hdnts|hdnea|hdntl|md5|st|hash|key-pair-id|sign|secure|mac|tk|tok)$/;
const EXPIRY = /(^|-)(e|exp|expir\w+|valid-?(to|until|from)|deadline|until)(-at)?$/;
const IDENTIFIES =
  /^(v|p|q|video|clip|media|asset|file|item|slug|page|name|path|guid|uuid|vid|quality|format|itag)$|(^|-)ids?$/;
const BUSTS_CACHE =
  /^(-|cb|cache-?bust\w*|bust\w*|no-?cache|rand|random|rnd|nonce|ts|timestamp|cmcd|correlator|(x-)?(req|request|correlation|trace|client|device|visitor|anonymous|playback)-?id)$/;

export const isSecretName = (name: string): boolean =>
  SECRET.test(wordsIn(name)) && !ONLY_DESCRIBES.test(wordsIn(name));
export const isSecretParam = (name: string): boolean => isSecretName(name) || SIGNS_URL.test(wordsIn(name));
export const isExpiryName = (name: string): boolean => EXPIRY.test(wordsIn(name));
export const isIdName = (name: string): boolean => IDENTIFIES.test(wordsIn(name)) && !isSecretName(name);
/** A short `ts` is more likely a place in a video. */
export const isCacheBuster = (name: string, value: string): boolean =>
  BUSTS_CACHE.test(wordsIn(name)) && (value.length >= 8 || !/^(ts|timestamp)$/i.test(name));

/** Seconds or milliseconds since 1970, for a date from 2017 to 2100. */
export const isEpoch = (value: string): boolean => /^(1[5-9]|[23]\d|4[01])\d{8}(\d{3}|\.\d+)?$/.test(value);

/** Base64 may open with a slash too, and then has digits and both cases. */
export const isPath = (value: string): boolean =>
  /^(https?:|\.\.?)?\/[\w/.-]*$/.test(value) &&
  !(/^[/A-Za-z\d]{20,}$/.test(value) && /[A-Z].*[A-Z]/.test(value) && looksRandom(value.replaceAll('/', '')));

/** Not a word or a small number, so replacing it everywhere cannot damage other text. */
export function isDistinctive(value: string): boolean {
  if (value.length < 6 || isPath(value)) return false;
  if (/^\d+$/.test(value)) return value.length >= 8;
  return /\d/.test(value) || value.length >= 12 || /^.+[A-Z].*[A-Z]/.test(value) || /\w[^\w\s]\w/.test(value);
}

export function looksRandom(value: string): boolean {
  const turns = value.match(/\d[a-z]|[a-z]\d/gi)?.length ?? 0;
  const longestRun = Math.max(...value.split(/[-_. /]/).map(({ length }) => length));
  return (
    value.length >= 16 &&
    longestRun >= 12 &&
    (turns >= 3 || (value.match(/[a-z][A-Z]/g)?.length ?? 0) >= value.length / 7)
  );
}
