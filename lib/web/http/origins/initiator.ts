import type { HeaderMap, Initiator, MediaRequest } from '../types';
import { DEFAULT_POLICY, type Policy, REFERRER_POLICIES, referrerFor } from './referrer';
import { isSameSite } from './site';

/** What a document says of itself. */
export interface DocumentFacts {
  url: string;
  /** Its own origin, then that of each frame around it. The last is the top page's. */
  origins: string[];
  referrerPolicy?: Policy;
}

/** What a script passed to `fetch` or XHR, or what a media element's `crossorigin` comes to. */
export type FetchSettings = Pick<Initiator, 'mode' | 'credentials'> & { referrerPolicy?: Policy };

export interface SentRequest {
  url: string;
  /** As the browser sent them. */
  headers: HeaderMap;
  isByElement: boolean;
}

export function elementSettings(crossOrigin: string | null | undefined): FetchSettings {
  if (typeof crossOrigin !== 'string') return { mode: 'no-cors', credentials: 'include' };
  return { mode: 'cors', credentials: crossOrigin === 'use-credentials' ? 'include' : 'same-origin' };
}

export function initiatorFor(document: DocumentFacts, settings: FetchSettings): Initiator {
  const { url, origins } = document;
  const topOrigin = origins.at(-1) ?? 'null';
  return {
    origin: origins[0] ?? 'null',
    topOrigin,
    isInCrossSiteFrame: !origins.every((origin) => isSameSite(origin, topOrigin)),
    referrer: url,
    referrerPolicy: settings.referrerPolicy ?? document.referrerPolicy ?? DEFAULT_POLICY,
    mode: settings.mode,
    credentials: settings.credentials,
  };
}

/** For a request that we could not ask the page about, such as a worker's. Without a sign of it, nothing is included. */
function settingsShownBy({ url, headers, isByElement }: SentRequest, document: DocumentFacts): FetchSettings {
  const isCrossOrigin = URL.parse(url)?.origin !== document.origins[0];
  const isCors = headers['sec-fetch-mode'] ? headers['sec-fetch-mode'] === 'cors' : 'origin' in headers || !isByElement;
  const showsCredentials = isCrossOrigin && ('cookie' in headers || 'sec-fetch-storage-access' in headers);
  const { referrerPolicy = DEFAULT_POLICY } = document;
  const isLax = REFERRER_POLICIES.indexOf(referrerPolicy) > REFERRER_POLICIES.indexOf(DEFAULT_POLICY);
  return {
    mode: isCors ? 'cors' : 'no-cors',
    credentials: showsCredentials || (isByElement && !isCors) ? 'include' : 'same-origin',
    // A worker has a policy of its own, so its page's lax one is not assumed.
    referrerPolicy: isLax && !isByElement ? DEFAULT_POLICY : referrerPolicy,
  };
}

/**
 * Who made a request that the browser has sent. What was sent outranks what the page declares:
 * where the two disagree, the policy is the default, or else the strictest, that gives the Referer seen.
 */
export function observedInitiator(sent: SentRequest, document: DocumentFacts, declared?: FetchSettings): Initiator {
  const stated = initiatorFor(document, declared ?? settingsShownBy(sent, document));
  const referer = sent.headers.referer || undefined;
  const isOriginOfDocument = referer === `${URL.parse(document.url)?.origin}/`;
  const referrer = referer && !isOriginOfDocument ? referer : document.url;
  const fitting = [stated.referrerPolicy, DEFAULT_POLICY, ...REFERRER_POLICIES].find(
    (policy) => referrerFor(referrer, policy, sent.url) === referer,
  );
  const access = sent.headers['sec-fetch-storage-access'];
  const storageAccess = access ? { origin: new URL(sent.url).origin, isActive: access === 'active' } : undefined;
  return { ...stated, referrer, referrerPolicy: fitting ?? 'no-referrer', storageAccess };
}

/** Whether the request, or any that redirected to it, went to an origin other than its initiator's. */
export function isCrossOrigin({ url, initiator, redirect }: MediaRequest): boolean {
  return Boolean(redirect?.hasLeftOrigin) || URL.parse(url)?.origin !== initiator?.origin;
}

/** Whether cookies and logins go with a request, and its cookies are kept (Fetch, section 4.6). */
export function includesCredentials(request: MediaRequest): boolean {
  const credentials = request.initiator?.credentials ?? 'include';
  return credentials === 'include' || (credentials === 'same-origin' && !isCrossOrigin(request));
}
