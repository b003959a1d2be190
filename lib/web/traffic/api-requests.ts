import type { APIRequestContext, Request } from '@playwright/test';
import { firstLine, ignore } from '../../base/errors';
import { joinHeaders, lowerCased } from '../http/headers';
import { isByteRange, type RequestFacts } from './call';
import { requestFacts, type Traffic } from './traffic';

type FetchOptions = NonNullable<Parameters<APIRequestContext['fetch']>[1]>;

function encodeBody({ data, form }: FetchOptions): { type?: string; text: string | Buffer } | undefined {
  if (typeof data === 'string' || Buffer.isBuffer(data)) return { text: data };
  if (data !== undefined) return { type: 'application/json', text: JSON.stringify(data) };
  if (!form) return undefined;
  const pairs = (form instanceof FormData ? [...form] : Object.entries(form)).map(([name, value]) => [
    name,
    String(value),
  ]);
  return { type: 'application/x-www-form-urlencoded', text: new URLSearchParams(pairs).toString() };
}

function factsOf(target: string | Request, options: FetchOptions, baseURL: string | undefined): RequestFacts {
  const original = typeof target === 'string' ? undefined : requestFacts(target);
  const url = new URL(original?.url ?? String(target), baseURL);
  for (const [name, value] of new URLSearchParams(options.params as string)) url.searchParams.append(name, value);
  const body = encodeBody(options);
  return {
    from: 'api',
    type: 'fetch',
    method: (options.method ?? original?.method ?? 'GET').toUpperCase(),
    url: url.href,
    requestHeaders: {
      ...(body?.type && { 'content-type': body.type }),
      ...lowerCased(options.headers ?? original?.requestHeaders),
    },
    requestBody: body ? Buffer.from(body.text) : original?.requestBody,
  };
}

/** Playwright sends no events for these requests, so the one method that all the others call is wrapped. */
export function watchApiRequests(api: APIRequestContext, traffic: Traffic, baseURL?: string): void {
  const fetch = api.fetch.bind(api);
  api.fetch = async (target, options = {}) => {
    if (typeof target === 'string' && !URL.canParse(target, baseURL)) return fetch(target, options);
    let call = traffic.begin(factsOf(target, options, baseURL));
    const response = await fetch(target, options).catch((error) => {
      traffic.settle(call, { failure: firstLine(error) });
      throw error;
    });
    // Only the end of a chain of redirects can be seen.
    if (response.url().split('?')[0] !== call.url.split('?')[0]) {
      traffic.settle(call, { status: 303, headers: { location: response.url() } });
      call = traffic.begin({ from: 'api', type: 'fetch', method: 'GET', url: response.url(), requestHeaders: {} });
    }
    const body = await response.body().catch(ignore('reading a response body'));
    const headers = joinHeaders(response.headersArray().map(({ name, value }) => [name, value]));
    traffic.settle(call, {
      status: response.status(),
      headers,
      body,
      bytes: body?.length,
      isMedia: isByteRange(response.status(), headers),
    });
    return response;
  };
}
