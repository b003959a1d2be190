import type { BrowserContext, Request } from '@playwright/test';
import { untilAborted } from '../../base/abort';
import { MIB } from '../../base/limits';
import { version } from '../../base/package-root';
import { readBody } from '../http/body';
import { decodeContent } from '../http/content-encoding';
import { type CookieJar, useCookies } from '../http/cookies/cookie-jar';
import { AddressGuard } from '../http/origins/address-guard';
import { includesCredentials } from '../http/origins/initiator';
import { followRedirects } from '../http/origins/redirects';
import { translateQueryRanges } from '../http/ranges/range-query';
import type { Fetch, HeaderMap, LaneName, LaneRequest, MediaRequest, Middleware, ProxySettings } from '../http/types';
import { LIVE_TRANSPORT, type Transport } from '../session/plugin';
import { autoLane, type Standings } from './auto';
import { openBrowserLane } from './browser';
import { RoundTrips, targetOf } from './connections';
import { readingContentEncoded } from './content-encoded';
import { type DirectLane, type Lane, openDirectLane } from './direct';
import { HeadStart } from './head-start';
import type { LanePool } from './lane-pool';

export interface Credentials {
  username: string;
  password: string;
  /** Without it, any server that asks is answered. */
  origin?: string;
}

/** What the lanes must share with the browser, so that a server sees one visitor. */
export interface LaneAccess {
  proxy?: ProxySettings;
  ignoreHTTPSErrors?: boolean;
  allowPrivateNetwork?: boolean;
  headers?: HeaderMap;
  credentials?: Credentials;
  pool?: LanePool;
}

export type StageName = 'recon' | 'takeover';

/** Sees and may answer each request of a stage, on either lane. */
export type Layer = (stage: StageName) => Middleware;

function basicAuth(credentials: Credentials | undefined): Middleware {
  if (!credentials) return (next) => next;
  const authorization = `Basic ${Buffer.from(`${credentials.username}:${credentials.password}`).toString('base64')}`;
  const asking = new Set([credentials.origin]);
  return (next) => async (request) => {
    if (!includesCredentials(request)) return next(request);
    const { origin } = new URL(request.url);
    const signed = { ...request, headers: { authorization, ...request.headers } };
    if (asking.has(origin)) return next(signed);
    const reply = await next(request);
    if (credentials.origin || reply.status !== 401) return reply;
    asking.add(origin);
    await readBody(reply, MIB);
    return next(signed);
  };
}

/** Both lanes of one visit, with everything that lies between them and a stage. */
export class Lanes {
  readonly guard: AddressGuard;
  readonly layers: Layer[];
  /** Told when a server answers 429. */
  onRefusal?: () => void;
  /** The lane that last brought a response. */
  latest: LaneName = 'direct';
  readonly headStart = new HeadStart();
  private latestUrl = '';
  private readonly standings: Standings;
  private readonly roundTrips: RoundTrips;
  private readonly direct: DirectLane;
  private readonly browser: Lane;
  private readonly asVisitor: Middleware;
  private readonly headers?: HeaderMap;
  private readonly transport: Transport;
  private readonly log: (line: string) => void;

  constructor(
    access: LaneAccess,
    jar: CookieJar,
    getContext: () => Promise<BrowserContext>,
    transport: Transport = LIVE_TRANSPORT,
    log: (line: string) => void = () => {},
    parent?: Lanes,
  ) {
    this.guard = (parent ?? access.pool)?.guard ?? new AddressGuard();
    this.roundTrips = parent?.roundTrips ?? access.pool?.roundTrips ?? new RoundTrips();
    this.layers = parent?.layers ?? [];
    this.standings = parent?.standings ?? new Map();
    const { guard } = this;
    const signIn = basicAuth(access.credentials);
    this.direct = access.pool?.lend(access) ?? openDirectLane({ ...access, guard, roundTrips: this.roundTrips });
    this.browser = openBrowserLane(getContext, (request) => access.allowPrivateNetwork || guard.restricts(request));
    this.asVisitor = (next) => followRedirects(signIn(useCookies(jar)(next)), access.headers);
    this.headers = access.headers;
    this.transport = transport;
    this.log = log;
  }

  fetchFor(stage: StageName, lane: LaneName | 'auto' = 'auto'): Fetch {
    const plain = this.plainFetch(stage, lane);
    const latencyMs = (): number | undefined => (lane === 'browser' ? undefined : this.latencyMs(this.latestUrl));
    const isFar = async (request: LaneRequest): Promise<boolean> => {
      await untilAborted(this.warm(request, 1), request.signal);
      return Boolean(this.latencyMs(request.url));
    };
    const fetch = stage === 'recon' ? this.headStart.forRecon(plain, isFar) : this.headStart.forDownload(plain);
    return Object.assign(fetch, { latencyMs });
  }

  /** The round trip to a URL's server, if it is far and takes the direct lane. */
  latencyMs(url: string): number | undefined {
    return url.startsWith('http') && this.latest === 'direct' ? this.direct.roundTripMs(url) : undefined;
  }

  /** Our own work may hide the length of our handshakes, and the browser times its own. */
  noteTiming(
    url: string,
    { connectStart, connectEnd, requestStart, responseStart }: ReturnType<Request['timing']>,
  ): void {
    if (connectStart < 0 || !url.startsWith('https')) return;
    const [target, ms] = [
      targetOf(new URL(url)),
      Math.min((connectEnd - connectStart) / 2, responseStart - requestStart),
    ];
    // It includes the time that both ends worked.
    this.roundTrips.noteAtLeast(target, ms / 2);
    this.roundTrips.noteAtMost(target, responseStart - requestStart);
  }

  /** Opens direct connections ahead of their requests, up to `count` for that server. */
  async warm(request: MediaRequest, count: number): Promise<void> {
    if (!this.transport.fetch && request.url.startsWith('http')) await this.direct.warm(request, count);
  }

  /** As `fetchFor`, with no head start above it. */
  plainFetch(stage: StageName, lane: LaneName | 'auto'): Fetch {
    const { transport } = this;
    const layered: Middleware = (next) => (request) =>
      this.layers.reduce((inner, layer) => layer(stage)(inner), next)(request);
    const direct = this.asVisitor(layered(transport.fetch ?? this.direct.fetch));
    const browser = readingContentEncoded(this.asVisitor(layered(this.browser.fetch)), direct);
    const chosen = {
      direct,
      browser,
      auto: transport.fetch ? direct : autoLane(direct, browser, this.standings, this.log),
    }[lane];
    const plain = translateQueryRanges(decodeContent(chosen));
    return async (request) => {
      const headers = { 'user-agent': `reeltake/${version}`, accept: '*/*', ...request.headers, ...this.headers };
      const reply = await plain({ ...request, headers });
      const failure = transport.errorIn(reply.headers);
      if (failure) throw failure;
      this.latest = reply.lane ?? this.latest;
      this.latestUrl = reply.url;
      if (reply.status === 429) this.onRefusal?.();
      return reply;
    };
  }

  async close(): Promise<void> {
    this.headStart.close();
    await Promise.all([this.direct.close(), this.browser.close()]);
  }
}
