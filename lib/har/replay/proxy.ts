import type { ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { within } from '../../base/clock';
import { ignore } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import { readBody } from '../../web/http/body';
import { filterHeaders } from '../../web/http/headers';
import type { Listening } from '../../web/http/listen';
import { corsHeaders } from '../../web/http/origins/cors';
import type { HeaderMap, Reply } from '../../web/http/types';
import { isEngineIo, sessionIdOf, sessionUrl } from '../format/engine-io';
import type { MatchedRequest } from '../match/matching';
import { goesLive, type Passthrough } from '../passthrough';
import { forward, forwardUpgrade, toServer } from '../proxy/forward';
import type { Arrival, ListenOptions, ProxyHandler } from '../proxy/listen';
import { listenAsProxy } from '../proxy/listen';
import { EngineIoSession } from './engine-io';
import type { Miss } from './miss';
import type { Responder } from './responder';
import { type SocketMatch, SocketReplay } from './socket-replay';
import { channelOf, onMessage } from './websocket';

export interface ProxyOptions extends ListenOptions {
  /** Without it, the proxy has no upstream. */
  only?: Passthrough;
  /** Returns the id by which a lane can find the miss again. */
  onMiss(miss: Miss, requested: MatchedRequest): string;
}

function setHeaders(response: ServerResponse, headers: HeaderMap): void {
  for (const [name, value] of Object.entries(headers)) {
    try {
      response.setHeader(name, value.split('\n'));
    } catch (error) {
      // Other tools' exports hold headers that HTTP/1.1 cannot carry.
      ignore('replaying a header')(error);
    }
  }
}

async function send(response: ServerResponse, { status, headers, body }: Reply): Promise<void> {
  setHeaders(response, headers);
  await pipeline(body, response.writeHead(status < 200 ? 200 : status));
}

/** How long a read waits for the write that came before it in the recording. The two may have been sent together. */
export const WRITE_GRACE_MS = 1500;

/** What one proxy does with its requests and sockets. */
class Handler implements ProxyHandler {
  private readonly responder: Responder;
  private readonly options: ProxyOptions;
  private readonly sessions = new Map<string, EngineIoSession>();

  constructor(responder: Responder, options: ProxyOptions) {
    this.responder = responder;
    this.options = options;
  }

  async answer({ request, requested, port }: Arrival, response: ServerResponse): Promise<void> {
    const { responder, options } = this;
    requested.requestBody = await readBody(
      { status: 0, url: requested.url, headers: {}, body: request },
      LIMITS.documentBytes,
    );
    if (goesLive(options.only, requested))
      return forward(request, response, requested, toServer(options.only ?? {}, port));
    if (this.isEngineIo(requested) && requested.method !== 'OPTIONS') return this.poll(requested, response);
    const { steps } = responder.sockets;
    const patientUntil = performance.now() + WRITE_GRACE_MS;
    while (!response.destroyed) {
      const found = responder.answer(requested, 'page');
      const leftMs = patientUntil - performance.now();
      if (found.kind === 'reply') return send(response, found.reply);
      if (found.kind === 'failed') return void response.destroy();
      if (found.kind === 'later') await steps.nextStep();
      else if (found.isEarly && leftMs > 0) await within(leftMs, steps.nextStep());
      else if (await responder.forgivesUnloaded(requested)) return void response.writeHead(404).end();
      else return this.refuse(found.miss, requested, response);
    }
  }

  async upgrade({ request, requested, port }: Arrival, socket: Duplex, head: Buffer): Promise<void> {
    const { responder, options } = this;
    if (goesLive(options.only, requested))
      return void forwardUpgrade(request, socket, requested, toServer(options.only ?? {}, port));
    const session = this.isEngineIo(requested) ? this.sessions.get(sessionIdOf(requested.url) ?? '') : undefined;
    const found = session ?? this.socketFor(requested);
    if ('message' in found)
      return void socket.end(`HTTP/1.1 404 Not Found\r\nx-reeltake-miss: ${options.onMiss(found, requested)}\r\n\r\n`);
    const { WebSocketServer }: typeof import('ws') = require('ws');
    new WebSocketServer({ noServer: true }).handleUpgrade(request, socket, head, (client) => {
      client.on('error', ignore('replaying a socket'));
      if (found instanceof EngineIoSession) return found.attach(client, true);
      if (found.entry.engineIo) return this.startSession(found).attach(client, false);
      const replay = new SocketReplay(channelOf(client), found, responder.sockets);
      onMessage(client, (message) => replay.hear(message));
    });
  }

  close(): void {
    for (const session of this.sessions.values()) session.stop();
  }

  private isEngineIo({ url }: MatchedRequest): boolean {
    return this.responder.hasEngineIo && isEngineIo(url);
  }

  private socketFor(requested: MatchedRequest): SocketMatch | Miss {
    const opening = this.isEngineIo(requested) ? { ...requested, url: sessionUrl(requested.url) } : requested;
    return this.responder.socket(opening, (miss) => this.options.onMiss(miss, requested));
  }

  private startSession(match: SocketMatch): EngineIoSession {
    const session = new EngineIoSession(match, this.responder.sockets);
    this.sessions.set(session.id, session);
    return session;
  }

  private poll(requested: MatchedRequest, response: ServerResponse): void {
    const found = this.sessions.get(sessionIdOf(requested.url) ?? '') ?? this.socketFor(requested);
    if ('message' in found) return void this.refuse(found, requested, response);
    const cookies =
      found instanceof EngineIoSession ? {} : filterHeaders(found.entry.headers, (name) => name === 'set-cookie');
    setHeaders(response, this.responder.localHeaders(requested, cookies));
    (found instanceof EngineIoSession ? found : this.startSession(found)).answer(requested, response);
  }

  private refuse(miss: Miss, requested: MatchedRequest, response: ServerResponse): void {
    const marks = {
      'x-reeltake-miss': this.options.onMiss(miss, requested),
      'content-type': 'text/plain; charset=utf-8',
    };
    response.writeHead(404, { ...corsHeaders(requested.requestHeaders), ...marks }).end(miss.message);
  }
}

/** An HTTP proxy on 127.0.0.1. It reaches the network only for what `only` leaves out. */
export function startProxy(responder: Responder, options: ProxyOptions): Promise<Listening> {
  return listenAsProxy(new Handler(responder, options), options);
}
