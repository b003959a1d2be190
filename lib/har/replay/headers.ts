import { filterHeaders } from '../../web/http/headers';
import { corsHeaders } from '../../web/http/origins/cors';
import type { HeaderMap } from '../../web/http/types';
import type { MatchedRequest } from '../match/matching';
import type { Origins } from '../match/origins';
import type { BaseUrls } from './base-url';

export const SET_BY_REPLAY =
  /^(content-(encoding|length)|transfer-encoding|connection|keep-alive|alt-svc|strict-transport-security)$/;

/** Headers that name the recorded host must name the one that is asking. */
export function localHeaders(
  requested: MatchedRequest,
  recorded: HeaderMap,
  origins: Origins,
  baseUrls: BaseUrls,
): HeaderMap {
  const { origin } = new URL(requested.url);
  const recordedOrigin = origins.recordedOrigin(new URL(baseUrls.asRecorded(requested.url)).origin);
  const isRanged = recorded['accept-ranges'] === 'bytes';
  const headers = {
    ...corsHeaders(requested.requestHeaders),
    ...filterHeaders(recorded, (name) => !isRanged || name === 'content-length' || !SET_BY_REPLAY.test(name)),
  };
  if (requested.requestHeaders.origin) headers['access-control-allow-origin'] = requested.requestHeaders.origin;
  if (headers.location) headers.location = baseUrls.asLive(headers.location);
  if (recordedOrigin === origin) return headers;
  if (origin.startsWith('http:') && headers['set-cookie'])
    headers['set-cookie'] = headers['set-cookie'].replace(/;\s*(secure|samesite=none)\b/gi, '');
  if (headers.location?.startsWith(`${recordedOrigin}/`))
    headers.location = origin + headers.location.slice(recordedOrigin.length);
  if (headers['set-cookie']) headers['set-cookie'] = headers['set-cookie'].replace(/;\s*domain=[^;\n]*/gi, '');
  return headers;
}
