import { childScope } from '../../../base/abort';
import { ReeltakeError, throwIfBug } from '../../../base/errors';
import { LIMITS } from '../../../base/limits';
import { displayUrl } from '../../../base/text/printable';
import { readBody } from '../body';
import { filterHeaders } from '../headers';
import type { Fetch, HeaderMap, LaneRequest } from '../types';
import { isSafeForAnyOrigin, redirected } from './retarget';

const REDIRECTS = [301, 302, 303, 307, 308];

export function tooManyRedirects(url: string): ReeltakeError {
  const advice = 'It may be a loop that a login would end: try --cookies';
  return new ReeltakeError('limit', `${displayUrl(url)} redirects more than ${LIMITS.redirects} times. ${advice}.`);
}

/** A header that the user gave keeps its value, and follows a redirect to another origin only if it is no credential. */
function withUserHeaders(from: LaneRequest, to: LaneRequest, given: HeaderMap): LaneRequest {
  const staysOnOrigin = new URL(from.url).origin === new URL(to.url).origin;
  const kept = filterHeaders(to.headers, (name) => staysOnOrigin || !(name in given));
  return { ...to, headers: { ...kept, ...filterHeaders(given, isSafeForAnyOrigin) } };
}

export function followRedirects(next: Fetch, userHeaders: HeaderMap = {}): Fetch {
  return async (first) => {
    let request = first;
    for (let hops = 0; hops <= LIMITS.redirects; hops++) {
      const scope = childScope(first.signal);
      const reply = await next({ ...request, signal: scope.signal });
      const { location } = reply.headers;
      if (!location || !REDIRECTS.includes(reply.status)) return reply;
      // Reading the short body keeps the connection for the next request.
      await readBody(reply, 16_384).catch((error) => {
        scope.abort(error);
        throwIfBug(error);
      });
      scope.release();
      // Header bytes arrive as Latin-1, and browsers read a Location as UTF-8.
      const target = URL.parse(Buffer.from(location, 'latin1').toString(), request.url);
      if (!target || !/^https?:$/.test(target.protocol)) {
        throw new ReeltakeError(
          'unsupported',
          `${displayUrl(request.url)} redirects to an address that is not http(s).`,
        );
      }
      target.hash = '';
      request = withUserHeaders(request, redirected(request, target.href, reply.headers), userHeaders);
    }
    throw tooManyRedirects(first.url);
  };
}
