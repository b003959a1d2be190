import { isUtf8 } from 'node:buffer';

/** The file name that a Content-Disposition gives, without any folder (RFC 6266). */
export function dispositionName(header = ''): string | undefined {
  const [, charset = '', encoded] = /(?:^|;)\s*filename\*\s*=\s*([\w-]+)'[^']*'([^;\s]+)/i.exec(header) ?? [];
  const [, quoted, bare] = /(?:^|;)\s*filename\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]+))/i.exec(header) ?? [];
  const plain = quoted?.replace(/\\(["\\])/g, '$1') ?? bare ?? '';
  // As browsers do, a plain name is read as escaped UTF-8 too.
  const text = (encoded ?? plain).replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  const bytes = Buffer.from(text, 'latin1');
  const isText = !/8859/.test(charset) && isUtf8(bytes) && bytes.toString('latin1') === text;
  return (isText ? bytes.toString() : text).replace(/.*[\\/]/s, '').trim() || undefined;
}
