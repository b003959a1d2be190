import { ReeltakeError } from '../../base/errors';
import { percentDecoded, printable, shorten } from '../../base/text/printable';
import { isPrivateHost } from '../http/origins/address-guard';

export interface TypedUrl {
  /** Without any login. */
  url: string;
  username?: string;
  password?: string;
}

const LOOKS_LIKE_HOST =
  /^(\/\/)?([^\s/@]+@)?(localhost|\[[\da-f:]+\]|[^\s/:?#.]+(\.[^\s/:?#.]+)+|[\w-]+(?=:\d))(:\d+)?([/?#]|$)/i;

export const looksLikeUrl = (text: string): boolean => /^https?:\/\//i.test(text) || LOOKS_LIKE_HOST.test(text);

/** A URL as a person types it. With no scheme it is https, or http for a local host. */
export function parseTypedUrl(typed: string): TypedUrl {
  const text = typed.trim();
  const hasScheme = /^[a-z][a-z\d+.-]*:\/\//i.test(text);
  const guess = !hasScheme && LOOKS_LIKE_HOST.test(text) ? URL.parse(`http://${text.replace(/^\/\//, '')}`) : null;
  if (guess && !isPrivateHost(guess.hostname) && !/:80(\/|$)/.test(text)) guess.protocol = 'https:';
  const url = hasScheme ? URL.parse(text) : guess;
  if (!url || !/^https?:$/.test(url.protocol)) {
    const shown = shorten(printable(text), 80);
    throw new ReeltakeError(
      'bad-input',
      `"${shown}" is not an http(s) address. Pass one such as https://example.com/watch/7.`,
    );
  }
  const login = url.username ? { username: percentDecoded(url.username), password: percentDecoded(url.password) } : {};
  Object.assign(url, { username: '', password: '' });
  return { url: url.href, ...login };
}
