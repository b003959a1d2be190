import type { MediaRequest, Middleware } from './types';

/** Playwright's form: a leading dot on `domain` takes in subdomains, and `expires` of -1 means the session. */
export interface Cookie {
  name: string;
  value: string;
  domain: string;
  path: string;
  expires: number;
  httpOnly: boolean;
  secure: boolean;
  sameSite: 'Strict' | 'Lax' | 'None';
  partitionKey?: string;
}

/** Where cookies live: a list until there is a browser, and its context from then on. */
export interface CookieJar {
  all(): Promise<Cookie[]>;
  add(cookies: Cookie[]): Promise<void>;
}

/** The public suffix list takes a while to load, and most requests stay on one host. */
const toughCookie = (): typeof import('tough-cookie') => require('tough-cookie');

function siteOf(host: string): string {
  if (/^[\d.]+$|:/.test(host)) return host;
  return toughCookie().getPublicSuffix(host, { allowSpecialUseDomain: true, ignoreError: true }) ?? host;
}

function isSameSite(host: string, other: string | undefined): boolean {
  const otherHost = URL.parse(other ?? '')?.hostname;
  return !otherHost || otherHost === host || siteOf(otherHost) === siteOf(host);
}

function coversHost(domain: string, host: string): boolean {
  return domain.startsWith('.') ? `.${host}`.endsWith(domain) : host === domain;
}

function coversPath(path: string, pathname: string): boolean {
  return pathname === path || pathname.startsWith(path.endsWith('/') ? path : `${path}/`);
}

/** The Cookie header that a browser would send, by RFC 6265 and SameSite. */
export function cookieHeader(cookies: Cookie[], { url, site, headers }: MediaRequest, nowMs: number): string {
  const { hostname, pathname, protocol } = new URL(url);
  const isSecure = protocol === 'https:' || /^(127\.[\d.]+|\[::1\]|(.*\.)?localhost)$/.test(hostname);
  return cookies
    .filter(
      (cookie) =>
        coversHost(cookie.domain, hostname) &&
        coversPath(cookie.path, pathname) &&
        (isSecure || !cookie.secure) &&
        (cookie.expires < 0 || cookie.expires * 1000 > nowMs) &&
        (cookie.sameSite === 'None' || (isSameSite(hostname, site) && isSameSite(hostname, site && headers.referer))) &&
        (!cookie.partitionKey || isSameSite(new URL(site ?? url).hostname, cookie.partitionKey)),
    )
    .sort((a, b) => b.path.length - a.path.length)
    .map(({ name, value }) => (name ? `${name}=${value}` : value))
    .join('; ');
}

function parseSetCookie(line: string, url: string): Cookie[] {
  const { Cookie: Parser, defaultPath } = toughCookie();
  const parsed = Parser.parse(line);
  const { hostname, pathname } = new URL(url);
  if (!parsed) return [];
  const isHostOnly =
    !parsed.domain || (parsed.domain === hostname && siteOf(hostname) === hostname && !/[a-z]\./.test(hostname));
  const domain = isHostOnly ? hostname : `.${parsed.domain}`;
  if (!coversHost(domain, hostname) || (!isHostOnly && !domain.endsWith(`.${siteOf(hostname)}`))) return [];
  const expiresMs = parsed.expiryTime() ?? Infinity;
  return [
    {
      name: parsed.key,
      value: parsed.value,
      domain,
      path: parsed.path ?? defaultPath(pathname),
      expires: expiresMs === Infinity ? -1 : Math.max(1, expiresMs / 1000),
      httpOnly: parsed.httpOnly,
      secure: parsed.secure,
      sameSite: parsed.sameSite === 'none' && parsed.secure ? 'None' : 'Lax',
    },
  ];
}

export function mergeCookies(held: Cookie[], added: Cookie[]): Cookie[] {
  return [...new Map([...held, ...added].map((one) => [`${one.name};${one.domain};${one.path}`, one])).values()];
}

export function useCookies(jar: CookieJar): Middleware {
  return (next) => async (request) => {
    const cookie = cookieHeader(await jar.all(), request, Date.now());
    const reply = await next(cookie ? { ...request, headers: { ...request.headers, cookie } } : request);
    const received = reply.headers['set-cookie']?.split('\n').flatMap((line) => parseSetCookie(line, request.url));
    if (received?.length) await jar.add(received);
    return reply;
  };
}
