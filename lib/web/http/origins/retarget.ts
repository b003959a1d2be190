import { filterHeaders } from '../headers';
import type { HeaderMap, MediaRequest, RedirectState } from '../types';
import { isCrossOrigin } from './initiator';
import { parsePolicyHeader, referrerFor } from './referrer';
import { isSameSite, isTrustworthy } from './site';

/** Any other header may be a credential. */
const SAFE_FOR_ANY_ORIGIN =
  /^(accept.*|user-agent|referer|origin|range|sec-fetch-.*|sec-ch-ua(-mobile|-platform)?|priority|dnt)$/;
const SET_BY_INITIATOR = /^(referer|origin|sec-fetch-(site|storage-access))$/;

export const isSafeForAnyOrigin = (name: string): boolean => SAFE_FOR_ANY_ORIGIN.test(name);

const originOf = (url: string): string | undefined => (url.startsWith('http') ? URL.parse(url)?.origin : undefined);

/** A frame of another site asks its top site, with cookies blocked. Chromium then adds an Origin (Storage Access Headers). */
function hasInactiveStorageAccess(request: MediaRequest): boolean {
  const { url, initiator } = request;
  if (!initiator?.isInCrossSiteFrame || initiator.storageAccess?.isActive || initiator.credentials !== 'include')
    return false;
  return isSameSite(url, initiator.topOrigin) && isTrustworthy(new URL(url));
}

/**
 * The one place that decides which headers go where. `from` is a request as the page made it, and `to` another
 * of the same initiator. The Cookie header follows from the same facts, as each request is sent.
 */
function headersFor(from: MediaRequest, to: MediaRequest): HeaderMap {
  const { url, initiator, redirect } = to;
  // On a redirect a browser keeps a script's own headers, but for this one (Fetch, section 4.4).
  const mayCross = redirect && initiator ? (name: string) => !/^(authorization|sec-ch-.*)$/.test(name) : () => false;
  const kept = filterHeaders(
    from.headers,
    (name) => originOf(url) === originOf(from.url) || isSafeForAnyOrigin(name) || mayCross(name),
  );
  if (!initiator || !originOf(url)) return kept;

  const isSecure = isTrustworthy(new URL(url));
  const headers = filterHeaders(kept, (name) => !SET_BY_INITIATOR.test(name) && (isSecure || !name.startsWith('sec-')));
  // A redirect starts from the Referer that the last hop had, so what was cut off never comes back.
  const referer = redirect
    ? referrerFor(from.headers.referer, redirect.referrerPolicy, url)
    : referrerFor(initiator.referrer, initiator.referrerPolicy, url);
  if (referer) headers.referer = referer;
  const addsOrigin = redirect ? 'origin' in from.headers : hasInactiveStorageAccess(to);
  if (addsOrigin || (initiator.mode === 'cors' && isCrossOrigin(to)))
    headers.origin = redirect?.isOriginTainted ? 'null' : initiator.origin;
  if (headers['sec-fetch-mode']) {
    const isCrossSite = !isSameSite(url, initiator.origin) || (redirect && kept['sec-fetch-site'] === 'cross-site');
    headers['sec-fetch-site'] = isCrossSite ? 'cross-site' : isCrossOrigin(to) ? 'same-site' : 'same-origin';
  }
  return headers;
}

/** The request that whoever made `model` would make for another URL. */
export function retarget(model: MediaRequest, url: string): MediaRequest {
  const request = { url, headers: {}, site: model.site, initiator: model.initiator };
  return { ...request, headers: headersFor(model, request) };
}

/** As `retarget`, for many URLs. The headers depend on a URL's origin alone, so they are worked out once for each. */
export function retargeter(model: MediaRequest): (url: string) => MediaRequest {
  const known = new Map<string, MediaRequest>();
  return (url) => {
    const [origin = url] = /^https?:\/\/[^/?#]*/.exec(url) ?? [];
    const request = known.get(origin) ?? retarget(model, url);
    known.set(origin, request);
    return { ...request, url, headers: { ...request.headers } };
  };
}

export function redirectState(from: MediaRequest, url: string, policyHeader?: string): RedirectState | undefined {
  const { initiator, redirect } = from;
  if (!initiator) return undefined;
  const passesThirdParty = originOf(from.url) !== originOf(url) && originOf(from.url) !== initiator.origin;
  return {
    hasLeftOrigin: isCrossOrigin(from),
    isOriginTainted: Boolean(redirect?.isOriginTainted) || passesThirdParty,
    referrerPolicy: parsePolicyHeader(policyHeader) ?? (redirect ?? initiator).referrerPolicy,
  };
}

/** The request that follows a redirect to `url`. */
export function redirected<Request extends MediaRequest>(from: Request, url: string, response: HeaderMap): Request {
  const redirect = redirectState(from, url, response['referrer-policy']);
  const request = { ...from, url, redirect, rangeQuery: undefined };
  return { ...request, headers: headersFor(from, request) };
}
