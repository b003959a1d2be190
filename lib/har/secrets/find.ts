import { percentDecoded } from '../../base/text/printable';
import { cookiePairs } from '../../web/http/cookies/cookie';
import type { HeaderMap } from '../../web/http/types';
import { base64Texts } from './base64';
import { editFields } from './fields';
import { isSecretCookie, secretKindOf } from './judge';
import { type Finding, hintOf } from './kinds';
import { isDistinctive, isIdName, isSecretName, looksRandom } from './names';
import { JWT } from './placeholder';
import { secretsByShape } from './shapes';

const PARAM = /(?:^|[?&~]|&amp;|\\u0026)([\w.[\]%-]{1,60})=([^&"'`\s<>\\#]{6,4096})/g;
/** A text with none of these has no field worth reading. */
const MAY_NAME_SECRET =
  /=|pass|pw|pin|otp|cv[vc]|token|secret|key|kty|code|cred|sess|sid|sig|auth|jwt|srf|hmac|ticket|phrase|mnemonic|saml|assertion/i;
const MEDIA_URL = /(?<![^\s"'`<>(])[^\s"'`<>()]{0,2000}\.(?:mp4|m4[sva]|webm|m3u8|mpd|ts|key)\?[^\s"'`<>]{1,4096}/g;

/** Secrets in a URL, a body or a frame. `isSent` is for what the visitor sent, where a password is a real one and not a label. */
export function secretsInText(text: string, isSent: boolean, depth = 0): Finding[] {
  if (!text) return [];
  const found = secretsByShape(text);
  const context = (): string => text.slice(0, 20_000);
  if (MAY_NAME_SECRET.test(text)) {
    editFields(text, (field) => {
      const kind = secretKindOf(field, isSent, context);
      if (kind) found.push({ value: field.value, kind });
      return undefined;
    });
  }
  if (/\.(mp4|m4[sva]|webm|m3u8|mpd|ts|key)\?/.test(text)) {
    for (const [url] of text.matchAll(MEDIA_URL))
      for (const value of randomParams(url.replaceAll('\\u0026', '&'))) found.push({ value, kind: 'URL signature' });
  }
  if (depth) return found;
  // A JWT's claims are for the page to read.
  return [...found, ...base64Texts(text.replace(JWT, ' ')).flatMap((inner) => secretsInText(inner, isSent, 1))];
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

export const isSecretHeader = (name: string): boolean =>
  (isSecretName(name) || /^x-.*-key$/.test(name)) && !name.startsWith('access-control-');

function secretsInCookies(name: string, header: string): Finding[] {
  const lines = header.split('\n');
  return cookiePairs(name, header).flatMap(([cookie, text], index): Finding[] => {
    const value = percentDecoded(text.replace(/^"|"$/g, ''));
    const isHttpOnly = name === 'set-cookie' && /;\s*httponly/i.test(lines[index] ?? '');
    const inside = secretsInText(value, false);
    // A script may parse a cookie of JSON, so only the secrets in it go.
    const isWhole = isSecretCookie(cookie, value, isHttpOnly) && !(inside.length && /^[[{]/.test(value));
    return isWhole ? [{ value, kind: 'cookie' }, ...inside] : inside;
  });
}

export function secretsInHeaders(headers: HeaderMap): Finding[] {
  return Object.entries(headers).flatMap(([name, value]): Finding[] => {
    if (name === 'cookie' || name === 'set-cookie') return secretsInCookies(name, value);
    if (/^(referer|location|link|refresh)$/.test(name)) return secretsInText(value, true);
    if (!isSecretHeader(name)) return value.length < 20 ? [] : secretsByShape(value);
    const credential = value.replace(/^(basic|bearer|token|digest) +/i, '');
    const kind = hintOf(name)?.kind ?? 'API key';
    const found = isDistinctive(credential) || kind === 'password' ? [{ value: credential, kind }] : [];
    if (!/^basic /i.test(value)) return found;
    const password = Buffer.from(credential, 'base64')
      .toString()
      .replace(/^[^:]*:/, '');
    return [...found, { value: password, kind: 'password' }];
  });
}
