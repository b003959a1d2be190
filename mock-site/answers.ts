import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import type { OutgoingHttpHeaders } from 'node:http';
import { extname, join, normalize } from 'node:path';
import { packageRoot } from '../lib/base/package-root';
import { clipPath } from './clips';
import type { Handler, Hit } from './site';

/** An answer before it is sent, which a quirk may change. */
export interface Planned {
  status: number;
  headers: OutgoingHttpHeaders;
  body: Buffer;
  /** Where `body` lies in the file. */
  start: number;
}

const TYPES: Record<string, string> = {
  '.mp4': 'video/mp4',
  '.m4s': 'video/mp4',
  '.m4a': 'audio/mp4',
  '.webm': 'video/webm',
  '.ts': 'video/mp2t',
  '.jpg': 'image/jpeg',
  '.vtt': 'text/vtt',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.mpd': 'application/dash+xml',
  '.js': 'text/javascript',
  '.css': 'text/css',
};

const etags = new WeakMap<Buffer, string>();

function etagOf(bytes: Buffer): string {
  if (!etags.has(bytes)) etags.set(bytes, `"${createHash('sha1').update(bytes).digest('hex')}"`);
  return etags.get(bytes) ?? '';
}

/** RFC 9110, written apart from the library's own range code so that one cannot hide a fault in the other. */
export function plan({ request, url }: Hit, bytes: Buffer, range: string | undefined = request.headers.range): Planned {
  const etag = etagOf(bytes);
  const headers = {
    'content-type': TYPES[extname(url.pathname)] ?? 'application/octet-stream',
    'accept-ranges': 'bytes',
    etag,
    'cache-control': 'no-store',
  };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range ?? '') ?? [];
  if ((!first && !last) || (request.headers['if-range'] ?? etag) !== etag)
    return { status: 200, headers, body: bytes, start: 0 };
  const start = first ? Number(first) : Math.max(0, bytes.length - Number(last));
  const end = first && last ? Math.min(bytes.length, Number(last) + 1) : bytes.length;
  if (start >= end)
    return { status: 416, headers: { 'content-range': `bytes */${bytes.length}` }, body: Buffer.alloc(0), start };
  return {
    status: 206,
    headers: { ...headers, 'content-range': `bytes ${start}-${end - 1}/${bytes.length}` },
    body: bytes.subarray(start, end),
    start,
  };
}

export function sendHead({ response }: Hit, { status, headers, body }: Planned): Hit['response'] {
  const all = Object.entries({ 'content-length': body.length, ...headers });
  return response.writeHead(status, Object.fromEntries(all.filter(([, value]) => value !== undefined)));
}

export const send = (hit: Hit, planned: Planned): unknown => sendHead(hit, planned).end(planned.body);

export function file(content: Buffer | string, headers: OutgoingHttpHeaders = {}): Handler {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return (hit) => {
    const planned = plan(hit, bytes);
    return send(hit, { ...planned, headers: { ...planned.headers, ...headers } });
  };
}

export const status =
  (code: number, headers: OutgoingHttpHeaders = {}, text = ''): Handler =>
  ({ response }) =>
    response.writeHead(code, headers).end(text);
export const redirect =
  (location: string): Handler =>
  (hit) =>
    status(302, { location: location.replace('{port}', String(hit.site.port)) })(hit);

export const json =
  (make: (hit: Hit) => unknown): Handler =>
  (hit) => {
    const text = JSON.stringify(make(hit));
    hit.response.writeHead(200, { 'content-type': 'application/json' }).end(text);
  };

/** Serves a folder, by what follows the first part of the path. */
export const folder =
  (root: string): Handler =>
  (hit) => {
    const path = join(root, normalize(hit.url.pathname.replace(/^\/[^/]*/, '')));
    return existsSync(path) ? file(readFileSync(path))(hit) : status(404)(hit);
  };

/** The clips under /clips/, and real players under /players/. */
export const SHELVES = { '/clips/*': folder(clipPath('')), '/players/*': folder(join(packageRoot, 'node_modules')) };

export const guarded =
  (isAllowed: (hit: Hit) => unknown, handler: Handler): Handler =>
  (hit) =>
    (isAllowed(hit) ? handler : status(403, {}, 'Forbidden'))(hit);

export const withCors =
  (handler: Handler): Handler =>
  (hit) => {
    hit.response.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-headers', '*');
    return hit.request.method === 'OPTIONS' ? status(204)(hit) : handler(hit);
  };

/** Each handler in turn, and then the last for ever. */
export function inTurn(...handlers: Handler[]): Handler {
  let turn = 0;
  return (hit) => handlers[Math.min(turn++, handlers.length - 1)]?.(hit);
}
