import type { Upstream } from '../web/http/upstream';
import type { MatchedRequest } from './match/matching';

/** For a replay of only some requests. The others go to their servers. */
export interface Passthrough extends Upstream {
  isReplayed(requested: MatchedRequest & { type: string }): boolean;
  /** Requests to this origin tell its server which test is asking. */
  appOrigin?: string;
}

/** By `Sec-Fetch-Dest`, which browsers send only to secure and local origins, and else by `Accept`. */
const TYPES: [RegExp, string][] = [
  [/^(document|i?frame)|^ text\/html/, 'document'],
  [/^(script|worker|sharedworker|serviceworker)/, 'script'],
  [/^style|^ text\/css/, 'stylesheet'],
  [/^image|^ image\//, 'image'],
  [/^font/, 'font'],
  [/^(video|audio)/, 'media'],
  [/ text\/event-stream$/, 'eventsource'],
];

/** Playwright's resource type, as far as a proxy can tell it. It cannot tell `xhr` from `fetch`. */
export function typesOf({ requestHeaders }: MatchedRequest): string[] {
  if (requestHeaders.upgrade) return ['websocket'];
  const purpose = `${requestHeaders['sec-fetch-dest'] ?? ''} ${requestHeaders.accept}`;
  const type = TYPES.find(([pattern]) => pattern.test(purpose))?.[1];
  return type ? [type] : ['fetch', 'xhr'];
}

export function goesLive(only: Passthrough | undefined, requested: MatchedRequest): boolean {
  const url = requested.requestHeaders.upgrade ? requested.url.replace(/^http/, 'ws') : requested.url;
  const method = requested.requestHeaders['access-control-request-method'] ?? requested.method;
  return only !== undefined && !typesOf(requested).some((type) => only.isReplayed({ ...requested, url, method, type }));
}
