import type { BrowserContext } from '@playwright/test';
import { untilAborted } from '../../base/abort';
import { systemClock } from '../../base/clock';
import { browserConnectionError } from '../browser/chromium/net-errors';
import type { BrowserResponse } from '../browser/response';
import { filterHeaders, joinHeaders } from '../http/headers';
import { includesCredentials } from '../http/origins/initiator';
import type { LaneRequest, Reply } from '../http/types';
import type { Lane } from './direct';
import { FastLine } from './fast-line';
import { HelperPage } from './helper-page';

/** Digest, NTLM and Negotiate take several steps, which only the browser knows. */
const needsBrowserLogin = ({ status, headers }: BrowserResponse): boolean =>
  status === 401 && /\b(digest|ntlm|negotiate)\b/i.test(joinHeaders(headers)['www-authenticate'] ?? '');

/** One request by the browser itself, for servers that answer nothing else. Redirects and cookies are layers on top. */
export function openBrowserLane(
  getContext: () => Promise<BrowserContext>,
  check: (request: LaneRequest) => void,
): Lane {
  const helpers = new Map<string, Promise<HelperPage>>();

  const lines = new WeakMap<HelperPage, FastLine>();

  async function helperFor(request: LaneRequest): Promise<HelperPage> {
    const { origin } = new URL(request.url);
    const opening = helpers.get(origin) ?? getContext().then((context) => HelperPage.open(context, origin));
    helpers.set(origin, opening);
    const forget = (): boolean => helpers.get(origin) === opening && helpers.delete(origin);
    const helper = await opening.catch((error) => {
      forget();
      throw error;
    });
    if (!helper.isClosed) return helper;
    forget();
    return helperFor(request);
  }

  async function fetchOnce(request: LaneRequest): Promise<Reply> {
    const { url, signal } = request;
    check(request);
    const helper = await untilAborted(helperFor(request), signal);
    const line = lines.get(helper) ?? new FastLine(helper, systemClock.now);
    lines.set(helper, line);
    let response = await line.fetch(url, request.headers, signal);
    if (needsBrowserLogin(response) && includesCredentials(request)) {
      const withoutBasic = filterHeaders(request.headers, (name) => name !== 'authorization');
      response = await helper.fetch(url, withoutBasic, signal, true);
    }
    // The browser has already removed any content coding.
    const all = joinHeaders(response.headers);
    const decoded = /gzip|br|deflate|zstd/i.test(all['content-encoding'] ?? '');
    const headers = filterHeaders(all, (name) => !(decoded && /^content-(encoding|length)$/.test(name)));
    return { status: response.status, url, body: response.body, headers, decoded, lane: 'browser' };
  }

  return {
    fetch: (request) =>
      fetchOnce(request).catch((error) => {
        request.signal.throwIfAborted();
        throw browserConnectionError(error, request.url);
      }),
    async close() {
      await Promise.allSettled([...helpers.values()].map(async (helper) => (await helper).close()));
      helpers.clear();
    },
  };
}
