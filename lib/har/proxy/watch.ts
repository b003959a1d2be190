import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { ClientOptions, WebSocket } from 'ws';
import { firstLine, ignore } from '../../base/errors';
import { LIMITS, MIB } from '../../base/limits';
import { FAILURE_TEXT } from '../../web/browser/chromium/net-errors';
import { decodeContent } from '../../web/http/content-encoding';
import { joinHeaders } from '../../web/http/headers';
import type { Upstream } from '../../web/http/upstream';
import { connectorFor } from '../../web/http/upstream';
import type { Call, Frame, RequestFacts } from '../../web/traffic/call';
import { isByteRange } from '../../web/traffic/call';
import type { Traffic } from '../../web/traffic/traffic';
import { typesOf } from '../passthrough';
import { channelOf, onMessage } from '../replay/websocket';
import { SERVER_HEADER } from '../server-calls/headers';
import type { Opener } from './forward';
import { answerTo, liveHeaders } from './forward';
import type { Arrival } from './listen';

/** A stream that never ends is kept up to here. */
const MAX_STREAM_BYTES = 8 * MIB;
const HANDSHAKE = /^(connection|upgrade|sec-websocket-.*)$/;

function factsOf({ requested }: Arrival): RequestFacts {
  const { [SERVER_HEADER]: isServers, ...requestHeaders } = requested.requestHeaders;
  return { ...requested, requestHeaders, from: isServers ? 'api' : 'page', type: typesOf(requested)[0] ?? 'fetch' };
}

/** A browser that has a file in its cache would get a 304, and the recording no body. */
function unconditional(headers: IncomingHttpHeaders, { type }: Call): IncomingHttpHeaders {
  const { 'if-none-match': _tag, 'if-modified-since': _date, ...rest } = headers;
  return type === 'fetch' ? headers : rest;
}

/** Passes a body on, and keeps in the call what has come of it so far. */
async function* kept(body: AsyncIterable<Buffer>, call: Call): AsyncGenerator<Buffer> {
  const chunks: Buffer[] = [];
  const isStream = !call.headers['content-length'] && !call.isMedia;
  let bytes = 0;
  if (isStream) {
    call.isUnfinished = true;
    Object.defineProperty(call, 'body', {
      get: () => Buffer.concat(chunks),
      set() {},
      enumerable: true,
      configurable: true,
    });
  }
  const most = /event-stream/.test(call.headers['content-type'] ?? '') ? MAX_STREAM_BYTES : LIMITS.documentBytes;
  for await (const chunk of body) {
    bytes += chunk.length;
    if (bytes <= most) chunks.push(chunk);
    yield chunk;
  }
  delete call.body;
  const isWhole =
    bytes <= most &&
    (!call.isMedia || call.status === 200 || call.headers['content-range'] === `bytes 0-${bytes - 1}/${bytes}`);
  Object.assign(call, {
    bytes,
    isFinished: true,
    isUnfinished: undefined,
    body: isWhole && bytes ? Buffer.concat(chunks) : undefined,
  });
  // Media that came in one piece is kept like any body. Other media is fetched again when the test ends.
  if (isWhole && call.isMedia) Object.assign(call, { isMedia: false, status: 200 });
  if (!bytes && call.method !== 'HEAD' && call.status !== 204) call.body = Buffer.alloc(0);
}

/** Takes a request to its server, and notes it and its response in `traffic`. */
export async function watchRequest(
  arrival: Arrival,
  response: ServerResponse,
  open: Opener,
  traffic: Traffic,
): Promise<void> {
  const { request, requested } = arrival;
  const { url } = requested;
  const body = await buffer(request);
  const call = traffic.begin({ ...factsOf(arrival), requestBody: body.length ? body : undefined });
  const upstream = open(url, request.method, unconditional(request.headers, call));
  const answer = await answerTo(upstream, body, response).catch((error) => {
    traffic.settle(call, { failure: response.destroyed ? FAILURE_TEXT.aborted : FAILURE_TEXT.failed });
    throw error;
  });
  const status = answer.statusCode ?? 502;
  const sent = { url, status, headers: joinHeaders(Object.entries(answer.headers)), body: answer };
  const reply =
    request.method === 'HEAD'
      ? sent
      : await decodeContent(async () => sent)({ url, headers: {}, signal: new AbortController().signal });
  const { headers } = reply;
  const isMedia = status < 300 && call.method === 'GET' && (call.type === 'media' || isByteRange(status, headers));
  traffic.settle(call, { status, headers, isMedia, waitMs: traffic.sinceStartOf(call) });
  for (const [name, value] of Object.entries(headers))
    if (!/^(transfer-encoding|connection|keep-alive)$/.test(name)) response.setHeader(name, value.split('\n'));
  response.writeHead(status).flushHeaders();
  await pipeline(kept(reply.body, call), response);
}

/** Stands between the two ends of a WebSocket, and notes its messages in `traffic`. */
export function watchSocket(
  arrival: Arrival,
  socket: Duplex,
  head: Buffer,
  route: Upstream & { appOrigin?: string },
  traffic: Traffic,
): void {
  const { WebSocket, WebSocketServer }: typeof import('ws') = require('ws');
  const { request, requested, port } = arrival;
  const url = requested.url.replace(/^http/, 'ws');
  const call = traffic.begin({ ...factsOf(arrival), url, requestHeaders: {} });
  const headers = Object.entries(liveHeaders(requested.url, request.headers, route.appOrigin, port)).filter(
    ([name]) => !HANDSHAKE.test(name),
  );
  const protocols = request.headers['sec-websocket-protocol']?.split(/\s*,\s*/);
  const options = { headers: Object.fromEntries(headers), createConnection: connectorFor(new URL(url), route) };
  const server = new WebSocket(url, protocols, options as ClientOptions);
  const pass = (from: WebSocket, to: WebSocket, direction: Frame['direction']): void => {
    onMessage(from, (message) => {
      traffic.addFrame(call, { direction, ...message });
      channelOf(to).send(message);
    });
    from.on('close', (code, reason) => {
      if (from === server && !call.isClosed) call.serverClose = { code, reason: reason.toString() };
      call.isClosed = true;
      channelOf(to).close({ code, reason: reason.toString() });
    });
  };
  socket.on('close', () => server.readyState === server.CONNECTING && server.terminate());
  server.on('error', (error) => {
    if (!call.status) call.failure = firstLine(error);
    socket.destroy();
  });
  server.on('open', () =>
    new WebSocketServer({ noServer: true, handleProtocols: () => server.protocol || false }).handleUpgrade(
      request,
      socket,
      head,
      (client) => {
        Object.assign(call, { status: 101, frames: [], durationMs: 0 });
        pass(client.on('error', ignore('passing on a socket')), server, 'sent');
        pass(server, client, 'received');
      },
    ),
  );
}
