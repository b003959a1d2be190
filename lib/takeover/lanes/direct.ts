import { isIP } from 'node:net';
import type { buildConnector, Dispatcher } from 'undici';
import { untilAborted } from '../../abort';
import type { AddressGuard } from '../../http/address-guard';
import { connectionError } from '../../http/failures';
import { joinHeaders } from '../../http/headers';
import type { Fetch, ProxySettings } from '../../http/types';
import { MIB } from '../../limits';
import { escapeRegExp } from '../../text/printable';

export interface Lane {
  fetch: Fetch;
  close(): Promise<void>;
}

export interface DirectOptions {
  proxy?: ProxySettings;
  ignoreHTTPSErrors?: boolean;
  guard: AddressGuard;
  allowPrivateNetwork?: boolean;
}

const undici = (): typeof import('undici') => require('undici');
/** Silence is judged by our own watchdog, on both lanes alike. HTTP/2 would put every piece on one connection. */
const POOL = { headersTimeout: 0, bodyTimeout: 0, allowH2: false, maxHeaderSize: MIB / 4 };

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

function proxyDispatcher(proxy: ProxySettings, tls: { rejectUnauthorized: boolean }): Dispatcher {
  const { Agent, ProxyAgent, buildConnector } = undici();
  const server = new URL(proxy.server.includes('://') ? proxy.server : `http://${proxy.server}`);
  if (server.protocol.startsWith('socks')) {
    return new Agent({ ...POOL, connect: socksConnector(server, proxy, buildConnector(tls)) });
  }
  const login = proxy.username && Buffer.from(`${proxy.username}:${proxy.password ?? ''}`).toString('base64');
  const token = login ? `Basic ${login}` : undefined;
  return new ProxyAgent({ ...POOL, uri: server.origin, token, requestTls: tls, proxyTls: tls, proxyTunnel: false });
}

/** Playwright's `bypass` list: hosts, where a leading dot or a `*` takes in subdomains. */
function isBypassed({ bypass = '' }: ProxySettings, { hostname, host }: URL): boolean {
  return bypass.split(',').some((entry) => {
    const pattern = escapeRegExp(entry.trim().replace(/^\./, '*.')).replaceAll('\\*', '.*');
    return [hostname, host].some((name) => new RegExp(`^${pattern}$`, 'i').test(name));
  });
}

/** One request from Node, with no redirects and no cookies: those are layers on top. */
export function openDirectLane({ proxy, ignoreHTTPSErrors, guard, allowPrivateNetwork }: DirectOptions): Lane {
  const tls = { rejectUnauthorized: !ignoreHTTPSErrors };
  // A guarded request must not reuse a connection that was opened unguarded.
  const dispatchers = new Map<'proxy' | 'guarded' | 'open', Dispatcher>();

  function dispatcherFor(url: URL, site: string | undefined): Dispatcher {
    const viaProxy = proxy && !isBypassed(proxy, url);
    // Behind a proxy we resolve nothing, so a site with an ordinary name counts as public.
    const siteHost = URL.parse(site ?? '')?.hostname;
    if (viaProxy && siteHost && !isIP(siteHost)) guard.note(siteHost, siteHost);
    const isGuarded = !allowPrivateNetwork && guard.restricts({ url: url.href, site });
    const route = viaProxy ? 'proxy' : isGuarded ? 'guarded' : 'open';
    const dispatcher =
      dispatchers.get(route) ??
      (viaProxy
        ? proxyDispatcher(proxy, tls)
        : new (undici().Agent)({
            ...POOL,
            connect: { ...tls, lookup: guard.lookup(isGuarded), autoSelectFamily: true },
          }));
    dispatchers.set(route, dispatcher);
    return dispatcher;
  }

  return {
    async fetch({ url, headers, site, signal }) {
      try {
        const target = new URL(url);
        const answer = dispatcherFor(target, site).request({
          origin: target.origin,
          path: target.pathname + target.search,
          method: 'GET',
          headers: { ...headers, 'accept-encoding': 'identity' },
          signal,
          highWaterMark: MIB / 4,
        });
        // undici notices an abort only once it has connected.
        const response = await untilAborted(answer, signal);
        // An abort must not crash the process where nobody reads the body.
        response.body.on('error', () => {});
        const received = joinHeaders(Object.entries(response.headers));
        return { status: response.statusCode, url, headers: received, body: response.body, lane: 'direct' };
      } catch (error) {
        signal.throwIfAborted();
        throw connectionError(error, url);
      }
    },
    async close() {
      await Promise.all([...dispatchers.values()].map((dispatcher) => dispatcher.destroy()));
    },
  };
}
