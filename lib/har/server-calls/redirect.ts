import { AsyncLocalStorage } from 'node:async_hooks';
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import { syncBuiltinESMExports } from 'node:module';
import { isIPv6 } from 'node:net';
import { urlToHttpOptions } from 'node:url';
import type { Dispatcher } from 'undici';
import { SERVER_HEADER, TEST_HEADER } from './headers';

/** While a test's request is being served: the port on loopback that takes the server's calls. */
const testPort = new AsyncLocalStorage<number | undefined>();
const NODE_DISPATCHER = Symbol.for('undici.globalDispatcher.1');

/** Takes the header off the request, so that the app cannot pass it on. It counts only from this machine. */
function takePort({ headers, rawHeaders, socket }: IncomingMessage): number | undefined {
  const text = String(headers[TEST_HEADER] ?? '');
  if (!text) return undefined;
  delete headers[TEST_HEADER];
  rawHeaders.splice(
    rawHeaders.findIndex((name, index) => index % 2 === 0 && name.toLowerCase() === TEST_HEADER),
    2,
  );
  const isLocal = /^(::ffff:)?127\.|^::1$/.test(socket.remoteAddress ?? '');
  return isLocal && /^[1-9]\d{0,4}$/.test(text) && Number(text) < 65_536 ? Number(text) : undefined;
}

function watchServers(prototype: http.Server | https.Server): void {
  const emit = prototype.emit as (...args: unknown[]) => boolean;
  prototype.emit = function (this: unknown, name: string, ...args: unknown[]): boolean {
    if (name !== 'request' && name !== 'upgrade') return emit.call(this, name, ...args);
    const request = args[0] as IncomingMessage;
    const port = takePort(request);
    if (port === undefined && testPort.getStore() === undefined) return emit.call(this, name, ...args);
    // The events of a body come from the connection, which knows nothing of the request's context.
    const emitOwn = request.emit.bind(request) as (...own: unknown[]) => boolean;
    request.emit = (...own: unknown[]) => testPort.run(port, emitOwn, ...own);
    return testPort.run(port, () => emit.call(this, name, ...args));
  };
}

function redirectFetch(): void {
  const { fetch } = globalThis;
  globalThis.fetch = (input, init) => {
    const port = testPort.getStore();
    if (!port) return fetch(input, init);
    // Only the connection changes, so redirects and the response's URL are as they would be.
    const dispatch: Dispatcher['dispatch'] = (options, handler) => {
      const { origin, host } = new URL(String(options.origin));
      const headers = { ...options.headers, host, [SERVER_HEADER]: '1' };
      const proxied = { ...options, origin: `http://127.0.0.1:${port}`, path: origin + options.path, headers };
      return Reflect.get(globalThis, NODE_DISPATCHER).dispatch(proxied, handler);
    };
    return fetch(input, { ...init, dispatcher: { dispatch } } as RequestInit);
  };
}

/** Undefined for a call that cannot go by a proxy. */
function proxiedOptions(args: unknown[], scheme: string, port: number): RequestOptions | undefined {
  const [first, second] = args;
  const isUrl = typeof first === 'string' || first instanceof URL;
  const given = (isUrl ? second : first) as RequestOptions | undefined;
  const own: RequestOptions = {
    ...(isUrl && urlToHttpOptions(new URL(first))),
    ...(typeof given === 'object' && given),
  };
  if (own.socketPath || own.method === 'CONNECT' || Array.isArray(own.headers)) return undefined;
  const name = own.hostname ?? own.host ?? 'localhost';
  const { origin, host } = new URL(
    `${own.protocol ?? scheme}//${isIPv6(name) ? `[${name}]` : name}${own.port ? `:${own.port}` : ''}`,
  );
  const { method, auth, signal, timeout } = own;
  const path = own.path?.startsWith('http') ? own.path : origin + (own.path ?? '/');
  return {
    host: '127.0.0.1',
    port,
    path,
    method,
    auth,
    signal,
    timeout,
    agent: false,
    headers: { host, ...own.headers, [SERVER_HEADER]: '1' },
  };
}

function redirectRequests(): void {
  const viaProxy = http.request;
  for (const [module, scheme] of [
    [http, 'http:'],
    [https, 'https:'],
  ] as const) {
    for (const name of ['request', 'get'] as const) {
      const original = module[name] as (...args: unknown[]) => ClientRequest;
      Reflect.set(module, name, (...args: unknown[]): ClientRequest => {
        const port = testPort.getStore();
        const options = port && proxiedOptions(args, scheme, port);
        if (!options) return original(...args);
        const request = viaProxy(
          options,
          args.find((one): one is () => void => typeof one === 'function'),
        );
        return name === 'get' ? request.end() : request;
      });
    }
  }
  syncBuiltinESMExports();
}

/** Sends the calls that this process makes while it serves a test to that test. Any other call goes as before. */
export function redirectServerCalls(): void {
  watchServers(http.Server.prototype);
  watchServers(https.Server.prototype);
  redirectFetch();
  redirectRequests();
}
