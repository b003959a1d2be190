export type HeaderMap = Record<string, string>;
export type LaneName = 'direct' | 'browser';

/** Bytes from `start` up to, not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

/** A request as the page would send it. Cookies are not in it: each lane adds the current ones. */
export interface MediaRequest {
  url: string;
  /** Names are lower case. */
  headers: HeaderMap;
  /** The page it is made for, which decides SameSite cookies and the private-address guard. */
  site?: string;
  /** For servers that take the byte range in the query: one parameter (`0-99`), or one for each end. */
  rangeQuery?: [string] | [string, string];
}

export interface LaneRequest extends MediaRequest {
  signal: AbortSignal;
  /** A page in answer to this is a refusal, not content. */
  expectsMedia?: boolean;
}

/** Whoever gets a reply reads its body to the end, or aborts the request's signal. */
export interface Reply {
  status: number;
  /** The address after redirects. */
  url: string;
  /** Names are lower case; several `set-cookie` values are joined by newlines, as Playwright does. */
  headers: HeaderMap;
  body: AsyncIterable<Buffer>;
  lane?: LaneName;
  /** The body was unpacked, so the server's lengths and ranges may describe the packed form. */
  decoded?: boolean;
}

export type Fetch = (request: LaneRequest) => Promise<Reply>;
export type Middleware = (next: Fetch) => Fetch;

/** A whole small body. */
export interface Document {
  /** The address after redirects, which relative URLs follow. */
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
