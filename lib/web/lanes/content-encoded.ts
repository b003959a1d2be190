import { throwIfBug } from '../../base/errors';
import { isNetFailure } from '../browser/chromium/net-errors';
import { peek } from '../http/body';
import { filterHeaders } from '../http/headers';
import type { Fetch } from '../http/types';

/**
 * Chromium fails a range request whose response is content-encoded, so it is repeated with no Range.
 * It cannot read a plain body that is labelled as encoded at all, so that goes to the direct lane.
 */
export function readingContentEncoded(browser: Fetch, direct: Fetch): Fetch {
  const mislabelled = new Set<string>();
  return async (request) => {
    if (mislabelled.has(request.url)) return direct(request);
    const reply = await browser(request).catch((error) => {
      if (!isNetFailure(error, 'content-decoding')) throw error;
      return browser({ ...request, headers: filterHeaders(request.headers, (name) => name !== 'range') }).catch(
        throwIfBug,
      );
    });
    if (reply && (!reply.decoded || (await peek(reply, 1)).length)) return reply;
    mislabelled.add(request.url);
    return direct(request);
  };
}
