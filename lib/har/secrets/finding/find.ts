import { isUtf8 } from 'node:buffer';
import { extensionPattern } from '../../../base/bytes/extensions';
import { percentDecoded } from '../../../base/text/printable';
import { cookiePairs } from '../../../web/http/cookies/cookie';
import type { HeaderMap } from '../../../web/http/types';
import { type Carrier, contentKindOf, gunzipped, hasControls, jsonpData } from '../content';
import { base64Texts } from '../encodings/base64';
import { withoutEscapes } from '../encodings/spellings';
import { editBinaryFields, editFields } from '../fields/edit';
import { JSON_START } from '../fields/json';
import { parseScript } from '../fields/script';
import { editUrlsIn } from '../fields/url';
import { JWT } from '../placeholder';
import { isSecretCookie, secretKindOf } from './judge';
import { type Finding, hintOf } from './kinds';
import { isDistinctive, isIdName, isSecretName, looksRandom } from './names';
import { secretsByShape, secretsByVendor } from './shapes';

const PARAM = /(?:^|[?&~])([\w.[\]%-]{1,60})=([^&#]{6,4096})/g;
/** A text with none of these has no field worth reading. */
const MAY_NAME_SECRET =
  /=|pass|pw|pin|otp|cv[vc]|token|secret|key|kty|code|cred|sess|sid|sig|auth|jwt|srf|hmac|ticket|phrase|mnemonic|saml|assertion/i;
const MEDIA_QUERY = new RegExp(`\\.(${extensionPattern('video', 'manifest', 'segment', 'other')}|key)\\?`, 'i');

function findingsBy(edit: typeof editFields, text: string, isSent: boolean): Finding[] {
  const found: Finding[] = [];
  const context = (): string => text.slice(0, 20_000);
  edit(text, (field) => {
    const kind = secretKindOf(field, isSent, context);
    // A header's value may open with its scheme.
    if (kind) found.push({ value: kind === 'password' ? field.value : withoutScheme(field.value), kind });
    return undefined;
  });
  return found;
}

/** Secrets in a URL or in text. `isSent` is for what the visitor sent, where a password is a real one and not a label. */
export function secretsInText(text: string, isSent: boolean, depth = 0): Finding[] {
  if (!text) return [];
  const plain = /\\|&#?\w+;/.test(text) ? withoutEscapes(text, false) : text;
  const found = [
    ...secretsByShape(text),
    ...(plain === text ? [] : secretsByShape(plain)),
    ...(MAY_NAME_SECRET.test(text) ? findingsBy(editFields, text, isSent) : []),
  ];
  editUrlsIn(MEDIA_QUERY.test(plain) ? plain : '', (url) => {
    if (MEDIA_QUERY.test(url)) for (const value of randomParams(url)) found.push({ value, kind: 'URL signature' });
    return url;
  });
  if (depth) return found;
  // A JWT's claims are for the page to read.
  const inner = base64Texts(text.replace(JWT, ' '));
  return [
    ...found,
    ...inner.flatMap((one) => (isInlineCode(text, one) ? secretsByVendor(one) : secretsInText(one, isSent, 1))),
  ];
}

/** A `data:` address may hold a script or its source map. */
const isInlineCode = (outer: string, inner: string): boolean =>
  inner.includes('"mappings"') ||
  (/[;{}]/.test(inner) && !JSON_START.test(inner) && /script;(charset=[\w-]+;)?base64,/.test(outer));

const withoutScheme = (credential: string): string => credential.replace(/^(basic|bearer|token|digest) +/i, '');

/** In a script, a vendor's shape counts only inside a literal or a comment. */
function secretsInScript(code: string): Finding[] {
  const found = secretsByVendor(code);
  const literals = found.length
    ? parseScript(code)?.filter(({ kind }) => kind !== 'name' && kind !== 'sign')
    : undefined;
  return literals ? literals.flatMap(({ start, end }) => secretsByVendor(code.slice(start, end))) : found;
}

/** Secrets in a body or a frame. */
export function secretsInBytes(bytes: Buffer | undefined, isSent: boolean, carrier: Carrier): Finding[] {
  if (!bytes?.length) return [];
  const unpacked = gunzipped(bytes);
  if (unpacked) return secretsInBytes(unpacked, isSent, {});
  const kind = contentKindOf(bytes, carrier);
  if (kind === 'script') return secretsInScript(bytes.toString());
  if (kind === 'style') return secretsByVendor(bytes.toString());
  if (kind !== 'binary') return secretsInText(jsonpData(bytes.toString(), carrier.url) ?? bytes.toString(), isSent);
  // An upload makes a form binary. Pictures, fonts, media and compiled code have no fields.
  if (/multipart/i.test(carrier.contentType ?? '') || bytes.toString('latin1', 0, 2) === '--')
    return secretsInText(bytes.toString(), isSent);
  if (
    /^(image|font|video|audio)\/|wasm/i.test(carrier.contentType ?? '') ||
    /^(image|font|media|script)$/.test(carrier.type ?? '')
  )
    return [];
  const text = bytes.toString('latin1');
  // The length before a value may be a letter or a digit, and hide where the value starts.
  const unprefixed = text.replace(/[^ -~][\w-]/g, '  ');
  const asText = isUtf8(bytes) && !hasControls(bytes) ? secretsInText(bytes.toString(), isSent) : [];
  return [
    ...asText,
    ...findingsBy(editBinaryFields, text, isSent),
    ...secretsByShape(text),
    ...secretsByVendor(unprefixed),
  ];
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
    const credential = withoutScheme(value);
    const kind = hintOf(name)?.kind ?? 'API key';
    const found = isDistinctive(credential) || kind === 'password' ? [{ value: credential, kind }] : [];
    if (!/^basic /i.test(value)) return found;
    const password = Buffer.from(credential, 'base64')
      .toString()
      .replace(/^[^:]*:/, '');
    return [...found, { value: password, kind: 'password' }];
  });
}
