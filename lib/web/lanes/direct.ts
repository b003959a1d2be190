import { isIP } from 'node:net';
import type { Agent, buildConnector, Dispatcher } from 'undici';
import { untilAborted } from '../../base/abort';
import { MIB } from '../../base/limits';
import { connectionError } from '../http/failures';
import { joinHeaders } from '../http/headers';
import type { AddressGuard } from '../http/origins/address-guard';
import type { Fetch, HeaderMap, LaneRequest, MediaRequest, ProxySettings, Reply } from '../http/types';
import { isBypassed } from '../http/upstream';
import { Connections, RoundTrips, targetOf } from './connections';
import { isParserError, isRefusedHead, lenientPool } from './lenient-pool';
import { newAgent, newConnector, type Sender, senderOf } from './undici-parts';

export interface Lane {
  fetch: Fetch;
  close(): Promise<void>;
}

export interface DirectOptions {
  proxy?: ProxySettings;
  ignoreHTTPSErrors?: boolean;
  guard: AddressGuard;
  allowPrivateNetwork?: boolean;
  roundTrips?: RoundTrips;
}

/** Timeouts are off because `exchange` has one for both lanes. HTTP/2 would put every piece on one connection. */
const POOL = { headersTimeout: 0, bodyTimeout: 0, allowH2: false, maxHeaderSize: MIB / 4 };
const LENIENT_POOL: Agent.Options = {
  ...POOL,
  factory: (origin, options) => lenientPool(origin, { ...POOL, ...options }),
};
export const SLOW_HANDSHAKE_MS = 30;
/** Headers of one value, which a server and its proxy may both add. */
const SINGLE_VALUED = /^(location|date|retry-after|etag|last-modified|accept-ranges|content-(range|type|disposition))$/;

function responseHeaders({ headers }: Dispatcher.ResponseData): HeaderMap {
  return joinHeaders(
    Object.entries(headers).map(([name, values]) => [
      name,
      Array.isArray(values) && SINGLE_VALUED.test(name) ? [...new Set(values)] : values,
    ]),
  );
}

function socksConnector(server: URL, proxy: ProxySettings, secure: buildConnector.connector): buildConnector.connector {
  const { SocksClient }: typeof import('socks') = require('socks');
  const host = server.hostname.replace(/^\[|\]$/g, '');
  const via = {
    host,
    port: Number(server.port) || 1080,
    type: 5,
    userId: proxy.username,
    password: proxy.password,
  } as const;
  return (target, callback) => {
    const isTls = target.protocol === 'https:';
    // The proxy resolves the name, as it does for the browser.
    const destination = { host: target.hostname, port: Number(target.port) || (isTls ? 443 : 80) };
    SocksClient.createConnection({ proxy: via, command: 'connect', destination }).then(
      ({ socket }) => (isTls ? secure({ ...target, httpSocket: socket }, callback) : callback(null, socket)),
      (error: Error) => callback(error, null),
    );
  };
}

function proxyDispatcher(proxy: ProxySettings, tls: { rejectUnauthorized: boolean }, pool: Agent.Options): Dispatcher {
  const { Agent, ProxyAgent, buildConnector }: typeof import('undici') = require('undici');
  const server = new URL(proxy.server.includes('://') ? proxy.server : `http://${proxy.server}`);
  if (server.protocol.startsWith('socks')) {
    return new Agent({ ...pool, connect: socksConnector(server, proxy, buildConnector(tls)) });
  }
  const login = proxy.username && Buffer.from(`${proxy.username}:${proxy.password ?? ''}`).toString('base64');
  const token = login ? `Basic ${login}` : undefined;
  return new ProxyAgent({ ...pool, uri: server.origin, token, requestTls: tls, proxyTls: tls, proxyTunnel: false });
}

export interface DirectLane extends Lane {
  /** Opens connections ahead of their requests, up to `count` for that server. Behind a proxy it does nothing. */
  warm(request: MediaRequest, count: number): Promise<void>;
  /** Undefined unless a handshake has shown the server to be far. */
  roundTripMs(url: string): number | undefined;
}

