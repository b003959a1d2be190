import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { TLSSocket } from 'node:tls';
import { ignore, isBug } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import { readBody } from '../../web/http/body';
import { selfSignedCertificate } from '../../web/http/certificate';
import { joinHeaders } from '../../web/http/headers';
import { type Listening, listenOnLoopback } from '../../web/http/listen';
import { corsHeaders } from '../../web/http/origins/cors';
import type { Reply } from '../../web/http/types';
import type { MatchedRequest } from '../match/request-key';
import { forward, forwardUpgrade, goesLive, type Passthrough } from '../passthrough';
import type { Miss } from './miss';
import type { Responder } from './responder';
import { SocketReplay } from './socket-replay';

export interface ProxyOptions {
  port?: number;
  /** Stands for the proxy's own URL, when a client asks it as an ordinary server. */
  homeOrigin?: string;
  /** Without it, the proxy has no upstream. */
  only?: Passthrough;
  /** Returns the id by which a lane can find the miss again. */
  onMiss(miss: Miss, requested: MatchedRequest): string;
  /** The client sees only a dropped connection, so a bug of ours is told here. */
  onBug?(error: unknown): void;
}

const TLS_HANDSHAKE = 0x16;

function requestOf(request: IncomingMessage, { homeOrigin }: ProxyOptions): MatchedRequest {
  const { socket, url = '/', headers, method = 'GET' } = request;
  const isHome = homeOrigin && headers.host?.endsWith(`:${socket.localPort}`);
  const origin = isHome ? homeOrigin : `${socket instanceof TLSSocket ? 'https' : 'http'}://${headers.host}`;
  return {
    method,
    url: new URL(url.startsWith('/') ? origin + url : url).href,
    requestHeaders: joinHeaders(Object.entries(headers)),
  };
}

async function send(response: ServerResponse, { status, headers, body }: Reply): Promise<void> {
  for (const [name, value] of Object.entries(headers)) {
    try {
      response.setHeader(name, value.split('\n'));
    } catch (error) {
      // Other tools' exports hold headers that HTTP/1.1 cannot carry.
      ignore('replaying a header')(error);
    }
  }
  await pipeline(body, response.writeHead(status < 200 ? 200 : status));
}

async function answer(
  request: IncomingMessage,
  response: ServerResponse,
  responder: Responder,
  options: ProxyOptions,
): Promise<void> {
  const requested = requestOf(request, options);
  requested.requestBody = await readBody(
    { status: 0, url: requested.url, headers: {}, body: request },
    LIMITS.documentBytes,
  );
  if (goesLive(options.only, requested)) return forward(request, response, requested, options.only);
  let found = responder.answer(requested, 'page');
  for (; found.kind === 'later'; found = responder.answer(requested, 'page')) {
    await responder.state.nextStep();
    if (response.destroyed) return;
  }
  if (found.kind === 'reply') return send(response, found.reply);
  if (found.kind === 'failed') return void response.destroy();
  const marks = {
    'x-reeltake-miss': options.onMiss(found.miss, requested),
    'content-type': 'text/plain; charset=utf-8',
  };
  response.writeHead(404, { ...corsHeaders(requested.requestHeaders), ...marks }).end(found.miss.message);
}

function upgrade(
  request: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  responder: Responder,
  options: ProxyOptions,
): void {
  const requested = requestOf(request, options);
  if (goesLive(options.only, requested)) return void forwardUpgrade(request, socket, requested, options.only);
  const found = responder.socket(requested);
  if ('message' in found)
    return void socket.end(`HTTP/1.1 404 Not Found\r\nx-reeltake-miss: ${options.onMiss(found, requested)}\r\n\r\n`);
  const { state, recordedAtMs } = responder;
  const onMiss = (): unknown => options.onMiss(responder.messageMiss(requested), requested);
  const { WebSocketServer }: typeof import('ws') = require('ws');
  new WebSocketServer({ noServer: true }).handleUpgrade(request, socket, head, (client) =>
    new SocketReplay(client, found, { state, recordedAtMs, specText: responder.specText, onMiss }).start(),
  );
}

/** A tunnel leads back into the same server, through TLS if the client speaks it. */
async function tunnel(server: Server, socket: Socket): Promise<void> {
  socket.write('HTTP/1.1 200 Connection Established\r\n\r\n');
  const first = await new Promise<Buffer>((resolve) =>
    socket.once('data', (chunk) => resolve(socket.pause() && chunk)),
  );
  socket.unshift(first);
  if (first[0] !== TLS_HANDSHAKE)
    return void server.emit('connection', Duplex.from({ readable: socket, writable: socket }));
  server.emit('connection', new TLSSocket(socket, { isServer: true, ...(await selfSignedCertificate()) }));
}

/** An HTTP proxy on 127.0.0.1. It reaches the network only for what `only` leaves out. */
export function startProxy(responder: Responder, options: ProxyOptions): Promise<Listening> {
  const drop = (connection: ServerResponse | Duplex, error: unknown): void => {
    if (isBug(error)) options.onBug?.(error);
    connection.destroy();
  };
  const server = createServer({ maxHeaderSize: 256 * 1024, keepAliveTimeout: 0 }, (request, response) => {
    answer(request, response, responder, options).catch((error) => drop(response, error));
  });
  server.on('connect', (_request, socket: Socket) => tunnel(server, socket).catch((error) => drop(socket, error)));
  server.on('upgrade', (request, socket, head) => {
    try {
      upgrade(request, socket, head, responder, options);
    } catch (error) {
      drop(socket, error);
    }
  });
  return listenOnLoopback(server, options.port);
}
