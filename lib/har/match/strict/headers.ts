import { cookiePairs } from '../../../web/http/cookies/cookie';
import type { HeaderMap } from '../../../web/http/types';
import type { Matchable } from '../matching';
import { headerPart, type Part } from './parts';

/** The browser sets these whatever a script says, or by the machine that it runs on. */
const OF_BROWSER =
  /^(cookie|origin|referer|host|connection|user-agent|accept-(encoding|charset)|dnt|sec-.*|access-control-.*|upgrade-insecure-requests|priority|cache-control|pragma|content-(length|type)|range|if-.*|proxy-.*|:.*)$/;

export const variedNames = ({ vary = '' }: HeaderMap): string[] =>
  vary
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((name) => name && name !== '*');

export const isBrowserHeader = (name: string): boolean => OF_BROWSER.test(name);

/** As a browser writes its language. */
export const isLocale = (value: string): boolean => /^([a-z]{2,3})-[A-Z]{2}(,\1;q=0\.9(,.*)?)?$/.test(value);

export const cookieNames = ({ cookie }: HeaderMap): string[] =>
  cookie ? cookiePairs('cookie', cookie).map(([name]) => name) : [];

/** The headers of both requests that must agree. */
export function countingHeaders(entry: Matchable, live: HeaderMap, required: string[] = []): [Part[], Part[]] {
  const isScripted = /xhr|fetch/.test(entry.type ?? '');
  const isSetNow = (name: string): boolean => {
    const value = live[name];
    if (!value || isBrowserHeader(name)) return false;
    if (name === 'accept-language') return isScripted && !isLocale(value) && value !== entry.requestHeaders[name];
    return name === 'accept' ? isScripted && value !== '*/*' : !entry.requestHeaders[name];
  };
  const names = new Set([
    ...(entry.counts ?? []),
    ...required.map((name) => name.toLowerCase()),
    // A header that the recording lacks and the client now sets. Ranges of bytes are cut by the replay.
    ...[...variedNames(entry.headers), 'authorization'].filter(isSetNow),
    ...([entry.requestHeaders, live].some(({ range = 'bytes=' }) => !range.startsWith('bytes=')) ? ['range'] : []),
  ]);
  const partsOf = (headers: HeaderMap): Part[] =>
    [...names].flatMap((name) => (headers[name] === undefined ? [] : headerPart(name, headers[name])));
  return [partsOf(entry.requestHeaders), partsOf(live)];
}

/** How many of the browser's own headers speak against an entry. They only choose between entries. */
export function unlikeness({ headers, requestHeaders }: Matchable, live: HeaderMap): number {
  const varied = variedNames(headers).filter(
    (name) => requestHeaders[name] && name !== 'cookie' && requestHeaders[name] !== live[name],
  );
  return varied.length + Number(Boolean(requestHeaders.cookie) !== Boolean(live.cookie));
}
