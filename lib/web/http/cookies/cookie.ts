import { msAfterResponse, parseHttpDate } from '../date';
import { isTrustworthy, registrableDomain } from '../origins/site';
import type { Reply } from '../types';
import { cookieBytes, cookieText } from './cookie-bytes';

/** Playwright's form: a leading dot on `domain` takes in subdomains, and `expires` of -1 means the session. */
export interface Cookie {
  name: string;
  value: string;
  domain: string;
  path: string;
  expires: number;
  httpOnly: boolean;
  secure: boolean;
  sameSite: 'Strict' | 'Lax' | 'None';
  /** The top-level site that it is kept under. */
  partitionKey?: string;
  /** Chromium's second part of that key: a frame or the request was on another site. */
  _crHasCrossSiteAncestor?: boolean;
}

export function coversHost(domain: string, host: string): boolean {
  return domain.startsWith('.') ? `.${host}`.endsWith(domain) : host === domain;
}

/** The limits of RFC 6265bis, sections 5.5 and 5.6. */
const MAX_PAIR_BYTES = 4096;
const MAX_ATTRIBUTE_BYTES = 1024;
const MAX_AGE_SECONDS = 400 * 86_400;
const CONTROL_CHARACTER = /[^\t -~\x80-\uffff]/;
const SAME_SITE = ['Strict', 'Lax', 'None'] as const;

type Attributes = Map<string, string>;

/** A cookie as it stands in a Cookie header: the bytes that Chromium sends, one character each. */
export function cookiePair({ name, value }: Pick<Cookie, 'name' | 'value'>): string {
  return cookieBytes(name ? `${name}=${value}` : value);
}

/** No header can carry a control character. */
export function isSendable({ name, value }: Pick<Cookie, 'name' | 'value'>): boolean {
  return !CONTROL_CHARACTER.test(name + value);
}

/** `trim()` would also take 0xA0, which ends many a UTF-8 letter. */
function trimBlanks(text: string): string {
  return text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
}

function splitAtEquals(text: string): [string, string?] {
  const at = text.indexOf('=');
  return at < 0 ? [trimBlanks(text)] : [trimBlanks(text.slice(0, at)), trimBlanks(text.slice(at + 1))];
}

/** The last of a name counts. */
function parseAttributes(parts: string[]): Attributes {
  const all = parts.map(splitAtEquals).map(([name, value = '']) => [name.toLowerCase(), value] as const);
  return new Map(all.filter(([, value]) => value.length <= MAX_ATTRIBUTE_BYTES));
}

/** Nothing where the host may not set it. An IP address or a public suffix gets only a cookie of its own. */
function cookieDomain(attribute: string | undefined, host: string): string | undefined {
  if (!attribute) return host;
  const domain = attribute.replace(/^\./, '').toLowerCase();
  if (!coversHost(`.${domain}`, host)) return undefined;
  const isShared = /^[\d.]+$|:/.test(host) || registrableDomain(`any.${domain}`) === `any.${domain}`;
  if (domain === host) return isShared ? host : `.${domain}`;
  return !isShared && coversHost(`.${registrableDomain(host)}`, domain) ? `.${domain}` : undefined;
}

/** Max-Age comes before Expires, which is a time on the server's clock. */
function cookieExpiry(attributes: Attributes, headers: Reply['headers']): number {
  const expiringIn = (seconds: number): number =>
    seconds > 0 ? Date.now() / 1000 + Math.min(seconds, MAX_AGE_SECONDS) : 1;
  const maxAge = attributes.get('max-age') ?? '';
  if (/^[+-]?\d+$/.test(maxAge)) return expiringIn(Number(maxAge));
  const expiresMs = parseHttpDate(attributes.get('expires'));
  return expiresMs === undefined ? -1 : expiringIn(msAfterResponse(expiresMs, headers) / 1000);
}

/** RFC 6265bis, section 4.1.3, and Chromium's `__Http-` and `__Host-Http-`. */
function honoursPrefix({ name, value, secure, httpOnly, domain }: Cookie, attributes: Attributes): boolean {
  // A server would read a nameless cookie's value as a name.
  if (!name) return !/^__(secure|host|http)-/i.test(value);
  if (/^__(host-)?http-/i.test(name) && !(secure && httpOnly)) return false;
  if (/^__host-/i.test(name)) return secure && !domain.startsWith('.') && attributes.get('path') === '/';
  return secure || !/^__secure-/i.test(name);
}

/**
 * The cookie that one Set-Cookie line makes, or none where Chromium would reject it (RFC 6265bis, sections 5.6 and 5.7).
 * `partition` is where a Partitioned cookie is kept.
 */
export function parseSetCookie(
  line: string,
  { url, headers }: Pick<Reply, 'url' | 'headers'>,
  partition?: Pick<Cookie, 'partitionKey' | '_crHasCrossSiteAncestor'>,
): Cookie[] {
  if (CONTROL_CHARACTER.test(line)) return [];
  const [pair = '', ...rest] = line.split(';');
  const [first, second] = splitAtEquals(pair);
  const [name, value] = second === undefined ? ['', first] : [first, second];
  const size = name.length + value.length;
  // Chromium also refuses an inner tab, and a nameless value that would be read back as a pair.
  if (!size || size > MAX_PAIR_BYTES || `${name}${value}`.includes('\t') || (!name && value.includes('='))) return [];

  const source = new URL(url);
  const attributes = parseAttributes(rest);
  const domain = cookieDomain(attributes.get('domain'), source.hostname);
  if (!domain) return [];
  const path = attributes.get('path');
  const isPartitioned = attributes.has('partitioned');
  const cookie: Cookie = {
    name: cookieText(name),
    value: cookieText(value),
    domain,
    path: path?.startsWith('/') ? cookieText(path) : source.pathname.replace(/\/[^/]*$/, '') || '/',
    expires: cookieExpiry(attributes, headers),
    httpOnly: attributes.has('httponly'),
    secure: attributes.has('secure'),
    sameSite: SAME_SITE.find((mode) => mode.toLowerCase() === attributes.get('samesite')?.toLowerCase()) ?? 'Lax',
    ...(isPartitioned ? partition : undefined),
  };
  const isAllowed = cookie.secure ? isTrustworthy(source) : cookie.sameSite !== 'None' && !isPartitioned;
  return isAllowed && honoursPrefix(cookie, attributes) ? [cookie] : [];
}

export function cookiePairs(name: string, header: string): [string, string][] {
  const pairs = name === 'cookie' ? header.split(';') : header.split('\n').map((line) => line.split(';', 1)[0] ?? '');
  return pairs.map((pair) => [
    pair.slice(0, Math.max(0, pair.indexOf('='))).trim(),
    pair.slice(pair.indexOf('=') + 1).trim(),
  ]);
}
