import { fromCaller } from '../../base/errors';
import { urlGlob } from '../../base/text/glob';
import { type Call, type Caller, parseBody, type RequestFacts } from '../traffic/call';
import { hostPattern } from './blocklist';

/** A request, with its body parsed. */
export interface SeenRequest extends Omit<RequestFacts, 'requestBody'> {
  query: Record<string, string>;
  requestBody?: unknown;
}

/** A request and its response, with both bodies parsed. */
export interface SeenCall
  extends SeenRequest,
    Pick<Call, 'status' | 'headers' | 'bytes' | 'failure' | 'startMs' | 'waitMs' | 'durationMs'> {
  body?: unknown;
}

/** All that is given must hold. */
export interface Criteria {
  url?: string | RegExp;
  method?: string;
  /** Playwright's resource types. */
  type?: string | string[];
  /** Each takes in its subdomains. */
  host?: string | string[];
  from?: Caller | Caller[];
  where?: (request: SeenRequest) => boolean;
}

/** A string is a glob for the URL. */
export type Filter = string | RegExp | Criteria | ((request: SeenRequest) => boolean);

export function seenRequest({ from, type, method, url, requestHeaders, requestBody }: RequestFacts): SeenRequest {
  const query = Object.fromEntries(new URL(url).searchParams);
  return {
    from,
    type,
    method,
    url,
    query,
    requestHeaders,
    requestBody: parseBody(requestBody, requestHeaders['content-type']),
  };
}

export function seenCall(call: Call): SeenCall {
  const { status, headers, bytes, failure, startMs, waitMs, durationMs } = call;
  return {
    ...seenRequest(call),
    status,
    headers,
    body: parseBody(call.body, headers['content-type']),
    bytes,
    failure,
    startMs,
    waitMs,
    durationMs,
  };
}

export function compileFilter(filter: Filter = {}): (request: RequestFacts) => boolean {
  const criteria: Criteria =
    typeof filter === 'function'
      ? { where: filter }
      : typeof filter === 'string' || filter instanceof RegExp
        ? { url: filter }
        : filter;
  const { url, method, type, host, from, where } = criteria;
  const fitsUrl =
    typeof url === 'string' ? urlGlob(url) : (address: string): boolean => !url || address.search(url) >= 0;
  const hosts = host && hostPattern([host].flat());
  const isAmong = (value: string, wanted: string | string[] | undefined): boolean =>
    !wanted || [wanted].flat().includes(value);
  return (request) =>
    fitsUrl(request.url) &&
    isAmong(request.method, method?.toUpperCase()) &&
    isAmong(request.type, type) &&
    isAmong(request.from, from) &&
    (!hosts || hosts.test(request.url)) &&
    (!where || fromCaller(where)(seenRequest(request)));
}
