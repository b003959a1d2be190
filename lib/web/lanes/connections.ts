import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { buildConnector } from 'undici';
import { ignore } from '../../base/errors';

/** Servers close a connection that stays silent, so a spare one is not kept for long. */
const SPARE_MS = 8000;
/** Below this, a round trip costs too little to plan for. */
const FAR_MS = 15;
const LONGEST_ROUND_TRIP_MS = 600;
/** A response that takes more times the handshake's reading than this shows a slow server, not a longer line. */
const MOST_CORRECTION = 3;

type Target = buildConnector.Options;

const keyOf = ({ protocol, hostname, port }: Target): string => `${protocol}//${hostname}:${port}`;

export function targetOf({ protocol, host, hostname, port }: URL): Target {
  return { protocol, host, hostname: hostname.replace(/^\[|\]$/g, ''), port };
}

/** Time that this process spent working, as on loading code, is not the line's. */
const waitedMs = (): number => performance.nodeTiming.idleTime;

/**
 * The round trip to each server. The time spent idle during a handshake can only fall short of it, and so proves a server far.
 * The quickest handshake or response by the clock can only exceed it, and says how far.
 */
export class RoundTrips {
  private readonly atLeast = new Map<string, number>();
  private readonly atMost = new Map<string, number>();
  private latest = 0;

  /** Undefined unless it is far. A server that has not been reached yet is taken to be as far as the last one. */
  to(url: URL): number | undefined {
    const key = keyOf(targetOf(url));
    const least = this.atLeast.get(key) ?? this.latest;
    if (least < FAR_MS) return undefined;
    return Math.min(LONGEST_ROUND_TRIP_MS, MOST_CORRECTION * least, Math.max(least, this.atMost.get(key) ?? 0));
  }

  noteAtLeast(target: Target, ms: number): void {
    this.latest = Math.max(ms, this.atLeast.get(keyOf(target)) ?? 0);
    this.atLeast.set(keyOf(target), this.latest);
  }

  noteAtMost(target: Target, ms: number): void {
    const key = keyOf(target);
    this.atMost.set(key, Math.min(ms, this.atMost.get(key) ?? Infinity));
  }
}

/** Opens the connections of one route: when a request needs one, or ahead of it. */
export class Connections {
  private readonly open: buildConnector.connector;
  private readonly roundTrips: RoundTrips;
  private readonly spares = new Map<Promise<Socket>, string>();
  /** By server, those that are open or opening. */
  private readonly counts = new Map<string, number>();

  constructor(open: buildConnector.connector, roundTrips: RoundTrips) {
    this.open = open;
    this.roundTrips = roundTrips;
  }

  readonly connect: buildConnector.connector = (target, callback) => {
    const spare = this.spareFor(keyOf(target));
    if (spare) this.spares.delete(spare);
    (spare ?? this.handshake(target)).then(
      (socket) => (spare && socket.destroyed ? this.connect(target, callback) : callback(null, socket)),
      (error: Error) => callback(error, null),
    );
  };

  /** Brings the connections to a server up to `count`. Resolves when the next one to be used has opened or failed. */
  async warm(url: URL, count: number): Promise<void> {
    const target = targetOf(url);
    const key = keyOf(target);
    while ((this.counts.get(key) ?? 0) < count) {
      const spare = this.handshake(target);
      // The first one's failure is its request's. Others may only show that the server wants no more connections.
      const isFirst = this.counts.get(key) === 1;
      spare.catch(() => isFirst || this.spares.delete(spare));
      this.spares.set(spare, key);
      setTimeout(() => this.discard(spare), SPARE_MS).unref();
    }
    await this.spareFor(key)?.catch(ignore('opening a spare connection'));
  }

  close(): void {
    for (const spare of this.spares.keys()) this.discard(spare);
  }

  private spareFor(key: string): Promise<Socket> | undefined {
    return [...this.spares].find(([, own]) => own === key)?.[0];
  }

  private discard(spare: Promise<Socket>): void {
    if (this.spares.delete(spare)) spare.then((socket) => socket.destroy()).catch(() => {});
  }

  private handshake(target: Target): Promise<Socket> {
    const key = keyOf(target);
    const count = (change: number): unknown => this.counts.set(key, (this.counts.get(key) ?? 0) + change);
    count(1);
    return new Promise((resolve, reject) => {
      const openedAt = performance.now();
      let startedAt = waitedMs();
      // The connector returns its socket, though its type does not say so.
      const opening: unknown = this.open(target, (error, socket) => {
        if (error) return reject(error);
        const trips = target.protocol === 'https:' ? 2 : 1;
        this.roundTrips.noteAtLeast(target, (waitedMs() - startedAt) / trips);
        this.roundTrips.noteAtMost(target, (performance.now() - openedAt) / trips);
        resolve(socket);
      });
      (opening as Socket)
        .once('close', () => count(-1))
        .once('connect', () => this.roundTrips.noteAtLeast(target, waitedMs() - startedAt))
        .on('lookup', () => {
          startedAt = waitedMs();
        });
    });
  }
}