/** One request from Node, with no redirects and no cookies: those are layers on top. */
export function openDirectLane({
  proxy,
  ignoreHTTPSErrors,
  guard,
  allowPrivateNetwork,
  roundTrips = new RoundTrips(),
}: DirectOptions): DirectLane {
  const tls = { rejectUnauthorized: !ignoreHTTPSErrors };
  // A guarded request must not reuse a connection that was opened unguarded.
  const routes = new Map<'guarded' | 'open', Connections>();
  const dispatchers = new Map<string, Sender>();
  /** Origins that have sent a response which undici's parser refused. */
  const lenientOrigins = new Set<string>();

  function routeOf(url: URL, site: string | undefined): ProxySettings | 'guarded' | 'open' {
    const viaProxy = proxy && !isBypassed(proxy, url);
    // Behind a proxy we resolve nothing, so a site with an ordinary name counts as public.
    const siteHost = URL.parse(site ?? '')?.hostname;
    if (viaProxy && siteHost && !isIP(siteHost)) guard.note(siteHost, siteHost);
    const isGuarded = !allowPrivateNetwork && guard.restricts({ url: url.href, site });
    return viaProxy ? proxy : isGuarded ? 'guarded' : 'open';
  }

  function connectionsOf(route: 'guarded' | 'open'): Connections {
    const connections =
      routes.get(route) ??
      new Connections(
        newConnector({ ...tls, lookup: guard.lookup(route === 'guarded'), autoSelectFamily: true }),
        roundTrips,
      );
    routes.set(route, connections);
    return connections;
  }

  function dispatcherFor(url: URL, site: string | undefined, isLenient: boolean): Sender {
    const route = routeOf(url, site);
    const key = `${typeof route === 'string' ? route : 'proxy'} ${isLenient ? 'lenient' : 'strict'}`;
    const pool = isLenient ? LENIENT_POOL : POOL;
    const dispatcher =
      dispatchers.get(key) ??
      senderOf(
        typeof route === 'string'
          ? newAgent({ ...pool, connect: connectionsOf(route).connect })
          : proxyDispatcher(route, tls, pool),
      );
    dispatchers.set(key, dispatcher);
    return dispatcher;
  }

  async function send(request: LaneRequest): Promise<Reply> {
    const { url, headers, site, signal } = request;
    const target = new URL(url);
    // undici frees a connection one turn after its response, and would open another for a request that came sooner.
    await new Promise(setImmediate);
    signal.throwIfAborted();
    const isLenient = lenientOrigins.has(target.origin);
    const sentAt = performance.now();
    const pending = dispatcherFor(target, site, isLenient).send({
      origin: target.origin,
      path: target.pathname + target.search,
      method: 'GET',
      headers: { ...headers, 'accept-encoding': 'identity' },
      signal,
      highWaterMark: MIB / 4,
    });
    try {
      // undici notices an abort only once it has connected.
      const response = await untilAborted(pending, signal);
      roundTrips.noteAtMost(targetOf(target), performance.now() - sentAt);
      // Odd chunks show only in the body, so the caller's retry is the lenient one.
      // The listener also keeps an abort from crashing the process where nobody reads the body.
      response.body.on('error', (error) => isParserError(error) && lenientOrigins.add(target.origin));
      const { statusCode: status, body } = response;
      return { status, url, headers: responseHeaders(response), body, lane: 'direct' };
    } catch (error) {
      if (isLenient || !isRefusedHead(error)) throw error;
      lenientOrigins.add(target.origin);
      return send(request);
    }
  }

  return {
    async fetch(request) {
      try {
        return await send(request);
      } catch (error) {
        request.signal.throwIfAborted();
        throw connectionError(error, request.url);
      }
    },
    async warm({ url, site }, count) {
      const route = routeOf(new URL(url), site);
      if (typeof route !== 'string') return;
      const warming = connectionsOf(route).warm(new URL(url), count);
      // A slow handshake leaves time to load the code that will use it.
      const loading = setTimeout(() => dispatcherFor(new URL(url), site, false), SLOW_HANDSHAKE_MS);
      await warming.finally(() => clearTimeout(loading));
    },
    roundTripMs: (url) => roundTrips.to(new URL(url)),
    async close() {
      for (const connections of routes.values()) connections.close();
      await Promise.all([...dispatchers.values()].map((dispatcher) => dispatcher.destroy()));
    },
  };
}
