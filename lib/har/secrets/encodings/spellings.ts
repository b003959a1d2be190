import { createHash } from 'node:crypto';
import { escapeHtml, escapeRegExp, percentDecoded } from '../../../base/text/printable';

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** The usual ways to write a value in a URL, a form, JSON and HTML. */
export function spellings(secret: string): string[] {
  if (/^[\w.-]*$/.test(secret)) return [secret];
  const percent = encodeURIComponent(Buffer.from(secret).toString());
  const json = JSON.stringify(secret).slice(1, -1);
  return [
    secret,
    percent,
    percent.replace(/%../g, (code) => code.toLowerCase()),
    encodeURIComponent(percent),
    new URLSearchParams({ '': secret }).toString().slice(1),
    percent.replaceAll('%2F', '/'),
    percent.replaceAll('%20', '+'),
    secret.replaceAll('=', '%3D'),
    json,
    JSON.stringify(json).slice(1, -1),
    json.replaceAll('/', '\\/'),
    json.replace(/[=&<>+']/g, (character) => `\\u00${character.charCodeAt(0).toString(16)}`),
    escapeHtml(secret),
    secret.replaceAll('&', '&amp;'),
    Buffer.from(secret).toString('latin1'),
  ];
}

/** The ways to write a value in which no character stays itself. */
export function disguises(secret: string): string[] {
  const hex = Buffer.from(secret).toString('hex');
  const units = Buffer.from(secret, 'utf16le').swap16().toString('hex');
  const both = (text: string, spell: (digits: string) => string): string[] => [spell(text), spell(text.toUpperCase())];
  return [
    ...both(hex, String),
    ...both(hex, (digits) => digits.replace(/../g, '%$&')),
    ...both(hex, (digits) => digits.replace(/../g, '\\x$&')),
    ...both(units, (digits) => digits.replace(/..../g, '\\u$&')),
    [...secret].map((sign) => `&#${sign.codePointAt(0)};`).join(''),
  ];
}

/** A password can be worked out from its plain hash, which some pages send in its place. */
export const hashesOf = (password: string): string[] =>
  ['md5', 'sha1', 'sha256', 'sha512'].flatMap((algorithm) => {
    const digest = createHash(algorithm).update(password).digest();
    return [digest.toString('hex'), digest.toString('hex').toUpperCase(), digest.toString('base64')];
  });

/** Matches a value whichever of its signs are escaped, and however: each server and library picks its own. */
export function anySpelling(secret: string): RegExp {
  const forms = [...secret].map((sign) => {
    if (/[a-z\d]/i.test(sign)) return sign;
    const hex = (code: number, width: number): string =>
      code
        .toString(16)
        .padStart(width, '0')
        .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
    const code = sign.codePointAt(0) ?? 0;
    const entity = Object.keys(ENTITIES).find((name) => ENTITIES[name] === sign);
    const escapes = [
      [...Buffer.from(sign)].map((byte) => `%(?:25)?${hex(byte, 2)}`).join(''),
      sign
        .split('')
        .map((unit) => `\\\\{1,2}u${hex(unit.charCodeAt(0), 4)}`)
        .join(''),
      `&#(?:0*${code}|x0*${hex(code, 1)});`,
      ...(entity ? [`&${entity};`] : []),
      ...(sign === ' ' ? ['\\+'] : []),
      `${/["'/]/.test(sign) ? '(?:\\\\{1,3}|%5C)?' : ''}${escapeRegExp(sign)}`,
    ];
    return `(?:${escapes.join('|')})`;
  });
  return new RegExp(forms.join(''), 'g');
}

export function withoutEntities(text: string): string {
  return text.replace(/&(?:#(\d{1,5})|#x([\da-f]{1,4})|(\w{2,4}));/gi, (whole, decimal, hex, name) =>
    name ? (ENTITIES[name] ?? whole) : String.fromCharCode(decimal ? Number(decimal) : Number.parseInt(hex, 16)),
  );
}

/** Undoes percent signs, JSON's escapes and entities, wherever they stand. */
export function withoutEscapes(text: string, undoesPercent = true): string {
  return withoutEntities(text)
    .replace(/(?:%[\da-f]{2}){1,4096}/gi, undoesPercent ? percentDecoded : String)
    .replace(/\\u([\da-f]{4})|\\(["/\\])/gi, (_, hex, sign) => sign ?? String.fromCharCode(Number.parseInt(hex, 16)));
}
