import type { ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { toReeltakeError } from '../../base/errors';
import type { Listening } from '../../web/http/listen';
import type { ProxySettings } from '../../web/http/types';
import type { Upstream } from '../../web/http/upstream';
import { openTunnel } from '../../web/http/upstream';
import type { Traffic } from '../../web/traffic/traffic';
import type { MatchedRequest } from '../match/matching';
import type { Replay } from '../replay/replay';
import { forward, forwardUpgrade, toProxy, toServer } from './forward';
import type { Arrival, ProxyHandler } from './listen';
import { listenAsProxy } from './listen';
import { watchRequest, watchSocket } from './watch';

/** Where a request goes: to a replay, or else to its server, noted in `traffic` if that is given. */
export interface Destination {
  replay?: Replay;
  traffic?: Traffic;
}

export interface RelayOptions extends Upstream {
  /** Requests to this origin tell its server which test is asking. */
  appOrigin?: string;
  /** Whether HTTPS must be seen into. If not, the client checks each server's certificate itself. */
  seesInto(): boolean;
  /** A rejection drops the request. */
  destinationOf(requested: MatchedRequest): Destination | Promise<Destination>;
}

/** A proxy that a client is given for good, and that takes each request to whatever is recording or replaying at the time. */
export class Relay implements ProxyHandler {
  private readonly options: RelayOptions;
  private listening?: Listening;
  private bug?: unknown;

  private constructor(options: RelayOptions) {
    this.options = options;
  }

  static async start(options: RelayOptions): Promise<Relay> {
    const relay = new Relay(options);
    const onBug = (bug: unknown): void => {
      relay.bug ??= bug;
    };
    relay.listening = await listenAsProxy(relay, { onBug });
    return relay;
  }

  get proxy(): ProxySettings {
    return { server: `http://127.0.0.1:${this.listening?.port}` };
  }

  async answer(arrival: Arrival, response: ServerResponse): Promise<void> {
    const { request, requested, port } = arrival;
    const { replay, traffic } = await this.options.destinationOf(requested);
    const open = replay ? toProxy(replay.port) : toServer(this.options, port);
    // A replay answers any preflight itself.
    const isPreflight = request.method === 'OPTIONS' && request.headers['access-control-request-method'];
    return traffic && !isPreflight
      ? watchRequest(arrival, response, open, traffic)
      : forward(request, response, requested, open);
  }

  async upgrade(arrival: Arrival, socket: Duplex, head: Buffer): Promise<void> {
    const { request, requested, port } = arrival;
    const { replay, traffic } = await this.options.destinationOf(requested);
    if (traffic) return watchSocket(arrival, socket, head, this.options, traffic);
    forwardUpgrade(request, socket, requested, replay ? toProxy(replay.port) : toServer(this.options, port));
  }

  blindTunnel(target: URL): Promise<Duplex> | undefined {
    const { options } = this;
    const app = URL.parse(options.appOrigin ?? '');
    const isApp =
      app?.hostname === target.hostname && (app.port || (app.protocol === 'http:' ? '80' : '')) === target.port;
    const mayOpen = isApp && (app.protocol === 'http:' || options.ignoreHTTPSErrors);
    return options.seesInto() || mayOpen ? undefined : openTunnel(target, options);
  }

  /** A tunnel that is open would go on past a change of destination. */
  dropConnections(): void {
    this.listening?.dropConnections();
  }

  /** Rejects if it met a bug of ours, which its client saw only as a dropped connection. */
  async stop(): Promise<void> {
    await this.listening?.close();
    if (this.bug) throw toReeltakeError(this.bug);
  }
}
