import { isUtf8 } from 'node:buffer';
import { isIPv6 } from 'node:net';
import { badFile, decodeUserText, type FileRole, readTextBytes } from '../../../base/text/user-file';
import { type Cookie, isSendable } from '../../http/cookies/cookie';
import { cookieText } from '../../http/cookies/cookie-bytes';

/** Seconds from 1601, where Chrome's own cookie times start, to 1970. */
export const WINDOWS_EPOCH_SECONDS = 11_644_473_600;
const LATEST_SECONDS = 253_402_300_799;
const LINE =
  /^(\S+)[ \t]+(true|false)[ \t]+(\/[^\t]*?(?= *\t)|\/\S*|(?<=\t)(?=\t))[ \t]+(true|false)(?: *\t *(?=\t)|[ \t]+(-?\d+(?:\.\d+)?(?:e\+?\d+)?))(?: *\t *| +)([^\t]*?(?= *\t)|\S*)(?:[ \t]+(.*))?$/is;
const LINE_FORM = '"domain, TRUE or FALSE, path, TRUE or FALSE, expiry, name, value" with tabs between';
/** Several times what a browser keeps in one cookie. */
const MAX_LINE_LENGTH = 16_384;
const MAX_LINES_NAMED = 5;

/** Extensions write seconds, milliseconds or Chrome's microseconds, and 0 or nothing for a session cookie. */
export function expiryOf(text: string | number = ''): number {
  const value = Number(text);
  if (!(value > 0)) return -1;
  if (value > 1e16) return Math.min(LATEST_SECONDS, value / 1e6 - WINDOWS_EPOCH_SECONDS);
  return Math.min(LATEST_SECONDS, value > 1e12 ? value / 1000 : value);
}

function hostnameOf(field: string): string | undefined {
  const host = isIPv6(field) ? `[${field}]` : field.replace(/^\./, '');
  return /[/\\@?#]/.test(host) ? undefined : URL.parse(`http://${host}`)?.hostname;
}

/** A spreadsheet may put quotes around every field, and doubles those inside. */
function unquoted(line: string): string {
  if (!line.startsWith('"')) return line;
  return line
    .split('\t')
    .map((field) => /^"(.*)"$/s.exec(field)?.[1]?.replaceAll('""', '"') ?? field)
    .join('\t');
}

/** `#HttpOnly_`, spaces for tabs and an empty path or value are all allowed. */
function parseLine(line: string): Cookie | undefined {
  if (line.length > MAX_LINE_LENGTH) return undefined;
  const fields = line.replace(/^#HttpOnly_/i, '');
  const [, host = '', subdomains = '', path, secureFlag = '', expiry, name = '', value = ''] = LINE.exec(fields) ?? [];
  const hostname = hostnameOf(host);
  if (!hostname || !isSendable({ name, value })) return undefined;
  const secure = /true/i.test(secureFlag);
  const isDomain =
    (/true/i.test(subdomains) || host.startsWith('.')) &&
    /[a-z].*\.|\..*[a-z]/.test(hostname) &&
    !name.startsWith('__Host-');
  return {
    name,
    value,
    domain: isDomain ? `.${hostname}` : hostname,
    path: path || '/',
    expires: expiryOf(expiry),
    httpOnly: fields !== line,
    secure,
    // The format has no SameSite, and browsers allow None only on secure cookies.
    sameSite: secure ? 'None' : 'Lax',
  };
}

/** curl and wget write a cookie's bytes as they came, so one line that is not UTF-8 says nothing of the others. */
function readText(role: FileRole): string {
  const bytes = readTextBytes(role);
  const isUtf16 = bytes.subarray(0, 2).some((byte) => byte === 0 || byte >= 0xfe);
  if (isUtf16 || (isUtf8(bytes) && !bytes.includes(0))) return decodeUserText(bytes, role);
  return bytes
    .toString('latin1')
    .split(/\r+\n?|\n/)
    .map((line) => cookieText(line.replace(/^\xef\xbb\xbf/, '')))
    .join('\n');
}

/** Gives numbers only, since a line may hold a login. */
function describeBadLines(numbers: number[]): string {
  const more = numbers.length > MAX_LINES_NAMED ? ` and ${numbers.length - MAX_LINES_NAMED} more` : '';
  const named = `${numbers.slice(0, MAX_LINES_NAMED).join(', ')}${more}`;
  return `${numbers.length === 1 ? `line ${named} is` : `lines ${named} are`} not ${LINE_FORM}`;
}

/** A Netscape cookie file. A whole browser's export has odd lines for other sites, so those only get a notice. */
export function parseCookieFile(text: string, role: FileRole, onNotice?: (message: string) => void): Cookie[] {
  const lines = text.split('\n').map((line) => unquoted(line.trim()));
  const cookies: Cookie[] = [];
  const badLines: number[] = [];
  for (const [index, line] of lines.entries()) {
    if (!line || /^#(?!HttpOnly_)/i.test(line)) continue;
    const cookie = parseLine(line);
    if (cookie) cookies.push(cookie);
    else badLines.push(index + 1);
  }
  if (!badLines.length && !cookies.length) onNotice?.(`The cookie file ${role.path} holds no cookie.`);
  if (!badLines.length) return cookies;
  if (!cookies.length) {
    throw badFile(
      role,
      /^[[{]/.test(lines.find(Boolean) ?? '')
        ? 'it is JSON. Pass it with --storage-state, or export cookies in the Netscape format.'
        : `${describeBadLines(badLines)}. Export the file again.`,
    );
  }
  onNotice?.(`Skipped part of the cookie file ${role.path}: ${describeBadLines(badLines)}.`);
  return cookies;
}

export function readCookieFile(path: string, onNotice?: (message: string) => void): Cookie[] {
  const role = { what: 'cookie file', path };
  return parseCookieFile(readText(role), role, onNotice);
}
