import { MIB } from '../../../base/limits';
import { bodyOf, readBody } from '../body';
import type { Fetch, MediaRequest, Span } from '../types';
import { parseRange } from './range';

const SLICE_BYTES = 4 * MIB;
const PAIRS: [string, string][] = [
  ['bytestart', 'byteend'],
  ['range_start', 'range_end'],
  ['rangeStart', 'rangeEnd'],
];
/** These often mean seconds, so they count only where the response is exactly that many bytes long. */
const VAGUE_PAIRS: [string, string][] = [
  ['start', 'end'],
  ['from', 'to'],
];

export interface QueryRange {
  /** The URL without the range. */
  url: string;
  rangeQuery: NonNullable<MediaRequest['rangeQuery']>;
  span: Span;
}

/** Edits the query as text: a signed URL must keep its exact encoding. */
export function withoutParams(url: string, drop: (name: string) => boolean): string {
  const [base = '', query] = url.split(/\?(.*)/s);
  const kept = query?.split('&').filter((pair) => !drop(pair.split('=', 1)[0] ?? ''));
  return kept?.length ? `${base}?${kept.join('&')}` : base;
}

export function withParams(url: string, pairs: string[]): string {
  return pairs.length ? `${url}${url.includes('?') ? '&' : '?'}${pairs.join('&')}` : url;
}

export function findQueryRange(url: string, bodyBytes?: number): QueryRange | undefined {
  if (!url.includes('?')) return undefined;
  const params = new URL(url).searchParams;
  const found = (rangeQuery: QueryRange['rangeQuery'], first: string, last: string): QueryRange => ({
    url: withoutParams(url, (name) => rangeQuery.includes(name)),
    rangeQuery,
    span: { start: Number(first), end: last ? Number(last) + 1 : Infinity },
  });
  for (const [name, value] of params) {
    const [, first, last = ''] = /^(\d+)-(\d*)$/.exec(value) ?? [];
    if (!first) continue;
    const range = found([name], first, last);
    if (/range|bytes/i.test(name) || range.span.end - range.span.start === bodyBytes) return range;
  }
  for (const pair of [...PAIRS, ...VAGUE_PAIRS]) {
    const [first = '', last = ''] = pair.map((name) => params.get(name) ?? '');
    if (!/^\d+ \d+$/.test(`${first} ${last}`)) continue;
    if (PAIRS.includes(pair) || Number(last) + 1 - Number(first) === bodyBytes) return found(pair, first, last);
  }
  return undefined;
}

/** Makes a server that takes its ranges in the query look like one that takes the Range header. */
export function translateQueryRanges(next: Fetch): Fetch {
  return async (request) => {
    if (!request.rangeQuery) return next(request);
    const { range, ...headers } = request.headers;
    const parsed = parseRange(range, Infinity);
    const requested = typeof parsed === 'object' ? parsed : { start: 0, end: Infinity };
    const { start } = requested;
    const last = Math.min(requested.end, start + SLICE_BYTES) - 1;
    const [first, second] = request.rangeQuery;
    const url = withParams(
      request.url,
      second ? [`${first}=${start}`, `${second}=${last}`] : [`${first}=${start}-${last}`],
    );
    const reply = await next({ ...request, url, headers, expectsMedia: request.expectsMedia && start === 0 });
    if (reply.status >= 300 || reply.headers['content-range']) return reply;
    const bytes = await readBody(reply, SLICE_BYTES);
    if (!bytes.length) return { ...reply, status: 416, body: bodyOf() };
    const contentRange = `bytes ${start}-${start + bytes.length - 1}/*`;
    return { ...reply, status: 206, headers: { ...reply.headers, 'content-range': contentRange }, body: bodyOf(bytes) };
  };
}

export const withoutQuery = (url: string): string => url.split('?', 1)[0] ?? '';
