import type { BrowserContext } from '@playwright/test';
import { untilAborted } from '../../abort';
import { systemClock } from '../../clock';
import { connectionError } from '../../http/failures';
import { filterHeaders, joinHeaders, retarget } from '../../http/headers';
import { tooManyRedirects } from '../../http/redirects';
import type { LaneRequest, Reply } from '../../http/types';
import { LIMITS } from '../../limits';
import type { Lane } from './direct';
import { FastLine } from './fast-line';
import { HelperPage } from './helper-page';

/** A script cannot set these, so they are set on the helper page as a whole. */
const isPageHeader = (name: string): boolean => name === 'referer' || name === 'origin';
const isScriptHeader = (name: string): boolean =>
  !isPageHeader(name) && !/^(sec-.*|user-agent|priority|dnt)$/.test(name);

/** Requests made by the browser itself, for servers that answer nothing else. `check` may refuse any hop. */
export function openBrowserLane(
  getContext: () => Promise<BrowserContext>,
  check: (request: LaneRequest) => void,
): Lane {
  const helpers = new Map<string, Promise<HelperPage>>();

  const lines = new WeakMap<HelperPage, FastLine>();

  async function helperFor(request: LaneRequest): Promise<HelperPage> {
    const { url, headers } = request;
    const { origin } = new URL(url);
    const pageHeaders = filterHeaders(headers, isPageHeader);
    const key = JSON.stringify([origin, pageHeaders]);
    const opening = helpers.get(key) ?? getContext().then((context) => HelperPage.open(context, origin, pageHeaders));
    helpers.set(key, opening);
    const forget = (): boolean => helpers.get(key) === opening && helpers.delete(key);
    const helper = await opening.catch((error) => {
      forget();
      throw error;
    });
    if (!helper.isClosed) return helper;
    forget();
    return helperFor(request);
  }

  async function fetchHop(request: LaneRequest, hops: number): Promise<Reply> {
    if (hops > LIMITS.redirects) throw tooManyRedirects(request.url);
    check(request);
    const helper = await untilAborted(helperFor(request), request.signal);
    const line = lines.get(helper) ?? new FastLine(helper, systemClock.now);
    lines.set(helper, line);
    const answer = await line.fetch(request.url, filterHeaders(request.headers, isScriptHeader), request.signal);
    if ('location' in answer) return fetchHop(retarget(request, answer.location), hops + 1);
    // The browser has already unpacked a packed body.
    const all = joinHeaders(answer.headers);
    const decoded = /gzip|br|deflate|zstd/i.test(all['content-encoding'] ?? '');
    const headers = filterHeaders(all, (name) => !(decoded && /^content-(encoding|length)$/.test(name)));
    return { status: answer.status, url: answer.url, body: answer.body, headers, decoded, lane: 'browser' };
  }

  return {
    fetch: (request) =>
      fetchHop(request, 0).catch((error) => {
        request.signal.throwIfAborted();
        throw connectionError(error, request.url);
      }),
    async close() {
      await Promise.allSettled([...helpers.values()].map(async (helper) => (await helper).close()));
      helpers.clear();
    },
  };
}
