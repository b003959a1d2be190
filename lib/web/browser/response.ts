/** A response that the browser fetched for the browser lane. */
export interface BrowserResponse {
  status: number;
  headers: [string, string][];
  body: AsyncIterable<Buffer>;
  /** Whether this much of the body reaches the page in time. Call it before reading the body. */
  arrives?(bytes: number, withinMs: number): Promise<boolean>;
}
