import { connect, createServer, type Socket } from 'node:net';
import { type Listening, listenOnLoopback } from '../lib/web/http/listen';

export interface LineOptions {
  roundTripMs: number;
  bytesPerSecond: number;
  /** Told of the bytes that the server sends. */
  onBytes?(bytes: number): void;
}

/** Ten segments (RFC 6928). */
const INITIAL_WINDOW = 10 * 1460;
/** Half of Linux's default limit on a receive buffer. */
const LARGEST_WINDOW = 3 * 1024 * 1024;
const TRAIN_BYTES = 32 * 1024;

/** Runs actions at their times, in the order given. */
class Conveyor {
  private readonly waiting: { at: number; act(): void }[] = [];
  private timer?: NodeJS.Timeout;

  add(at: number, act: () => void): void {
    this.waiting.push({ at, act });
    this.timer ??= setTimeout(this.runDue, at - performance.now());
  }

  private readonly runDue = (): void => {
    while ((this.waiting[0]?.at ?? Infinity) <= performance.now()) this.waiting.shift()?.act();
    const [next] = this.waiting;
    this.timer = next && setTimeout(this.runDue, next.at - performance.now());
  };
}

/** The bottleneck that all connections share. Its buffer holds one round trip, and senders take turns to fill it. */
class Link {
  readonly options: LineOptions;
  private readonly senders = new Set<() => boolean>();
  private readonly arrivals = new Conveyor();
  private readonly acknowledgements = new Conveyor();
  private busyUntil = 0;

  constructor(options: LineOptions) {
    this.options = options;
  }

  /** `send` is called while there is room, until it says that it has nothing more. */
  offer(send: () => boolean): void {
    this.senders.add(send);
    for (const sender of this.senders) {
      if (this.busyUntil > performance.now() + this.options.roundTripMs) return;
      this.senders.delete(sender);
      if (sender()) this.senders.add(sender);
    }
  }

  carry(bytes: number, onArrival: () => void, onAcknowledged: () => void): void {
    const { roundTripMs, bytesPerSecond, onBytes } = this.options;
    onBytes?.(bytes);
    this.busyUntil = Math.max(this.busyUntil, performance.now()) + (1000 * bytes) / bytesPerSecond;
    this.arrivals.add(this.busyUntil + roundTripMs / 2, onArrival);
    this.acknowledgements.add(this.busyUntil + roundTripMs, onAcknowledged);
  }
}

function relay(visitor: Socket, server: Socket, link: Link): void {
  const { roundTripMs } = link.options;
  const connectedAt = performance.now() + roundTripMs;
  const upstream = new Conveyor();
  const up = (act: () => void): void => upstream.add(Math.max(connectedAt, performance.now()) + roundTripMs / 2, act);
  let [window, unacknowledged] = [INITIAL_WINDOW, 0];
  const send = (): boolean => {
    const train: Buffer | null = server.read(Math.min(TRAIN_BYTES, window - unacknowledged, server.readableLength));
    if (!train || visitor.destroyed) return false;
    unacknowledged += train.length;
    const onAcknowledged = (): void => {
      unacknowledged -= train.length;
      window = Math.min(LARGEST_WINDOW, window + train.length);
      link.offer(send);
    };
    link.carry(train.length, () => visitor.write(train), onAcknowledged);
    return true;
  };
  visitor.on('data', (bytes) => up(() => server.write(bytes))).on('close', () => up(() => server.destroy()));
  server.on('readable', () => link.offer(send));
  server.on('close', () =>
    link.carry(
      0,
      () => visitor.end(),
      () => link.offer(send),
    ),
  );
  for (const socket of [visitor, server]) socket.on('error', () => {});
}

/** A home line in front of a loopback port: its delay, TCP's handshake and slow start, and its speed. It loses nothing. */
export async function startLine(port: number, options: LineOptions): Promise<Listening & { connections(): number }> {
  const link = new Link(options);
  let connections = 0;
  const listener = createServer({ noDelay: true }, (visitor) => {
    connections++;
    relay(visitor, connect({ host: '127.0.0.1', port, noDelay: true }), link);
  });
  return { ...(await listenOnLoopback(listener)), connections: () => connections };
}
