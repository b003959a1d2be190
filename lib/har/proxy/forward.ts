import type { ClientRequest, IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { request as plainRequest } from 'node:http';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { KIB } from '../../base/limits';
import type { Upstream } from '../../web/http/upstream';
import { openRequest } from '../../web/http/upstream';
import type { MatchedRequest } from '../match/matching';
import { SERVER_HEADER, TEST_HEADER } from '../server-calls/headers';

/** Opens the request that takes a client's on. */
export type Opener = (url: string, method: string | undefined, headers: IncomingHttpHeaders) => ClientRequest;

/** The headers that a server is sent. Only the app's own learns of the test, and no client can name another port. */
export function liveHeaders(
  url: string,
  headers: IncomingHttpHeaders,
  appOrigin: string | undefined,
  port: number | undefined,
): IncomingHttpHeaders {
  const { 'proxy-connection': _, [TEST_HEADER]: _test, [SERVER_HEADER]: _server, ...own } = headers;
  return new URL(url).origin === appOrigin ? { ...own, [TEST_HEADER]: String(port) } : own;
}

/** `port` is this proxy's own. */
export const toServer =
  (route: Upstream & { appOrigin?: string }, port: number | undefined): Opener =>
  (url, method, headers) =>
    openRequest(new URL(url), method, liveHeaders(url, headers, route.appOrigin, port), route);

/** To another of our proxies, which takes any scheme in the request's line. */
export const toProxy =
  (port: number): Opener =>
  (path, method, headers) =>
    plainRequest({ host: '127.0.0.1', port, path, method, headers, agent: false, maxHeaderSize: 256 * KIB });

export function answerTo(
  upstream: ClientRequest,
  body: Buffer | IncomingMessage | undefined,
  response: ServerResponse,
): Promise<IncomingMessage> {
  response.on('close', () => upstream.destroy());
  return new Promise((resolve, reject) => {
    upstream.on('response', resolve).on('error', reject);
    if (body && 'pipe' in body) body.pipe(upstream);
    else upstream.end(body);
  });
}

export async function forward(
  request: IncomingMessage,
  response: ServerResponse,
  { url, requestBody }: MatchedRequest,
  open: Opener,
): Promise<void> {
  const answer = await answerTo(open(url, request.method, request.headers), requestBody ?? request, response);
  response.writeHead(answer.statusCode ?? 502, answer.rawHeaders).flushHeaders();
  await pipeline(answer, response);
}

export function forwardUpgrade(request: IncomingMessage, socket: Duplex, { url }: MatchedRequest, open: Opener): void {
  const drop = (): unknown => socket.destroy();
  const onUpgrade = ({ rawHeaders }: IncomingMessage, upstream: Duplex, head: Buffer): void => {
    const lines = rawHeaders.map((text, index) => (index % 2 ? `${text}\r\n` : `${text}: `)).join('');
    socket.write(Buffer.concat([Buffer.from(`HTTP/1.1 101 Switching Protocols\r\n${lines}\r\n`, 'latin1'), head]));
    pipeline(socket, upstream, socket).catch(() => upstream.destroy());
  };
  open(url, request.method, request.headers).on('upgrade', onUpgrade).on('response', drop).on('error', drop).end();
}
