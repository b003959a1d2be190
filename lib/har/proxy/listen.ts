import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { TLSSocket } from 'node:tls';
import { isBug } from '../../base/errors';
import { KIB } from '../../base/limits';
import { selfSignedCertificate } from '../../web/http/certificate';
import { joinHeaders } from '../../web/http/headers';
import type { Listening } from '../../web/http/listen';
import { listenOnLoopback } from '../../web/http/listen';
import type { MatchedRequest } from '../match/matching';

export interface Arrival {
  request: IncomingMessage;
  /** Without its body, which is still to be read. */
  requested: MatchedRequest;
  /** The proxy's own. */
  port: number;
}

export interface ProxyHandler {
  answer(arrival: Arrival, response: ServerResponse): Promise<void>;
  upgrade(arrival: Arrival, socket: Duplex, head: Buffer): Promise<void>;
  /** A connection for a tunnel that is not to be looked into. */
  blindTunnel?(target: URL): Promise<Duplex> | undefined;
  close?(): void;
}

export interface ListenOptions {
  port?: number;
  /** Stands for the proxy's own URL, when a client asks it as an ordinary server. */
  homeOrigin?: string;
  /** The client sees only a dropped connection, so a bug of ours is told here. */
  onBug?(error: unknown): void;
}

const TLS_HANDSHAKE = 0x16;

function requestOf(
  { socket, url = '/', headers, method = 'GET' }: IncomingMessage,
  homeOrigin?: string,
): MatchedRequest {
  const isHome = homeOrigin && headers.host?.endsWith(`:${socket.localPort}`);
  const origin = isHome ? homeOrigin : `${socket instanceof TLSSocket ? 'https' : 'http'}://${headers.host}`;
  return {
    method,
    url: new URL(url.startsWith('/') ? origin + url : url).href,
    requestHeaders: joinHeaders(Object.entries(headers)),
  };
}

/** A tunnel leads back into the same server, through TLS if the client speaks it. */
async function tunnel(server: Server, socket: Socket, blind: Duplex | undefined): Promise<void> {
  socket.write('HTTP/1.1 200 Connection Established\r\n\r\n');
  if (blind) return pipeline(socket, blind, socket);
  const first = await new Promise<Buffer>((resolve) =>
    socket.once('data', (chunk) => resolve(socket.pause() && chunk)),
  );
  socket.unshift(first);
  if (first[0] !== TLS_HANDSHAKE)
    return void server.emit('connection', Duplex.from({ readable: socket, writable: socket }));
  server.emit('connection', new TLSSocket(socket, { isServer: true, ...(await selfSignedCertificate()) }));
}

/** An HTTP proxy on 127.0.0.1, which sees into HTTPS by a certificate of its own. */
export async function listenAsProxy(handler: ProxyHandler, options: ListenOptions = {}): Promise<Listening> {
  const guarded = (connection: ServerResponse | Duplex, work: () => Promise<void>): void =>
    void work().catch((error) => {
      if (isBug(error)) options.onBug?.(error);
      connection.destroy();
    });
  const arrivalOf = (request: IncomingMessage): Arrival => ({
    request,
    requested: requestOf(request, options.homeOrigin),
    port: listening.port,
  });
  const server = createServer({ maxHeaderSize: 256 * KIB, keepAliveTimeout: 0 }, (request, response) =>
    guarded(response, async () => handler.answer(arrivalOf(request), response)),
  );
  server.on('connect', ({ url }, socket: Socket) =>
    guarded(socket, async () => tunnel(server, socket, await handler.blindTunnel?.(new URL(`https://${url}`)))),
  );
  server.on('upgrade', (request, socket, head) =>
    guarded(socket, async () => handler.upgrade(arrivalOf(request), socket, head)),
  );
  server.on('close', () => handler.close?.());
  const listening = await listenOnLoopback(server, options.port);
  return listening;
}
