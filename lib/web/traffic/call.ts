import { tryJson } from '../../base/text/json';
import { reusableHeaders } from '../http/headers';
import { observedInitiator } from '../http/origins/initiator';
import type { HeaderMap, MediaRequest } from '../http/types';

/** Who made a request: the page, the test through `context.request`, or one of our stages on either lane. */
export type Caller = 'page' | 'api' | 'recon' | 'takeover';

export interface RequestFacts {
  from: Caller;
  /** Playwright's resource type, such as `xhr`, `image` or `media`. The lanes' requests are `media`. */
  type: string;
  method: string;
  url: string;
  /** Names are lower case. */
  requestHeaders: HeaderMap;
  requestBody?: Buffer;
}

export interface Frame {
  direction: 'sent' | 'received';
  payload: Buffer;
  isText: boolean;
  /** Since capture began. */
  atMs?: number;
  /** Its place among all requests, answers and frames. */
  order?: number;
}

/** One request and what came of it. It fills in as the response arrives. */
export interface Call extends RequestFacts {
  /** Undefined until there is a response. */
  status?: number;
  headers: HeaderMap;
  /** Not read for media, unless it is captured. */
  body?: Buffer;
  bytes?: number;
  failure?: string;
  /** Since capture began. */
  startMs: number;
  /** Until the response's headers came. */
  waitMs?: number;
  durationMs?: number;
  /** The places of its start, and of its answer or failure, among all requests, answers and frames. */
  order?: number;
  answerOrder?: number;
  /** The same for all the calls of one page. */
  pageId?: number;
  /** The names of the headers that it had before the browser's network layer added its own. */
  earlyHeaders?: string[];
  /** The page took its whole body. */
  isFinished?: boolean;
  isMedia?: boolean;
  /** Script fetched it for a feed that was captured, and its body is kept like an API's. */
  isFed?: boolean;
  /** For a page's request: the origin of its frame, then that of each frame around it. */
  origins?: string[];
  /** A WebSocket's, both ways and in order. */
  frames?: Frame[];
  /** The WebSocket has closed. */
  isClosed?: boolean;
  /** Set if it was the server that closed it. */
  serverClose?: { code: number; reason: string };
  /** The request had a body that the browser did not show. */
  isBodyHidden?: boolean;
  /** A route answered or aborted it, so no server did. */
  isFaked?: boolean;
  /** The body is what the page had of a stream that had not ended. */
  isUnfinished?: boolean;
  /** The page had bytes of a stream that we did not get. */
  isBodyLost?: boolean;
  /** The browser gave the body only as UTF-8, which may not be how it came. */
  isRecoded?: boolean;
  /** The browser saved the response as a file. */
  isDownload?: boolean;
}

/** An API may page its results with a 206 of its own unit, such as `items 0-9/319`. */
export function isByteRange(status: number, headers: HeaderMap): boolean {
  const isJson = /json/i.test(headers['content-type'] ?? '');
  return status === 206 && !isJson && /^bytes\b/i.test(headers['content-range'] ?? 'bytes');
}

/** The request that fetches a call's URL again, with what the browser sent the first time. */
export function repeatOf({ url, type, requestHeaders: headers, origins }: Call): MediaRequest {
  const request = { url, headers: reusableHeaders(headers) };
  if (!origins) return request;
  const isByElement = !/^(xhr|fetch)$/.test(type);
  const initiator = observedInitiator({ url, headers, isByElement }, { url: origins[0] ?? '', origins });
  // Where the browser gave only its provisional headers, cookies are missing from them.
  const isCookieless = !headers.cookie && !headers.authorization && ('host' in headers || ':authority' in headers);
  if (isCookieless && !isByElement) initiator.credentials = 'omit';
  // A navigation brings cookies that no request from its frame would, so it has no initiator.
  return type === 'document' ? request : { ...request, initiator };
}

/** JSON and forms as values, text as a string, anything else as it is. */
export function parseBody(bytes: Buffer | undefined, contentType = ''): unknown {
  if (!bytes?.length) return undefined;
  if (bytes.subarray(0, 512).includes(0) || /^(image\/(?!svg)|font\/)/.test(contentType)) return bytes;
  const text = bytes.toString().replace(/^\ufeff/, '');
  const json = /json/.test(contentType) || /^\s*[[{]/.test(text) ? tryJson(text) : undefined;
  if (json !== undefined) return json;
  return /x-www-form-urlencoded/.test(contentType) ? Object.fromEntries(new URLSearchParams(text)) : text;
}
