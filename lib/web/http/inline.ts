import { bufferContent, serveContent } from './ranges/serve-file';
import type { Fetch } from './types';

/** What a `data:` address holds. */
export function inlineBytes(url: string): Buffer {
  const comma = url.indexOf(',');
  const unescaped = Buffer.from(url.slice(comma + 1))
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(unescaped, /;\s*base64$/i.test(url.slice(0, comma)) ? 'base64' : 'latin1');
}

/** Answers a `data:` address as a server would, so that it is saved and verified like any file. */
export function withInline(next: Fetch): Fetch {
  let last = { url: '', content: bufferContent(Buffer.alloc(0)) };
  const fetch: Fetch = async (request) => {
    const { url, headers } = request;
    if (!url.startsWith('data:')) return next(request);
    if (url !== last.url) last = { url, content: bufferContent(inlineBytes(url)) };
    return { ...serveContent(url, headers.range, last.content, {}), lane: 'direct' };
  };
  return Object.assign(fetch, next);
}
