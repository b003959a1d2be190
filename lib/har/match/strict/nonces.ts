import { hashBytes } from '../../format/bodies';
import type { EntryNotes, Variation } from '../../format/notes';
import { spliced } from '../../secrets/fields/field';
import type { MatchedRequest } from '../matching';
import { isWrite } from '../writes';
import { timeFormatOf } from './holes';
import { headerPart, type Part, requestShape } from './parts';
import { CLOCK_SLACK_MS, TIME_FORMATS } from './times';

type Noted = MatchedRequest & Pick<EntryNotes, 'varies'>;

/** The generated values of a request, as they stand in it. */
function generatedIn(request: Noted): string[] {
  const { varies } = request;
  const parts = varies ? requestShape(request).parts : [];
  return parts.flatMap(({ name, value }) => (varies?.[name] ?? []).map(([start, end]) => value.slice(start, end)));
}

/** The generated values that only reads hold, and only at one address. They bust a cache, and name nothing. */
export function noncesOf(requests: Noted[]): Set<string> {
  const addresses = new Map<string, string | undefined>();
  for (const request of requests) {
    const address = isWrite(request) || request.varies?.path ? undefined : request.url.split('?', 1)[0];
    for (const value of generatedIn(request)) {
      const isBlank = /^[0.-]+$/.test(value);
      addresses.set(
        value,
        isBlank ? '*' : !addresses.has(value) || addresses.get(value) === address ? address : undefined,
      );
    }
  }
  return new Set([...addresses].flatMap(([value, address]) => (address ? value : [])));
}

/** The same for two requests that a replay cannot tell apart, but for their cookies. */
export function requestKey(request: Noted & Pick<EntryNotes, 'counts'>, nonces: Set<string>): string {
  const { method, origin, parts } = requestShape(request);
  const blanked = ({ name, value, type, protocol }: Part): string[] => {
    const holes = (request.varies?.[name] ?? []).filter(
      ([start, end, kind]) => nonces.has(value.slice(start, end)) && !isFar(kind, value.slice(start, end)),
    );
    return [
      name,
      type,
      protocol
        ? ''
        : spliced(
            value,
            holes.map(([start, end]) => ({ start, end, text: '*' })),
          ),
    ];
  };
  const headers = (request.counts ?? []).map((name) => headerPart(name, request.requestHeaders[name] ?? ''));
  const { range = '' } = request.requestHeaders;
  return hashBytes(Buffer.from(JSON.stringify([method, origin, [...parts, ...headers].map(blanked), range])));
}

/** "A week ago" and "a month ago" are two requests. */
function isFar(kind: Variation[2], value: string): boolean {
  const format = kind.startsWith('clock') && timeFormatOf(kind);
  return Boolean(format && !(Math.abs(TIME_FORMATS[format].read(value) - Date.now()) < CLOCK_SLACK_MS));
}
