import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { type ClientRequest, request as plainRequest, type RequestOptions } from 'node:http';
import { request as secureRequest } from 'node:https';
import { connect, isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import type { BrowserContextOptions } from '@playwright/test';
import { ReeltakeError } from '../../base/errors';
import { KIB } from '../../base/limits';
import { escapeRegExp } from '../../base/text/printable';
import type { HeaderMap, ProxySettings } from './types';

/** How a client of a test would have reached a server, had it not been given our proxy. */
export type Upstream = Pick<BrowserContextOptions, 'proxy' | 'ignoreHTTPSErrors' | 'clientCertificates'>;

/** Playwright's `bypass` list: hosts, where a leading dot or a `*` takes in subdomains. */
export function isBypassed({ bypass = '' }: ProxySettings, { hostname, host }: URL): boolean {
  return bypass.split(',').some((entry) => {
    const pattern = escapeRegExp(entry.trim().replace(/^\./, '*.')).replaceAll('\\*', '.*');
    return [hostname, host].some((name) => new RegExp(`^${pattern}$`, 'i').test(name));
  });
}

const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');
const isSecure = ({ protocol }: URL): boolean => protocol === 'https:' || protocol === 'wss:';
const portOf = (url: URL): number => Number(url.port) || (isSecure(url) ? 443 : 80);

function proxyOf(url: URL, { proxy }: Upstream): { server: URL; login: Record<string, string> } | undefined {
  if (!proxy || isBypassed(proxy, url)) return undefined;
  const login = Buffer.from(`${proxy.username}:${proxy.password ?? ''}`).toString('base64');
  const server = new URL(proxy.server.includes('://') ? proxy.server : `http://${proxy.server}`);
  return { server, login: proxy.username ? { 'proxy-authorization': `Basic ${login}` } : {} };
}

/** A connection to a URL's host and port, with no TLS of its own. */
export async function openTunnel(url: URL, upstream: Upstream): Promise<Duplex> {
  const [host, port, via] = [hostOf(url), portOf(url), proxyOf(url, upstream)];
  if (!via) {
    // Browsers resolve every *.localhost to this machine, and not every system does.
    const socket = connect({ host: host.endsWith('.localhost') ? '127.0.0.1' : host, port, noDelay: true });
    return once(socket, 'connect').then(() => socket);
  }
  if (via.server.protocol.startsWith('socks')) {
    const { SocksClient }: typeof import('socks') = require('socks');
    const proxy = { host: hostOf(via.server), port: Number(via.server.port) || 1080, type: 5 } as const;
    return (await SocksClient.createConnection({ proxy, command: 'connect', destination: { host, port } })).socket;
  }
  const path = `${url.hostname}:${port}`;
  const options = {
    method: 'CONNECT',
    path,
    headers: { host: path, ...via.login },
    agent: false,
    rejectUnauthorized: !upstream.ignoreHTTPSErrors,
  };
  const [{ statusCode }, socket] = await once(
    (isSecure(via.server) ? secureRequest : plainRequest)(via.server, options).end(),
    'connect',
  );
  if (statusCode === 200) return socket;
  socket.destroy();
  throw new ReeltakeError('network', `The proxy answered ${statusCode} for ${path}. Check its address and login.`);
}

async function openSocket(url: URL, upstream: Upstream): Promise<Duplex> {
  const socket = await openTunnel(url, upstream);
  if (!isSecure(url)) return socket;
  const own = upstream.clientCertificates?.find(({ origin }) => URL.parse(origin)?.host === url.host);
  const read = (bytes: Buffer | undefined, path: string | undefined): Buffer | undefined =>
    bytes ?? (path ? readFileSync(path) : undefined);
  const identity = own && {
    cert: read(own.cert, own.certPath),
    key: read(own.key, own.keyPath),
    pfx: read(own.pfx, own.pfxPath),
    passphrase: own.passphrase,
  };
  const host = hostOf(url);
  const secure = connectTls({
    socket: socket as Socket,
    host,
    servername: isIP(host) ? undefined : host,
    rejectUnauthorized: !upstream.ignoreHTTPSErrors,
    ...identity,
  });
  return once(secure, 'secureConnect').then(() => secure);
}

/** For the `createConnection` option of a request or a WebSocket. */
export const connectorFor =
  (url: URL, upstream: Upstream): RequestOptions['createConnection'] =>
  (_options, done) =>
    void openSocket(url, upstream).then(
      (socket) => done(null, socket),
      (error) => done(error, undefined as never),
    );

/** One request on a connection of its own. */
export function openRequest(
  url: URL,
  method: string | undefined,
  headers: HeaderMap | IncomingHttpHeaders,
  upstream: Upstream,
): ClientRequest {
  const via = isSecure(url) || headers.upgrade ? undefined : proxyOf(url, upstream);
  // Many proxies open tunnels only to port 443.
  if (via?.server.protocol === 'http:')
    return plainRequest(via.server, { method, path: url.href, headers: { ...headers, ...via.login }, agent: false });
  return plainRequest({
    method,
    path: url.pathname + url.search,
    headers,
    createConnection: connectorFor(url, upstream),
    maxHeaderSize: 256 * KIB,
  });
}
