import { createHash } from 'node:crypto';
import { withoutEscapes } from './encodings/spellings';

const PIN = /sha(256|384|512)-([\w+/\\&#;-]{43,200})/g;
const INLINE = /<(script|style)\b[^<>]{0,2000}>([\s\S]*?)(?:<\/\1|$)/gi;

/** A script or style, and the hash by which an `integrity` attribute or a Content-Security-Policy pins it. */
export interface Pinned {
  bytes: Buffer;
  algorithm: string;
  digest: string;
}

/** Without its padding, which a pin may leave out. */
export const digestOf = (bytes: Buffer, algorithm: string): string =>
  createHash(algorithm).update(bytes).digest('base64').replace(/=+$/, '');

/** The bodies, and the inline scripts and styles, whose hash stands in one of the texts. */
export function findPinned(texts: string[], bodies: Buffer[]): Pinned[] {
  const algorithms = new Set<string>();
  const digests = new Set<string>();
  for (const text of texts) {
    for (const [, bits, digest = ''] of text.matchAll(PIN)) {
      algorithms.add(`sha${bits}`);
      digests.add(withoutEscapes(digest).slice(0, Math.ceil(Number(bits) / 6)));
    }
  }
  if (!digests.size) return [];
  const inline = texts.flatMap((text) =>
    /^\s*</.test(text)
      ? [...text.matchAll(INLINE)].map(([, , code = '']) => Buffer.from(code.replaceAll('\r\n', '\n')))
      : [],
  );
  return [...bodies, ...inline]
    .flatMap((bytes) => [...algorithms].map((algorithm) => ({ bytes, algorithm, digest: digestOf(bytes, algorithm) })))
    .filter(({ digest }) => digests.has(digest));
}
