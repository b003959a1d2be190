import { includesCredentials } from '../origins/initiator';
import { isSameSite, isTrustworthy, registrableDomain } from '../origins/site';
import type { MediaRequest, Middleware } from '../types';
import { type Cookie, cookiePair, coversHost, parseSetCookie } from './cookie';

/** Where cookies live: a list until there is a browser, and its context from then on. */
export interface CookieJar {
  all(): Promise<Cookie[]>;
  add(cookies: Cookie[]): Promise<void>;
  /** Whether the browser lets unpartitioned cookies go to other sites. Asking costs a page. */
  allowsThirdParty(): Promise<boolean>;
}

/** With no page, a request is as a URL typed into the browser: its own top-level site. */
const topOf = ({ url, site, initiator }: MediaRequest): string => initiator?.topOrigin ?? site ?? url;

/** Chromium looks at the frames and at this hop, and not at the redirects that led to it. */
function isCrossSite(request: MediaRequest): boolean {
  return Boolean(request.initiator?.isInCrossSiteFrame) || !isSameSite(request.url, topOf(request));
}

function isInPartition({ partitionKey, _crHasCrossSiteAncestor }: Cookie, request: MediaRequest): boolean {
  if (!partitionKey) return true;
  return isSameSite(partitionKey, topOf(request)) && (_crHasCrossSiteAncestor ?? true) === isCrossSite(request);
}

function partitionOf(request: MediaRequest): Pick<Cookie, 'partitionKey' | '_crHasCrossSiteAncestor'> {
  const { protocol, hostname } = URL.parse(topOf(request)) ?? new URL(request.url);
  return { partitionKey: `${protocol}//${registrableDomain(hostname)}`, _crHasCrossSiteAncestor: isCrossSite(request) };
}

function coversPath(path: string, pathname: string): boolean {
  return pathname === path || pathname.startsWith(path.endsWith('/') ? path : `${path}/`);
}

const passesSameSite = ({ sameSite }: Cookie, request: MediaRequest): boolean =>
  sameSite === 'None' || !isCrossSite(request);

/** The cookies that Chromium would send, if it allowed third parties (RFC 6265bis, section 5.8.3). */
function cookiesFor(cookies: Cookie[], request: MediaRequest, nowMs: number): Cookie[] {
  if (!cookies.length || !includesCredentials(request)) return [];
  const url = new URL(request.url);
  return cookies
    .filter(
      (cookie) =>
        coversHost(cookie.domain, url.hostname) &&
        coversPath(cookie.path, url.pathname) &&
        (!cookie.secure || isTrustworthy(url)) &&
        (cookie.expires < 0 || cookie.expires * 1000 > nowMs) &&
        passesSameSite(cookie, request) &&
        isInPartition(cookie, request),
    )
    .sort((a, b) => b.path.length - a.path.length);
}

export const cookieHeader = (cookies: Cookie[], request: MediaRequest, nowMs: number): string =>
  cookiesFor(cookies, request, nowMs).map(cookiePair).join('; ');

/** Leaves out third-party cookies where the browser blocks them. */
async function unblocked(cookies: Cookie[], request: MediaRequest, jar: CookieJar): Promise<Cookie[]> {
  const partitioned = cookies.filter(({ partitionKey }) => partitionKey);
  if (partitioned.length === cookies.length || !isCrossSite(request)) return cookies;
  const { storageAccess } = request.initiator ?? {};
  const isAllowed =
    storageAccess && isSameSite(storageAccess.origin, request.url)
      ? storageAccess.isActive
      : await jar.allowsThirdParty();
  return isAllowed ? cookies : partitioned;
}

export function mergeCookies(held: Cookie[], added: Cookie[]): Cookie[] {
  const keyOf = ({ name, domain, path, partitionKey, _crHasCrossSiteAncestor }: Cookie): string =>
    [name, domain, path, partitionKey, partitionKey && _crHasCrossSiteAncestor].join(';');
  return [...new Map([...held, ...added].map((cookie) => [keyOf(cookie), cookie])).values()];
}

export function useCookies(jar: CookieJar): Middleware {
  return (next) => async (request) => {
    const now = Date.now();
    const cookie = cookieHeader(await unblocked(cookiesFor(await jar.all(), request, now), request, jar), request, now);
    const reply = await next(cookie ? { ...request, headers: { ...request.headers, cookie } } : request);
    const lines = includesCredentials(request) ? reply.headers['set-cookie']?.split('\n') : undefined;
    const received = lines
      ?.flatMap((line) => parseSetCookie(line, reply, partitionOf(request)))
      .filter((one) => passesSameSite(one, request));
    if (received?.length) await jar.add(await unblocked(received, request, jar));
    return reply;
  };
}
