import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTcpServer, type Server, type Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { TLSSocket } from 'node:tls';
import type { WebSocket } from 'ws';
import { selfSignedCertificate } from '../lib/web/http/certificate';
import { listenOnLoopback } from '../lib/web/http/listen';

/** One request, with all that a handler needs. */
export interface Hit {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
  body: Buffer;
  site: Site;
}

export type Handler = (hit: Hit) => unknown;

/** By path. A key that ends in `*` takes all that starts with it. A string is a page. */
export type Routes = Record<string, Handler | string | { socket(socket: WebSocket, site: Site): void }>;

export interface SiteOptions {
  port?: number;
  /** Hangs up on any TLS client but a browser. */
  checksTlsHello?: boolean;
}

export interface Site {
  port: number;
  /** Any `*.localhost` is this same server, and another site to a browser. */
  url(path?: string, host?: string, scheme?: string): string;
  hits: Pick<Hit, 'url' | 'request' | 'body'>[];
  routes: Routes;
  close(): Promise<void>;
}

const TLS_HANDSHAKE = 0x16;

/** Chromium opens its list of ciphers with a GREASE value (RFC 8701), and Node does not. */
function isBrowserHello(hello: Buffer): boolean {
  return (hello.readUInt16BE(46 + hello.readUInt8(43)) & 0x0f0f) === 0x0a0a;
}

function routeFor(routes: Routes, path: string): Routes[string] | undefined {
  const prefixes = Object.keys(routes).filter((key) => key.endsWith('*') && path.startsWith(key.slice(0, -1)));
  return routes[path] ?? routes[prefixes.sort((a, b) => b.length - a.length)[0] ?? ''];
}

async function handle(request: IncomingMessage, response: ServerResponse, site: Site): Promise<void> {
  const url = new URL(
    request.url ?? '/',
    `${request.socket instanceof TLSSocket ? 'https' : 'http'}://${request.headers.host}`,
  );
  const body = await buffer(request);
  site.hits.push({ request, url, body });
  const route = routeFor(site.routes, url.pathname);
  if (typeof route === 'function') await route({ request, response, url, body, site });
  else if (typeof route !== 'string') response.writeHead(404).end('Not found');
  else
    response
      .writeHead(200, { 'content-type': 'text/html; charset=utf-8' })
      .end(route.replaceAll('{port}', String(site.port)));
}

function accept(socket: Socket, server: Server, { checksTlsHello }: SiteOptions): void {
  socket.once('readable', async () => {
    const first: Buffer | null = socket.read();
    if (!first || (first[0] === TLS_HANDSHAKE && checksTlsHello && !isBrowserHello(first)))
      return void socket.destroy();
    socket.unshift(first);
    server.emit(
      'connection',
      first[0] === TLS_HANDSHAKE
        ? new TLSSocket(socket, { isServer: true, ...(await selfSignedCertificate()) })
        : socket,
    );
  });
}

/** A real server on loopback, speaking both http and https on one port. Each has its own state. */
export async function startSite(routes: Routes, options: SiteOptions = {}): Promise<Site> {
  const server = createServer((request, response) => handle(request, response, site).catch(() => response.destroy()));
  server.on('upgrade', (request, socket, head) => {
    const route = routeFor(site.routes, request.url?.split('?')[0] ?? '');
    const { WebSocketServer }: typeof import('ws') = require('ws');
    if (typeof route !== 'object') return void socket.destroy();
    new WebSocketServer({ noServer: true }).handleUpgrade(request, socket, head, (client) =>
      route.socket(
        client.on('error', () => {}),
        site,
      ),
    );
  });
  const { port, close } = await listenOnLoopback(
    createTcpServer({ noDelay: true }, (socket) => accept(socket, server, options)),
    options.port,
  );
  const site: Site = {
    port,
    close,
    routes,
    hits: [],
    url: (path = '/', host = '127.0.0.1', scheme = 'http') => `${scheme}://${host}:${port}${path}`,
  };
  return site;
}
