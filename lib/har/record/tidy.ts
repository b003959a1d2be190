import { isAscii, isUtf8 } from 'node:buffer';
import { isNetFailure } from '../../web/browser/chromium/net-errors';
import { filterHeaders } from '../../web/http/headers';
import type { HeaderMap } from '../../web/http/types';
import type { Call } from '../../web/traffic/call';
import { hashBytes } from '../format/bodies';
import { variedNames } from '../match/strict/headers';
import { noncesOf, requestKey } from '../match/strict/nonces';
import { requestShape } from '../match/strict/parts';
import { spliced } from '../secrets/fields/field';
import type { NotedCall } from './calls';
import { groupBy, withVaries } from './calls';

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
export function lastingRequestHeaders(call: NotedCall): HeaderMap {
  const varied = variedNames(call.headers).filter((name) => name !== 'accept-encoding');
  const isKept = (name: string): boolean =>
    varied.includes(name) ||
    (name === 'accept' && isApi(call) && call.requestHeaders.accept !== '*/*') ||
    (isApi(call) && READ_BY_SCRIPT.test(name));
  return filterHeaders(call.requestHeaders, (name) => !PASSING_REQUEST.test(name) || isKept(name));
}

export function lastingResponseHeaders(call: Call): HeaderMap {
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
export const isIconRequest = ({ url, type }: Call): boolean => type === 'other' && /\/favicon\.ico$/.test(url);

export const isCutOff = ({ failure, status }: Call): boolean =>
  !status && (!failure || isNetFailure(failure, 'aborted'));

/** Pages first, then by URL. Calls to one URL keep their order, which replay follows. */
export function inStableOrder<One extends NotedCall>(calls: One[]): One[] {
  // A generated part would sort differently each time, and requests that differ only there are answered in order.
  const addressOf = (call: NotedCall): string => {
    const holes = call.notes?.varies?.path?.map(([start, end]) => ({ start, end, text: '*' }));
    const { origin, path } = holes ? requestShape(call) : { origin: call.url.split('?', 1)[0], path: '' };
    return origin + spliced(path, holes ?? []);
  };
  const pages = new Set(calls.filter(({ type }) => type === 'document').map(addressOf));
  return calls
    .map((call) => ({ call, key: `${pages.has(addressOf(call)) ? 0 : 1} ${addressOf(call)} ${call.method}` }))
    .sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))
    .map(({ call }) => call);
}

/** Replay repeats a request's last response, so polling leaves one entry however long it went on. */
export function withoutRepeats(calls: NotedCall[]): NotedCall[] {
  const nonces = noncesOf(calls.map(withVaries));
  const keyOf = (call: NotedCall): string => {
    const chosenBy = variedNames(call.headers).map((name) => call.requestHeaders[name]);
    const { issuedCookies, broughtCookies } = call.notes ?? {};
    return JSON.stringify([
      call.from === 'takeover',
      requestKey(withVaries(call), nonces),
      chosenBy,
      issuedCookies,
      broughtCookies,
    ]);
  };
  const responseKey = ({ status, body, headers, frames }: Call): string =>
    JSON.stringify([
      status,
      body && hashBytes(body),
      headers.location,
      headers['set-cookie'],
      frames?.map(({ direction, payload }) => [direction, hashBytes(payload)]),
    ]);
  const repeats = new Set<Call>();
  const open = new Set(
    calls
      .filter(({ status, notes }) => status && !notes?.after && !notes?.step)
      .map((call) => requestKey(withVaries(call), nonces)),
  );
  for (const call of calls) if (isCutOff(call) && open.has(requestKey(withVaries(call), nonces))) repeats.add(call);
  for (const group of groupBy(calls, (call) => `${isCutOff(call)} ${keyOf(call)}`)) {
    const responses = group.map(responseKey);
    const lastChange = responses.findLastIndex((response) => response !== responses.at(-1));
    // A write that came several times keeps two entries, which shows that it may come again.
    const kept = group.some((call) => call.notes?.step) ? 3 : 2;
    for (const call of group.slice(lastChange + kept)) repeats.add(call);
    // A response that only a write ends is given however often it is asked for.
    let endsByWrite = false;
    for (let index = group.length - 1; index > 0; index--) {
      const call = group[index] as NotedCall;
      if (responses[index] !== responses[index - 1]) endsByWrite = Boolean(call.notes?.after);
      else if (endsByWrite) repeats.add(call);
    }
  }
  const matters = ({ notes }: NotedCall): boolean =>
    Boolean(notes?.step || notes?.queued || notes?.after || notes?.frameAfter || notes?.frameSteps);
  return calls.filter((call) => !repeats.has(call) || matters(call));
}
