import { registrableDomain } from './site';
import type { Reply } from './types';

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
  /** The top-level site that it is kept under. */
  partitionKey?: string;
  /** Chromium's second part of that key: a frame or the request was on another site. */
  _crHasCrossSiteAncestor?: boolean;
}

export function coversHost(domain: string, host: string): boolean {
  return domain.startsWith('.') ? `.${host}`.endsWith(domain) : host === domain;
}

/** A cookie as it stands in a Cookie header. */
export function cookiePair({ name, value }: Cookie): string {
  return name ? `${name}=${value}` : value;
}

/** The cookie that one Set-Cookie line makes, or none where a browser would reject it. */
export function parseSetCookie(line: string, { url }: Pick<Reply, 'url' | 'headers'>): Cookie[] {
  const { Cookie: Parser, defaultPath } = require('tough-cookie') as typeof import('tough-cookie');
  const parsed = Parser.parse(line);
  const { hostname, pathname } = new URL(url);
  if (!parsed) return [];
  const isHostOnly =
    !parsed.domain ||
    (parsed.domain === hostname && registrableDomain(hostname) === hostname && !/[a-z]\./.test(hostname));
  const domain = isHostOnly ? hostname : `.${parsed.domain}`;
  if (!coversHost(domain, hostname) || (!isHostOnly && !domain.endsWith(`.${registrableDomain(hostname)}`))) return [];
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
