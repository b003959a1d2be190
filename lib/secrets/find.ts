import type { HeaderMap } from '../http/types';
import { percentDecoded } from '../text/printable';
import { base64Texts } from './base64';
import { isDistinctive, isIdName, isPasswordName, isSecretName, isSecretParam, looksRandom } from './names';
import { JWT } from './placeholder';

const PARAM = /(?:^|[?&~]|&amp;|\\u0026)([\w.[\]%-]{1,60})=([^&"'`\s<>\\#]{6,4096})/g;
const PROPERTY =
  /(?<![\w$-])([\w$-]{2,60})\\?["']?\s{0,4}[:=]\s{0,4}(?:"((?:[^"\\\n]|\\.){4,4096})"|'([^'\\\n]{4,4096})'|\\"([^"\\\n]{4,4096})\\")/g;
const NAMED_TAG = /<(?:meta|input)\b[^>]{0,5000}>/gi;
const FORM_PART = /name="([^"\r\n]{1,60})"\r\n\r\n([^\r\n]{4,4096})\r\n/g;
const MEDIA_URL = /(?<![^\s"'`<>(])[^\s"'`<>()]{0,2000}\.(?:mp4|m4[sva]|webm|m3u8|mpd|ts|key)\?[^\s"'`<>]{1,4096}/g;

function unescaped(literal: string): string {
  try {
    return literal.includes('\\') ? JSON.parse(`"${literal}"`) : literal;
  } catch {
    return literal;
  }
}

/** A password may be a plain word, but one that pages use themselves cannot be replaced in them. */
export function isReplaceable(name: string, value: string): boolean {
  const isPassword =
    isPasswordName(name) && value.length >= 6 && !/^(password|secret|default|string|function|window)$/i.test(value);
  return isPassword || isDistinctive(value);
}

/** Secrets in a body or a frame. `isSent` is for what the visitor sent, where a password is a real one and not a label. */
export function secretsInText(text: string, isSent: boolean, depth = 0): string[] {
  const found: string[] = [...(text.match(JWT) ?? [])];
  const consider = (name: string, value: string, isSecret = isSecretName): void => {
    const isToken =
      isDistinctive(value) &&
      !/\s|\$\{|\{\{|^https?:/.test(value) &&
      (/\d/.test(value) || looksRandom(value) || /(.*-){2}/.test(value));
    if (isSecret(name) && (isSent ? isReplaceable(name, value) : isToken)) found.push(value);
  };
  for (const [, name = '', value = ''] of text.matchAll(PARAM)) {
    for (const form of new Set([value, value.replaceAll('+', ' ')]))
      consider(percentDecoded(name), percentDecoded(form), isSecretParam);
  }
  for (const [, name = '', double, single, escaped] of text.matchAll(PROPERTY))
    consider(name, unescaped(double ?? single ?? escaped ?? ''));
  for (const [, name = '', value = ''] of text.matchAll(FORM_PART)) consider(name, value);
  for (const [tag] of text.matchAll(NAMED_TAG)) {
    consider(/\bname=["']?([\w-]+)/.exec(tag)?.[1] ?? '', /\b(?:content|value)=["']?([^"'\s>]+)/.exec(tag)?.[1] ?? '');
  }
  if (/\.(mp4|m4[sva]|webm|m3u8|mpd|ts|key)\?/.test(text))
    for (const [address] of text.matchAll(MEDIA_URL)) found.push(...randomParams(address.replaceAll('\\u0026', '&')));
  return depth ? found : [...found, ...base64Texts(text).flatMap((inner) => secretsInText(inner, isSent, 1))];
}

function randomParams(url: string): string[] {
  return [...url.matchAll(PARAM)].flatMap(([, name = '', value = '']) =>
    !isIdName(name) && looksRandom(percentDecoded(value)) ? percentDecoded(value) : [],
  );
}

/** A URL of media is often signed under a name of the site's own, or in a folder of its path. */
export function secretsInMediaUrl(url: string): string[] {
  const folders = new URL(url).pathname.split('/').slice(0, -1);
  return [...randomParams(url), ...folders.map(percentDecoded).filter(looksRandom)];
}

export function cookiePairs(name: string, header: string): [string, string][] {
  const pairs = name === 'cookie' ? header.split(';') : header.split('\n').map((line) => line.split(';', 1)[0] ?? '');
  return pairs.map((pair) => [
    pair.slice(0, Math.max(0, pair.indexOf('='))).trim(),
    pair.slice(pair.indexOf('=') + 1).trim(),
  ]);
}

export const isSecretHeader = (name: string): boolean =>
  (isSecretName(name) || /^x-.*-key$/.test(name)) && !name.startsWith('access-control-');

export function secretsInHeaders(headers: HeaderMap): string[] {
  return Object.entries(headers).flatMap(([name, value]) => {
    if (name === 'cookie' || name === 'set-cookie') {
      return cookiePairs(name, value)
        .map(([, text]) => percentDecoded(text.replace(/^"|"$/g, '')))
        .filter(isDistinctive);
    }
    if (!isSecretHeader(name)) return /^(referer|location|link|refresh)$/.test(name) ? secretsInText(value, true) : [];
    const credential = value.replace(/^(basic|bearer|token|digest) +/i, '');
    const password = /^basic /i.test(value)
      ? Buffer.from(credential, 'base64')
          .toString()
          .replace(/^[^:]*:/, '')
      : '';
    return [credential, password].filter((text, index) => isReplaceable(index ? 'password' : name, text));
  });
}
