import { type Cookie, cookiePair, coversHost, parseSetCookie } from './cookie';
import { registrableDomain } from './site';
import type { MediaRequest, Middleware } from './types';

/** Where cookies live: a list until there is a browser, and its context from then on. */
export interface CookieJar {
  all(): Promise<Cookie[]>;
  add(cookies: Cookie[]): Promise<void>;
}

function isSameSite(host: string, other: string | undefined): boolean {
  const otherHost = URL.parse(other ?? '')?.hostname;
  return !otherHost || otherHost === host || registrableDomain(otherHost) === registrableDomain(host);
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
    .map(cookiePair)
    .join('; ');
}

export function mergeCookies(held: Cookie[], added: Cookie[]): Cookie[] {
  return [...new Map([...held, ...added].map((one) => [`${one.name};${one.domain};${one.path}`, one])).values()];
}

export function useCookies(jar: CookieJar): Middleware {
  return (next) => async (request) => {
    const cookie = cookieHeader(await jar.all(), request, Date.now());
    const reply = await next(cookie ? { ...request, headers: { ...request.headers, cookie } } : request);
    const received = reply.headers['set-cookie']?.split('\n').flatMap((line) => parseSetCookie(line, reply));
    if (received?.length) await jar.add(received);
    return reply;
  };
}
