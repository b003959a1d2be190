/** The public suffix list takes a while to load, and most requests stay on one host. */
const toughCookie = (): typeof import('tough-cookie') => require('tough-cookie');

/** The part of a host that one owner holds: `example.co.uk` of `www.example.co.uk`. */
export function registrableDomain(host: string): string {
  if (/^[\d.]+$|:/.test(host)) return host;
  return toughCookie().getPublicSuffix(host, { allowSpecialUseDomain: true, ignoreError: true }) ?? host;
}

/** Whether two URLs have one scheme and one owner, which is how Chromium reads SameSite. An opaque origin has neither. */
export function isSameSite(a: string, b: string): boolean {
  const [first, second] = [URL.parse(a), URL.parse(b)];
  if (!first?.hostname || !second?.hostname || first.protocol !== second.protocol) return false;
  return first.hostname === second.hostname || registrableDomain(first.hostname) === registrableDomain(second.hostname);
}

/** Browsers treat loopback as secure (Secure Contexts, section 3.1). */
export function isTrustworthy({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || /^(127\.[\d.]+|\[::1\]|(.*\.)?localhost\.?)$/.test(hostname);
}
