import type { APIRequestContext } from '@playwright/test';
import { firstLine } from '../../base/errors';
import { missingInternalError, serverSideOf } from '../browser/playwright-internals';
import { joinHeaders, lowerCased } from '../http/headers';
import type { HeaderMap } from '../http/types';
import { watchApiRequests } from './api-requests';
import { type Call, isByteRange } from './call';
import type { Traffic } from './traffic';

interface Hop {
  url: URL;
  method: string;
  headers: HeaderMap;
  postData?: Buffer;
}

interface HopEnd {
  requestEvent: Hop;
  statusCode: number;
  rawHeaders: string[];
  body?: Buffer;
}

/** Each request of an API client as it was sent: every hop of a redirect, multipart bodies, and `route.fetch()`. */
export function watchApiHops(api: APIRequestContext, traffic: Traffic, baseURL?: string): void {
  const events = serverSideOf(api);
  if (!events) return void watchApiRequests(api, traffic, baseURL);
  const unanswered = new Map<Hop, Call>();
  let answered = 0;
  events.on('request', (hop: Hop) => {
    const { method, url, headers, postData } = hop;
    const facts = { method, url: url.href.replace(/#.*/, ''), requestHeaders: lowerCased(headers) };
    const requestBody = postData?.length ? postData : undefined;
    unanswered.set(hop, traffic.begin({ from: 'api', type: 'fetch', ...facts, requestBody }));
  });
  events.on('requestfinished', ({ requestEvent, statusCode: status, rawHeaders, body }: HopEnd) => {
    const call = unanswered.get(requestEvent);
    if (!call) return;
    unanswered.delete(requestEvent);
    answered++;
    const headers = joinHeaders(
      rawHeaders.flatMap((name, index): [string, string][] => (index % 2 ? [] : [[name, rawHeaders[index + 1] ?? '']])),
    );
    const isMedia = isByteRange(status, headers);
    traffic.settle(call, { status, headers, body, bytes: body?.length, isMedia, waitMs: traffic.sinceStartOf(call) });
  });
  const fetch = api.fetch.bind(api);
  api.fetch = async (target, options) => {
    const before = answered;
    // A failure has no event.
    const response = await fetch(target, options).catch((error) => {
      const path = URL.parse(typeof target === 'string' ? target : target.url(), 'http://any/')?.pathname ?? '';
      const call = [...unanswered.values()].find(
        ({ url, failure }) => !failure && new URL(url).pathname.endsWith(path),
      );
      if (call) traffic.settle(call, { failure: firstLine(error) });
      throw error;
    });
    // If Playwright renamed these events, the recording would lack this request.
    if (answered === before) throw missingInternalError('_connection', "toImpl().on('requestfinished')");
    return response;
  };
}
