import type { ReeltakeError } from '../../../base/errors';
import { displayUrl } from '../../../base/text/printable';
import { BadResponseError } from '../failures';
import type { MediaRequest, Reply, Span } from '../types';

/** Where a reply's body belongs in its resource. */
export interface Placement {
  start: number;
  /** Unknown for a body with no stated length. */
  end?: number;
  total?: number;
  /** The server honoured the range. */
  ranged: boolean;
}

/** An `end` of Infinity asks for all the rest. */
export function withRange<Request extends MediaRequest>(request: Request, { start, end }: Span): Request {
  const range = `bytes=${start}-${Number.isFinite(end) ? end - 1 : ''}`;
  return { ...request, headers: { ...request.headers, range } };
}

/** Reads a request's Range header as RFC 9110 does. Several ranges, or nonsense, count as none. */
export function parseRange(header: string | undefined, total: number): Span | 'unsatisfiable' | undefined {
  const [, first, last] = /^\s*bytes=(\d*)-(\d*)\s*$/i.exec(header ?? '') ?? [];
  if (!first && !last) return undefined;
  if (first && last && Number(last) < Number(first)) return undefined;
  const start = first ? Number(first) : Math.max(0, total - Number(last));
  const end = first && last ? Math.min(total, Number(last) + 1) : total;
  return start < end ? { start, end } : 'unsatisfiable';
}

/** Also reads `bytes=0-9/99` and `0-9/99`, which some servers write. */
export function parseContentRange(header: string | undefined): (Span & { total?: number }) | undefined {
  const match = /^\s*(?:bytes[\s=:]*)?(\d{1,15})\s*-\s*(\d{1,15})\s*(?:\/\s*(?:(\d{1,15})|\*))?\s*$/i.exec(
    header ?? '',
  );
  if (!match) return undefined;
  const total = match[3] ? Number(match[3]) : undefined;
  const start = Number(match[1]);
  // Some servers echo an asked end that lies past the file.
  const end = Math.min(Number(match[2]) + 1, total ?? Infinity);
  return start < end ? { start, end, total } : undefined;
}

export function badRangeError(url: string, problem: string): ReeltakeError {
  const message = `The server's answer for ${displayUrl(url)} ${problem}, so it was not used. Try again later.`;
  return new BadResponseError(message);
}

export function placeReply(reply: Reply, requested: Span | undefined, knownTotal?: number): Placement {
  const lengthHeader = reply.headers['content-length'] ?? '';
  const length = /^\d+$/.test(lengthHeader) ? Number(lengthHeader) : undefined;
  const stated = parseContentRange(reply.headers['content-range']);
  const isWhole = reply.status === 200 && length !== undefined && length === stated?.total;
  if (stated && !isWhole) {
    if (length !== undefined && length > stated.end - stated.start) {
      throw badRangeError(reply.url, 'is longer than its Content-Range');
    }
    if (stated.start > (requested?.start ?? 0)) throw badRangeError(reply.url, 'starts after the byte asked for');
    return { ...stated, ranged: true };
  }
  if (reply.status === 206) throw badRangeError(reply.url, 'has no valid Content-Range');
  // A slice under a bare 200 shows only in its length.
  const isSlice =
    requested && length !== knownTotal && length === Math.min(requested.end, knownTotal ?? Infinity) - requested.start;
  if (isSlice) return { start: requested.start, end: requested.start + length, ranged: true };
  return { start: 0, end: length, total: length, ranged: false };
}

/** The part of a chunk, which lies at `offset`, that falls inside a span. */
export function clip(chunk: Buffer, offset: number, { start, end }: Span): Buffer {
  return chunk.subarray(Math.max(0, start - offset), Math.max(0, Math.min(chunk.length, end - offset)));
}
