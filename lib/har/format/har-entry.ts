import { isUtf8 } from 'node:buffer';
import { STATUS_CODES } from 'node:http';
import type { Content, Entry, Header } from 'har-format';
import { version } from '../../base/package-root';
import type { HeaderMap } from '../../web/http/types';
import type { Call } from '../../web/traffic/call';
import { type Redactor, requestCarrier, responseCarrier } from '../secrets/redactor';
import type { EntryNotes } from './notes';

export function redactCall(call: Call, redactor: Redactor): Call {
  return {
    ...call,
    url: redactor.url(call.url),
    requestHeaders: redactor.headers(call.requestHeaders),
    requestBody: call.requestBody && redactor.sentBody(call.requestBody, requestCarrier(call)),
    headers: redactor.headers(call.headers),
    body: call.body && redactor.body(call.body, responseCarrier(call)),
    failure: call.failure && redactor.text(call.failure),
    frames: call.frames?.map((frame) => ({
      ...frame,
      payload:
        frame.direction === 'sent' ? redactor.sentBody(frame.payload, frame) : redactor.body(frame.payload, frame),
    })),
  };
}

function headerList(headers: HeaderMap): Header[] {
  return Object.keys(headers)
    .sort()
    .flatMap((name) => (headers[name] ?? '').split('\n').map((value) => ({ name, value })));
}

export function embeddedContent(body: Buffer | undefined): Partial<Content> {
  if (!body) return {};
  return isUtf8(body)
    ? { size: body.length, text: body.toString() }
    : { size: body.length, text: body.toString('base64'), encoding: 'base64' };
}

/** A call as a HAR 1.2 entry. `content` says where its body is. */
export function harEntry(call: Call, content: Partial<Content> & { _file?: string }, startedAtMs = 0): Entry {
  const { method, url, requestHeaders, requestBody, headers, status = 0, waitMs = 0, durationMs = 0 } = call;
  const postData = requestBody && {
    mimeType: requestHeaders['content-type'] ?? 'application/octet-stream',
    text: requestBody.toString(),
  };
  const frames = call.frames?.map(({ direction, payload, isText }) => ({
    type: direction === 'sent' ? 'send' : 'receive',
    time: 0,
    opcode: isText ? 1 : 2,
    data: payload.toString(isText ? 'utf8' : 'base64'),
  }));
  const common = { httpVersion: 'HTTP/1.1', cookies: [], headersSize: -1, bodySize: -1 };
  return {
    startedDateTime: new Date(startedAtMs + call.startMs).toISOString(),
    time: Math.max(waitMs, durationMs),
    request: {
      method,
      url,
      headers: headerList(requestHeaders),
      queryString: [...new URL(url).searchParams].map(([name, value]) => ({ name, value })),
      postData,
      ...common,
    },
    response: {
      status,
      statusText: STATUS_CODES[status] ?? '',
      headers: headerList(headers),
      content: { size: 0, mimeType: headers['content-type'] ?? 'x-unknown', ...content },
      redirectURL: headers.location ?? '',
      ...common,
      ...(call.failure && !status && { _failureText: call.failure }),
    },
    cache: {},
    timings: { send: 0, wait: waitMs, receive: Math.max(0, durationMs - waitMs) },
    _resourceType: call.type,
    _webSocketMessages: frames,
  } as Entry;
}

/** A HAR's text, one entry at a time, since the whole may not fit in a string. */
export function* harChunks(entries: Iterable<Entry>, extra: object = {}): Generator<string> {
  const log = { version: '1.2', creator: { name: 'reeltake', version }, ...extra, entries: [] };
  const outline = JSON.stringify({ log }, null, 2);
  const end = outline.lastIndexOf(']');
  yield outline.slice(0, end);
  let separator = '';
  for (const entry of entries) {
    yield `${separator}\n${JSON.stringify(entry, null, 2)}`.replaceAll('\n', '\n      ');
    separator = ',';
  }
  yield `${separator && '\n    '}${outline.slice(end)}\n`;
}

/** Adds to a stored entry what has since been found to vary in its request and messages. */
export function noteVaries(entry: Entry & { _reeltake?: EntryNotes }, { varies, frameVaries }: EntryNotes = {}): void {
  const old = entry._reeltake;
  if (varies) entry._reeltake = { ...entry._reeltake, varies: { ...old?.varies, ...varies } };
  if (frameVaries) entry._reeltake = { ...entry._reeltake, frameVaries: { ...old?.frameVaries, ...frameVaries } };
}
