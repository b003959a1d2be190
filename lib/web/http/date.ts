import type { HeaderMap } from './types';

/** All three forms of RFC 9110, section 5.6.7. `Date.parse` would read the one with no zone as local time. */
export function parseHttpDate(text: string | undefined): number | undefined {
  if (!text) return undefined;
  const { parseDate }: typeof import('tough-cookie') = require('tough-cookie');
  return parseDate(text)?.getTime();
}

/** How far a moment lies after the response's own Date, since the server's clock may not agree with ours. */
export function msAfterResponse(momentMs: number, headers: HeaderMap): number {
  return momentMs - (parseHttpDate(headers.date) ?? Date.now());
}
