import type { HeaderMap } from '../types';

/** Lets the asking origin read a response, and passes its preflight. */
export function corsHeaders(requestHeaders: HeaderMap): HeaderMap {
  const { origin, 'access-control-request-method': method, 'access-control-request-headers': headers } = requestHeaders;
  if (!origin) return {};
  return {
    'access-control-allow-origin': origin,
    'access-control-allow-credentials': 'true',
    ...(method
      ? { 'access-control-allow-methods': method, 'access-control-allow-headers': headers ?? '' }
      : { 'access-control-expose-headers': 'content-range, content-length' }),
  };
}
