import type { HeaderMap } from './types';

const SET_BY_THE_LANE =
  /^(:.*|host|connection|keep-alive|cookie|range|if-.*|accept-encoding|content-length|transfer-encoding|te|upgrade|proxy-.*)$/;

export function filterHeaders(headers: HeaderMap, keep: (name: string) => boolean): HeaderMap {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => keep(name)));
}

export function lowerCased(headers: HeaderMap = {}): HeaderMap {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

/** Joins repeated headers, as Node and HAR files give them, into our one-value form. */
export function joinHeaders(pairs: Iterable<[string, string | string[] | undefined]>): HeaderMap {
  const headers = new Map<string, string>();
  for (const [rawName, values] of pairs) {
    const name = rawName.toLowerCase();
    const all = [headers.get(name) ?? [], values ?? []].flat();
    if (all.length) headers.set(name, all.join(name === 'set-cookie' ? '\n' : ', '));
  }
  return Object.fromEntries(headers);
}

/** The part of a browser's headers that holds for another request to the same server. */
export function reusableHeaders(headers: HeaderMap): HeaderMap {
  return filterHeaders(headers, (name) => !SET_BY_THE_LANE.test(name));
}
