import { statSync } from 'node:fs';
import { extname, join, resolve, sep } from 'node:path';
import { ReeltakeError } from '../../base/errors';
import { percentDecoded } from '../../base/text/printable';
import { lowerCased } from '../http/headers';
import { corsHeaders } from '../http/origins/cors';
import { bufferContent, fileContent, serveContent } from '../http/ranges/serve-file';
import type { HeaderMap, Reply } from '../http/types';
import type { RequestFacts } from '../traffic/call';

/** Give one of `json`, `body`, `file` and `folder`, or none for an empty answer. Ranges are honoured. */
export interface Answer {
  /** Default 200. */
  status?: number;
  headers?: HeaderMap;
  json?: unknown;
  body?: string | Buffer;
  file?: string;
  /** Stands in for a whole host: the request's path is looked up in it. */
  folder?: string;
}

const TYPES: Record<string, string> = {
  html: 'text/html; charset=utf-8',
  js: 'text/javascript',
  mjs: 'text/javascript',
  css: 'text/css',
  json: 'application/json',
  txt: 'text/plain; charset=utf-8',
  vtt: 'text/vtt',
  svg: 'image/svg+xml',
  png: 'image/png',
  jpg: 'image/jpeg',
  mp4: 'video/mp4',
  m4s: 'video/mp4',
  m4a: 'audio/mp4',
  webm: 'video/webm',
  ts: 'video/mp2t',
  m3u8: 'application/vnd.apple.mpegurl',
  mpd: 'application/dash+xml',
};

export const contentTypeOf = (path: string): string =>
  TYPES[extname(path).slice(1).toLowerCase()] ?? 'application/octet-stream';

function fileIn(folder: string, url: string): string | undefined {
  const root = resolve(folder);
  const path = join(root, percentDecoded(new URL(url).pathname).replaceAll('\0', ''));
  return [path, join(path, 'index.html')].find((one) => one.startsWith(root + sep) && isFile(one));
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function replyFor(answer: Answer, request: RequestFacts): Reply {
  const { json, body = '', folder, status = 200 } = answer;
  const { url, requestHeaders } = request;
  const file = folder ? fileIn(folder, url) : answer.file;
  if (folder && !file) return replyFor({ status: 404 }, request);
  if (file && !isFile(file))
    throw new ReeltakeError('bad-input', `A network rule answers with ${file}, which is not a file. Correct the path.`);
  const content = file
    ? fileContent(file, statSync(file).size)
    : bufferContent(Buffer.from(json === undefined ? body : JSON.stringify(json)));
  const guessed = typeof body === 'string' && /^\s*</.test(body) ? '.html' : Buffer.isBuffer(body) ? '.bin' : '.txt';
  const type = contentTypeOf(file ?? `body${json === undefined ? guessed : '.json'}`);
  const headers = {
    'content-type': type,
    'accept-ranges': 'bytes',
    ...corsHeaders(requestHeaders),
    ...lowerCased(answer.headers),
  };
  const reply = serveContent(url, status === 200 ? requestHeaders.range : undefined, content, headers);
  return status === 200 ? reply : { ...reply, status };
}
