import type { Policy } from './origins/referrer';

export type HeaderMap = Record<string, string>;
export type LaneName = 'direct' | 'browser';

/** Bytes from `start` up to, not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

/** Who makes a request, and how. It decides the Referer, Origin and cookies, wherever the request goes. */
export interface Initiator {
  /** That of the document or worker, or `null`. */
  origin: string;
  topOrigin: string;
  /** It, or a frame around it, is on another site than the top page. */
  isInCrossSiteFrame: boolean;
  /** The whole URL, before the policy cuts it. */
  referrer: string;
  referrerPolicy: Policy;
  mode: 'cors' | 'no-cors';
  credentials: 'omit' | 'same-origin' | 'include';
  /** What the browser said, in Sec-Fetch-Storage-Access, of third-party cookies for one site. */
  storageAccess?: { origin: string; isActive: boolean };
}

/** What the redirects that led to a request have changed. */
export interface RedirectState {
  hasLeftOrigin: boolean;
  /** A third party sent it on, so its Origin is `null`. */
  isOriginTainted: boolean;
  referrerPolicy: Policy;
}

/** A request as the page would send it. Cookies are not in it: each lane adds the current ones. */
export interface MediaRequest {
  url: string;
  /** Names are lower case. */
  headers: HeaderMap;
  /** The page it is made for, which decides the private-address guard. */
  site?: string;
  /** Absent for a URL that the user gave, and for what that leads to. */
  initiator?: Initiator;
  redirect?: RedirectState;
  /** For servers that take the byte range in the query: one parameter (`0-99`), or one for each end. */
  rangeQuery?: [string] | [string, string];
}

export interface LaneRequest extends MediaRequest {
  signal: AbortSignal;
  /** A page in answer to this is a refusal, not content. */
  expectsMedia?: boolean;
  /** It reads the start of what is likely to be downloaded next. */
  opensDownload?: boolean;
}

/** Whoever gets a reply reads its body to the end, or aborts the request's signal. */
export interface Reply {
  status: number;
  /** The URL after redirects. */
  url: string;
  /** Names are lower case; several `set-cookie` values are joined by newlines, as Playwright does. */
  headers: HeaderMap;
  body: AsyncIterable<Buffer>;
  lane?: LaneName;
  /** A content coding was removed, so the server's lengths and ranges may describe the encoded form. */
  decoded?: boolean;
}

export interface Fetch {
  (request: LaneRequest): Promise<Reply>;
  /** The round trip to the server that last answered, where it is long enough to plan for. */
  latencyMs?(): number | undefined;
}

export type Middleware = (next: Fetch) => Fetch;

/** A whole small body. */
export interface Document {
  /** The URL after redirects, which relative URLs follow. */
  url: string;
  body: Buffer;
  contentType?: string;
}

export interface ProxySettings {
  server: string;
  bypass?: string;
  username?: string;
  password?: string;
}
