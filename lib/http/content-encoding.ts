import { pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { peek } from './body';
import type { Fetch } from './types';

function decoderFor(encoding: string, head: Buffer): Transform | undefined {
  if (encoding === 'br') return createBrotliDecompress();
  const isGzip = head[0] === 0x1f && head[1] === 0x8b;
  const isZlib = encoding === 'deflate' && head.length === 2 && head[0] === 0x78 && head.readUInt16BE() % 31 === 0;
  return isGzip || isZlib ? createUnzip() : undefined;
}

/** We ask for plain bytes. Servers pack them anyway, or only say that they did, so the first bytes decide. */
export function decodeContent(next: Fetch): Fetch {
  return async (request) => {
    const reply = await next(request);
    const encoding = reply.headers['content-encoding']?.trim().toLowerCase();
    if (!encoding || encoding === 'identity') return reply;
    const decoder = decoderFor(encoding, await peek(reply, 2));
    if (!decoder) return reply;
    const { 'content-length': _packedLength, 'content-encoding': _encoding, ...headers } = reply.headers;
    const body = pipeline(Readable.from(reply.body, { objectMode: false }), decoder, () => {});
    return { ...reply, headers, body, decoded: true };
  };
}
