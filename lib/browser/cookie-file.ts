import type { Cookie } from '../http/cookie';
import { badFile, type FileRole, readUserText } from '../text/user-file';

/** Seconds from 1601, where Chrome's own cookie times start, to 1970. */
const WINDOWS_EPOCH_SECONDS = 11_644_473_600;
const LATEST_SECONDS = 253_402_300_799;
const LINE =
  /^(\S+)[ \t]+(true|false)[ \t]+(\/\S*)[ \t]+(true|false)(?: *\t *(?=\t)|[ \t]+(-?\d+(?:\.\d+)?))(?: *\t *| +)([^\t]*?(?= *\t)|\S*)(?:[ \t]+(.*))?$/i;

/** Extensions write seconds, milliseconds or Chrome's microseconds, and 0 or nothing for a session cookie. */
function expiryOf(text = ''): number {
  const value = Number(text);
  if (!(value > 0)) return -1;
  if (value > 1e16) return Math.min(LATEST_SECONDS, value / 1e6 - WINDOWS_EPOCH_SECONDS);
  return Math.min(LATEST_SECONDS, value > 1e12 ? value / 1000 : value);
}

/** A Netscape cookie file, with `#HttpOnly_` lines, spaces for tabs, empty values and no header all allowed. */
export function parseCookieFile(text: string, role: FileRole): Cookie[] {
  if (/^\s*[[{]/.test(text))
    throw badFile(role, 'it is JSON. Export cookies in the Netscape format, or pass login state with --storage-state.');
  return text.split('\n').flatMap((raw, index) => {
    const httpOnly = /^\s*#HttpOnly_/i.test(raw);
    const line = raw.trim().replace(/^#HttpOnly_/i, '');
    if (!line || line.startsWith('#')) return [];
    const [, host = '', subdomains = '', path = '', secureFlag = '', expiry, name = '', value = ''] =
      LINE.exec(line) ?? [];
    const bareHost = host.replace(/^\./, '').replace(/:\d+$/, '').toLowerCase();
    if (!URL.canParse(`http://${bareHost}`)) {
      throw badFile(
        role,
        `line ${index + 1} is not "domain, TRUE or FALSE, path, TRUE or FALSE, expiry, name, value" with tabs between. Export the file again.`,
      );
    }
    const secure = /true/i.test(secureFlag);
    const isDomain =
      (/true/i.test(subdomains) || host.startsWith('.')) &&
      /[a-z].*\.|\..*[a-z]/.test(bareHost) &&
      !name.startsWith('__Host-');
    const { hostname } = new URL(`http://${bareHost}`);
    // The format has no SameSite, and browsers allow None only on secure cookies.
    const sameSite = secure ? 'None' : 'Lax';
    return {
      name,
      value,
      domain: isDomain ? `.${hostname}` : hostname,
      path,
      expires: expiryOf(expiry),
      httpOnly,
      secure,
      sameSite,
    };
  });
}

export function readCookieFile(path: string): Cookie[] {
  const role = { what: 'cookie file', path };
  return parseCookieFile(readUserText(role), role);
}
