import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { buildConnector } from 'undici';

/** Servers close a connection that stays silent, so a spare one is not kept for long. */
const SPARE_MS = 8000;
const LONGEST_ROUND_TRIP_MS = 600;

type Target = buildConnector.Options;

const keyOf = ({ protocol, hostname, port }: Target): string => `${protocol}//${hostname}:${port}`;

function targetOf({ protocol, host, hostname, port }: URL): Target {
  return { protocol, host, hostname: hostname.replace(/^\[|\]$/g, ''), port };
}

/** Time that this process spent working, as on loading code, is not the line's. */
const waitedMs = (): number => performance.nodeTiming.idleTime;

/** The round trip to each server, as its handshakes show it. */
export class RoundTrips {
  private readonly measured = new Map<string, number>();
  private latest = 0;

  /** A server that has not been reached yet is taken to be as far as the last one. */
  to(url: URL): number {
    return this.measured.get(keyOf(targetOf(url))) ?? this.latest;
  }

  /** Each reading can only fall short of the truth, so the longest stands. */
  note(target: Target, ms: number): void {
    this.latest = Math.min(LONGEST_ROUND_TRIP_MS, Math.max(ms, this.measured.get(keyOf(target)) ?? 0));
    this.measured.set(keyOf(target), this.latest);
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
    await this.spareFor(key)?.catch(() => {});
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
      let startedAt = waitedMs();
      // The connector returns its socket, though its type does not say so.
      const opening: unknown = this.open(target, (error, socket) => {
        if (error) return reject(error);
        this.roundTrips.note(target, (waitedMs() - startedAt) / (target.protocol === 'https:' ? 2 : 1));
        resolve(socket);
      });
      (opening as Socket)
        .once('close', () => count(-1))
        .once('connect', () => this.roundTrips.note(target, waitedMs() - startedAt))
        .on('lookup', () => {
          startedAt = waitedMs();
        });
    });
  }
}
