import { pipeline, Readable, type Transform } from 'node:stream';
import { constants, createBrotliDecompress, createInflateRaw, createUnzip, inflateRawSync } from 'node:zlib';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import { peek } from './body';
import type { Fetch, Reply } from './types';
import { decodeZstd, ZSTD_HEAD_BYTES } from './zstd';

type Body = Reply['body'];
/** Gives the decoded body, or nothing where the first bytes show that it is plain. */
type Decoder = (reply: Reply) => Promise<Body | undefined>;

/** Each coding holds a decoder's memory. */
const MAX_CODINGS = 5;
const DEFLATE_TRIAL_BYTES = 256;

function through(body: Body, decoder: Transform): Body {
  return pipeline(Readable.from(body, { objectMode: false }), decoder, () => {});
}

/** A body that ends inside the magic number counts too, so that it fails as cut short. */
function hasMagic(head: Buffer, magic: number[]): boolean {
  return head.length > 0 && head.subarray(0, magic.length).every((byte, index) => byte === magic[index]);
}

/** RFC 1950, section 2.2. */
function isZlib(head: Buffer): boolean {
  return head.length >= 2 && (head.readUInt8() & 0x8f) === 8 && head.readUInt16BE() % 31 === 0;
}

/** Raw deflate, which IIS and PHP send, has no magic number, so its start is tried. */
function isRawDeflate(head: Buffer): boolean {
  try {
    inflateRawSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
    return head.length > 0;
  } catch (error) {
    throwIfBug(error);
    return false;
  }
}

const gzip: Decoder = async (reply) =>
  hasMagic(await peek(reply, 2), [0x1f, 0x8b]) ? through(reply.body, createUnzip()) : undefined;

const deflate: Decoder = async (reply) => {
  const head = await peek(reply, DEFLATE_TRIAL_BYTES);
  if (isZlib(head)) return through(reply.body, createUnzip());
  return isRawDeflate(head) ? through(reply.body, createInflateRaw()) : gzip(reply);
};

const brotli: Decoder = async (reply) =>
  (await peek(reply, 1)).length ? through(reply.body, createBrotliDecompress()) : gzip(reply);

const zstd: Decoder = async (reply) => {
  const head = await peek(reply, ZSTD_HEAD_BYTES);
  const isSkippableFrame = ((head[0] ?? 0) & 0xf0) === 0x50 && hasMagic(head.subarray(1), [0x2a, 0x4d, 0x18]);
  return isSkippableFrame || hasMagic(head, [0x28, 0xb5, 0x2f, 0xfd]) ? decodeZstd(reply.body, head) : gzip(reply);
};

const DECODERS = new Map(Object.entries({ gzip, 'x-gzip': gzip, deflate, br: brotli, zstd }));

/** Codings are listed in the order in which they were applied (RFC 9110, section 8.4). */
function decodersFor({ headers, url }: Reply): Decoder[] {
  const codings = (headers['content-encoding']?.toLowerCase().match(/[^\s,]+/g) ?? []).filter(
    (coding) => coding !== 'identity',
  );
  const decoders = codings.flatMap((coding) => DECODERS.get(coding) ?? []).reverse();
  if (decoders.length > MAX_CODINGS) {
    const message = `${displayUrl(url)} is compressed more than ${MAX_CODINGS} times over. Check the address.`;
    throw new ReeltakeError('limit', message);
  }
  // Chromium decodes nothing beside an unknown coding. S3 serves "aws-chunked,gzip", and gzip's magic is proof enough.
  return decoders.length === codings.length ? decoders : decoders.filter((decoder) => decoder === gzip);
}

/** We ask for plain bytes. Servers encode them anyway, or only say that they did, so the first bytes decide. */
export function decodeContent(next: Fetch): Fetch {
  return async (request) => {
    let reply = await next(request);
    for (const decoder of decodersFor(reply)) {
      const body = await decoder(reply);
      if (!body) continue;
      const { 'content-length': _encodedLength, 'content-encoding': _encoding, ...headers } = reply.headers;
      reply = { ...reply, headers, body, decoded: true };
    }
    return reply;
  };
}
