import { isUtf8 } from 'node:buffer';

/**
 * A cookie is bytes on the wire and text in Playwright, which takes it as UTF-8. Where the bytes are not UTF-8, each
 * high one is held as a lone surrogate from U+DC80 to U+DCFF, as in Python's PEP 383.
 */
const ESCAPED_BYTE = /[\udc80-\udcff]/gu;
const ESCAPE_BASE = 0xdc00;

/** From a header's form, one character a byte. */
export function cookieText(byteString: string): string {
  const bytes = Buffer.from(byteString, 'latin1');
  // A response that was faked or read by the browser may hold text already.
  if (bytes.toString('latin1') !== byteString) return byteString;
  if (isUtf8(bytes)) return bytes.toString();
  return byteString.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(ESCAPE_BASE + byte.charCodeAt(0)));
}

/** To a header's form, one character a byte. */
export function cookieBytes(text: string): string {
  return text.replace(/\P{ASCII}/gu, (character) =>
    hasRawBytes(character)
      ? String.fromCharCode(character.charCodeAt(0) - ESCAPE_BASE)
      : Buffer.from(character).toString('latin1'),
  );
}

export function hasRawBytes(text: string): boolean {
  return text.search(ESCAPED_BYTE) >= 0;
}

/** Chromium reports a raw byte as U+FFFD if we gave it the cookie, and leaves it out if a server did. */
export function isReportedAs(text: string, reported: string): boolean {
  return ['\ufffd', ''].some((substitute) => text.replace(ESCAPED_BYTE, substitute) === reported);
}
