import { createDecipheriv, createHash, pbkdf2Sync } from 'node:crypto';
import type { Cookie } from '../../http/cookies/cookie';
import { cookieText } from '../../http/cookies/cookie-bytes';
import { WINDOWS_EPOCH_SECONDS } from '../login/cookie-file';
import type { Pages } from './sqlite-pages';
import { bytesOf, type Row, readTable } from './sqlite-table';

/** From this version of the database, a value is encrypted behind the SHA-256 of its host. */
const HASHED_HOST_VERSION = 24;
/** What Chromium on Linux encrypts with where there is no key store. */
const FIXED_PASSWORD = 'peanuts';

export interface ProfileCookies {
  cookies: Cookie[];
  /** The domain of each cookie that could not be decrypted. */
  locked: string[];
}

const keyFrom = (password: string, platform: string): Buffer =>
  pbkdf2Sync(password, 'saltysalt', platform === 'darwin' ? 1003 : 1, 16, 'sha1');

function decrypt(row: Row, key: Buffer, hasHashedHost: boolean): Buffer | undefined {
  const decipher = createDecipheriv('aes-128-cbc', key, Buffer.alloc(16, ' '));
  try {
    const plain = Buffer.concat([decipher.update(bytesOf(row.encrypted_value).subarray(3)), decipher.final()]);
    // A wrong key passes the padding check once in 256 times.
    if (!hasHashedHost) return plain.every((byte) => byte >= 0x20 && byte < 0x7f) ? plain : undefined;
    const hash = createHash('sha256').update(bytesOf(row.host_key)).digest();
    return plain.subarray(0, hash.length).equals(hash) ? plain.subarray(hash.length) : undefined;
  } catch {
    return undefined;
  }
}

function cookieOf(row: Row, value: Buffer): Cookie {
  const partitionKey = String(row.top_frame_site_key ?? '');
  return {
    name: cookieText(bytesOf(row.name).toString('latin1')),
    value: cookieText(value.toString('latin1')),
    domain: String(row.host_key),
    path: String(row.path),
    expires: row.expires_utc ? Math.max(1, Number(row.expires_utc) / 1e6 - WINDOWS_EPOCH_SECONDS) : -1,
    httpOnly: Boolean(row.is_httponly),
    secure: Boolean(row.is_secure),
    sameSite: row.samesite === 2 ? 'Strict' : row.samesite === 0 && row.is_secure ? 'None' : 'Lax',
    ...(partitionKey && { partitionKey, _crHasCrossSiteAncestor: row.has_cross_site_ancestor !== 0 }),
  };
}

/** `askPassword` reads the system's key store, and is called only if a cookie needs it. */
export async function chromiumCookies(
  pages: Pages,
  platform: string,
  askPassword: () => Promise<string | undefined>,
): Promise<ProfileCookies> {
  const rows = readTable(pages, 'cookies');
  const version = Number(String(readTable(pages, 'meta').find(({ key }) => String(key) === 'version')?.value));
  const schemeOf = (row: Row): string => bytesOf(row.encrypted_value).toString('latin1', 0, 3);
  const keys = new Map<string, Buffer>();
  if (platform !== 'win32') {
    const storedScheme = platform === 'darwin' ? 'v10' : 'v11';
    if (platform !== 'darwin') keys.set('v10', keyFrom(FIXED_PASSWORD, platform));
    const password = rows.some((row) => schemeOf(row) === storedScheme) && (await askPassword());
    if (password) keys.set(storedScheme, keyFrom(password, platform));
  }
  const found: ProfileCookies = { cookies: [], locked: [] };
  for (const row of rows) {
    const key = keys.get(schemeOf(row));
    const value = schemeOf(row) ? key && decrypt(row, key, version >= HASHED_HOST_VERSION) : bytesOf(row.value);
    if (value) found.cookies.push(cookieOf(row, value));
    else found.locked.push(String(row.host_key));
  }
  return found;
}
