import { isAscii, isUtf8 } from 'node:buffer';
import { isNetFailure } from '../../web/browser/chromium/net-errors';
import { filterHeaders } from '../../web/http/headers';
import type { HeaderMap } from '../../web/http/types';
import type { Call } from '../../web/traffic/call';
import { hashBytes } from '../format/bodies';
import { describeRequest, keyAt } from '../match/request-key';
import { isCacheBuster } from '../secrets/finding/names';
import type { NotedCall } from './history';

/** They describe one transfer or one moment, and would only make two recordings differ. */
const PASSING_RESPONSE =
  /^(date|age|expires|etag|last-modified|via|server-timing|connection|keep-alive|transfer-encoding|content-(encoding|length|range)|alt-svc|nel|report-to|reporting-endpoints|strict-transport-security|cf-ray|x-(cache.*|served-by|timer|runtime|response-time|amzn?-.*|.*(request|trace|correlation)-?id))$/;
const PASSING_REQUEST =
  /^(:.*|host|connection|sec-.*|priority|pragma|cache-control|accept.*|user-agent|range|if-.*|content-length|upgrade-insecure-requests|proxy-.*)$/;

/** A script may read these of an API's response, or send them with its request. */
const READ_BY_SCRIPT = /^(etag|last-modified|content-range|range|if-.*)$/;

const isApi = ({ type, from, isMedia }: Call): boolean => /xhr|fetch/.test(type) && from !== 'takeover' && !isMedia;

export const lastingHeaders = (headers: HeaderMap): HeaderMap =>
  filterHeaders(headers, (name) => !PASSING_RESPONSE.test(name));
export const lastingRequestHeaders = (call: Call): HeaderMap =>
  filterHeaders(
    call.requestHeaders,
    (name) => !PASSING_REQUEST.test(name) || (isApi(call) && READ_BY_SCRIPT.test(name)),
  );

function lastingResponseHeaders(call: Call): HeaderMap {
  const read = isApi(call) ? filterHeaders(call.headers, (name) => READ_BY_SCRIPT.test(name)) : {};
  return { ...lastingHeaders(withTrueCharset(call)), ...read };
}

/** Where the bytes could not be had, the browser hands text over as UTF-8, whatever it came as. */
function withTrueCharset({ headers, body, isRecoded: mayBeRecoded }: Call): HeaderMap {
  const type = headers['content-type'] ?? '';
  const isRecoded =
    mayBeRecoded && body && /^text\/|javascript/.test(type) && !/utf-8/i.test(type) && !isAscii(body) && isUtf8(body);
  return isRecoded ? { ...headers, 'content-type': `${type.split(';')[0]}; charset=utf-8` } : headers;
}

/** The browser's own request for an icon races with everything, and nothing depends on it. */
const isNoise = ({ url, type, failure, status }: Call): boolean =>
  (type === 'other' && /\/favicon\.ico$/.test(url)) || (!status && (!failure || isNetFailure(failure, 'aborted')));

/** Replay ignores a cache-buster, and its clock reading would only make two recordings differ. */
function withStillClock(url: string): string {
  return url.replace(/(?<=[?&])([\w-]+)=([\d.]{10,})(?=&|$)/g, (whole, name, value) =>
    isCacheBuster(name, value) ? `${name}=0000000000` : whole,
  );
}

/** Pages first, then by URL. Calls to one URL keep their order, which replay follows. */
export function inStableOrder(calls: NotedCall[]): NotedCall[] {
  const keyOf = ({ type, url, method }: Call): string =>
    `${type === 'document' ? 0 : 1} ${url.split('?')[0]} ${method}`;
  const pagePaths = new Set(calls.flatMap(({ type, url }) => (type === 'document' ? url.split('?', 1) : [])));
  return calls
    .filter((call) => !isNoise(call))
    .map((call) => ({
      key: keyOf({ ...call, type: pagePaths.has(call.url.split('?')[0] ?? '') ? 'document' : '' }),
      call: {
        ...call,
        url: call.isMedia ? call.url : withStillClock(call.url),
        headers: lastingResponseHeaders(call),
        startMs: 0,
        waitMs: 0,
        durationMs: 0,
      },
    }))
    .sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))
    .map(({ call }) => call);
}

/** Replay repeats a request's last response, so polling leaves one entry however long it went on. */
export function withoutRepeats(calls: NotedCall[]): NotedCall[] {
  const groups = new Map<string, NotedCall[]>();
  for (const call of calls) {
    const key = `${call.from === 'takeover'} ${keyAt(describeRequest(call), 'timeless')}`;
    groups.set(key, [...(groups.get(key) ?? []), call]);
  }
  const responseKey = ({ status, body, headers, frames }: Call): string =>
    JSON.stringify([
      status,
      body && hashBytes(body),
      headers.location,
      headers['set-cookie'],
      frames?.map(({ atMs: _, ...frame }) => frame),
    ]);
  const repeats = new Set<Call>();
  for (const group of groups.values()) {
    const responses = group.map(responseKey);
    const lastChange = responses.findLastIndex((response) => response !== responses.at(-1));
    const isOneRequest = new Set(group.map((call) => keyAt(describeRequest(call), 'exact'))).size === 1;
    if (isOneRequest || lastChange < 0) for (const call of group.slice(lastChange + 2)) repeats.add(call);
    // A response that only a write ends is given however often it is asked for.
    let endsByWrite = false;
    for (let index = group.length - 1; index > 0; index--) {
      const call = group[index] as NotedCall;
      if (responses[index] !== responses[index - 1]) endsByWrite = Boolean(call.notes?.after);
      else if (endsByWrite) repeats.add(call);
    }
  }
  const matters = ({ notes }: NotedCall): boolean =>
    Boolean(notes?.step || notes?.queued || notes?.after || notes?.frameAfter);
  return calls.filter((call) => !repeats.has(call) || matters(call));
}
