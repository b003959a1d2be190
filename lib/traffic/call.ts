import type { HeaderMap } from '../http/types';
import { tryJson } from '../text/json';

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
}

/** One request and what came of it. It fills in as the answer arrives. */
export interface Call extends RequestFacts {
  /** Undefined until there is an answer. */
  status?: number;
  headers: HeaderMap;
  /** Never read for media. */
  body?: Buffer;
  bytes?: number;
  failure?: string;
  /** Since capture began. */
  startMs: number;
  /** Until the answer's headers came. */
  waitMs?: number;
  durationMs?: number;
  isMedia?: boolean;
  /** A WebSocket's, both ways and in order. */
  frames?: Frame[];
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
