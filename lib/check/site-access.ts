import { ReeltakeError } from '../base/errors';
import { isSecretHeader, secretsInText } from '../har/secrets/finding/find';
import { isDistinctive, isSecretName } from '../har/secrets/finding/names';
import type { UserSecret } from '../har/secrets/redactor';
import { parseSecret } from '../har/secrets/user-secret';
import { lowerCased } from '../web/http/headers';
import type { AccessOptions } from '../web/session/visit';
import type { FromEnv, Site, SiteAccess, SiteFile } from './site-file';

const PUBLIC_HEADER = /^(referer|origin|user-agent|accept.*)$/;

function readValue(site: Site, value: string | FromEnv, what: string): string {
  if (typeof value === 'string') return value;
  const text = process.env[value.env];
  if (text) return text;
  throw new ReeltakeError(
    'bad-input',
    `${value.env} is not set. The site file ${site.path} takes ${what} from that environment variable.`,
  );
}

export const liveUrlOf = (site: Site): string => readValue(site, site.access?.url ?? site.url, 'its address');

/** How to get into the live site. What is in `given` wins, and then needs no variable. */
export function accessOf(site: Site, given: AccessOptions = {}): AccessOptions {
  const { url: _, headers, username, password, proxy, ...plain } = site.access ?? {};
  const own = lowerCased(given.headers);
  const stored = Object.entries(headers ?? {})
    .filter(([name]) => !Object.hasOwn(own, name.toLowerCase()))
    .map(([name, value]) => [name.toLowerCase(), readValue(site, value, `the ${name} header`)]);
  return {
    storageState: site.storageState,
    ...plain,
    ...given,
    headers: { ...Object.fromEntries(stored), ...own },
    username: given.username ?? (username && readValue(site, username, 'the user name')),
    password: given.password ?? (password && readValue(site, password, 'the password')),
    proxy: given.proxy ?? (proxy && readValue(site, proxy, 'the proxy')),
    ignoreHTTPSErrors: given.ignoreHTTPSErrors || plain.ignoreHTTPSErrors,
  };
}

/** What still applies in a replay, which needs no login: a pull request has none. */
export function offlineAccessOf({ access = {} }: Site): AccessOptions {
  const { headers = {}, allowPrivateNetwork, serviceWorkers } = access;
  const plain = Object.entries(headers).filter((entry): entry is [string, string] => typeof entry[1] === 'string');
  return { headers: lowerCased(Object.fromEntries(plain)), allowPrivateNetwork, serviceWorkers };
}

/** What a new recording must leave out, beside the secrets that the recorder finds by itself. */
export function secretsOf(site: Site): UserSecret[] {
  return (site.secrets ?? []).map((secret) => parseSecret(readValue(site, secret, 'a secret to leave out')));
}

function isSecretValue(name: string, value: string, secrets: UserSecret[]): boolean {
  const isListed = secrets.some((secret) =>
    typeof secret === 'string' ? secret.toLowerCase() === name || value.includes(secret) : value.search(secret) >= 0,
  );
  if (isListed || secretsInText(value, true).length) return true;
  if (PUBLIC_HEADER.test(name)) return false;
  return name === 'cookie' || isSecretHeader(name) || isSecretName(name) || isDistinctive(value);
}

/** A pattern with no class, wildcard or repeat spells out the secret that it matches. */
const isLiteral = ({ source }: RegExp): boolean => !/\\[dwsp]|[[*+{]/i.test(source.replace(/\\\W/g, ''));

export interface StoredAccess extends Pick<SiteFile, 'access' | 'secrets'> {
  /** The variables that stand for secret values, each with what it must hold. */
  variables: Record<string, string>;
}

/** What `add` was given, in the form for a site file: each secret value becomes the name of a variable. */
export function storeAccess(
  siteName: string,
  given: AccessOptions & { secrets?: UserSecret[] },
  hidesUrl = false,
): StoredAccess {
  const { cookies, username, password, proxy, ignoreHTTPSErrors, allowPrivateNetwork, serviceWorkers } = given;
  const variables: Record<string, string> = {};
  const fromEnv = (suffix: string, what: string): FromEnv => {
    const env = `REELTAKE_${siteName}_${suffix}`.toUpperCase().replace(/\W+/g, '_');
    variables[env] = what;
    return { env };
  };
  const headers = Object.entries(lowerCased(given.headers)).map(([name, value]) => [
    name,
    isSecretValue(name, value, given.secrets ?? []) ? fromEnv(name, `the ${name} header`) : value,
  ]);
  const access: SiteAccess = {
    url: hidesUrl ? fromEnv('url', 'the address, with its token') : undefined,
    headers: headers.length ? Object.fromEntries(headers) : undefined,
    cookies,
    // With no password, the user name is itself the key.
    username: username && (password ? username : fromEnv('username', 'the user name')),
    password: password ? fromEnv('password', 'the password') : undefined,
    proxy: proxy?.includes('@') ? fromEnv('proxy', 'the proxy, with its login') : proxy || undefined,
    ignoreHTTPSErrors: ignoreHTTPSErrors || undefined,
    allowPrivateNetwork,
    serviceWorkers,
  };
  const secrets = given.secrets?.map((secret, index) =>
    typeof secret === 'string' || isLiteral(secret)
      ? fromEnv(`secret_${index + 1}`, `--secret number ${index + 1}, needed only to record again`)
      : String(secret),
  );
  return { access: Object.values(access).some(Boolean) ? access : undefined, secrets, variables };
}
