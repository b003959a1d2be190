import { createReadStream } from 'node:fs';
import { MIB } from '../../../base/limits';
import { bodyOf } from '../body';
import type { HeaderMap, Reply, Span } from '../types';
import { clip, parseRange } from './range';

/** Content that can be cut to any range. */
export interface Content {
  size: number;
  read(span: Span): AsyncIterable<Buffer>;
}

export function bufferContent(bytes: Buffer): Content {
  return { size: bytes.length, read: (span) => bodyOf(clip(bytes, 0, span)) };
}

export function fileContent(path: string, size: number): Content {
  return {
    size,
    async *read({ start, end }) {
      if (start < end) yield* createReadStream(path, { start, end: end - 1, highWaterMark: MIB / 4 });
    },
  };
}

/** Answers as a correct server would: 200, 206 or 416. */
export function serveContent(url: string, range: string | undefined, content: Content, headers: HeaderMap): Reply {
  const span = parseRange(range, content.size);
  if (span === 'unsatisfiable') {
    const refusal = { ...headers, 'content-range': `bytes */${content.size}`, 'content-length': '0' };
    return { url, status: 416, headers: refusal, body: bodyOf() };
  }
  const { start, end } = span ?? { start: 0, end: content.size };
  const partial: HeaderMap = span ? { 'content-range': `bytes ${start}-${end - 1}/${content.size}` } : {};
  return {
    url,
    status: span ? 206 : 200,
    headers: { ...headers, ...partial, 'content-length': String(end - start) },
    body: content.read({ start, end }),
  };
}
