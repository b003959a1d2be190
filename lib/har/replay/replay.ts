import { EventEmitter } from 'node:events';
import { within } from '../../base/clock';
import { ReeltakeError, toReeltakeError } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import type { Listening } from '../../web/http/listen';
import type { Fetch, ProxySettings } from '../../web/http/types';
import type { Transport } from '../../web/session/plugin';
import { RECORDING_VERSION } from '../format/notes';
import type { Recording } from '../format/read';
import type { MatchedRequest } from '../match/matching';
import { isWrite } from '../match/writes';
import type { Passthrough } from '../passthrough';
import { type Miss, missError } from './miss';
import { startProxy, WRITE_GRACE_MS } from './proxy';
import { Responder, type ResponderOptions } from './responder';

export interface ReplayOptions extends ResponderOptions {
  /** Default: any free one. */
  port?: number;
  /** Requests that fail this go to the network. */
  only?: Passthrough;
}

/** A recording being replayed: a proxy for the browser, and the same answers in-process for the direct lane. */
export class Replay extends EventEmitter<{ miss: [Miss]; pageMiss: [Miss, MatchedRequest] }> {
  readonly recording: Recording;
  readonly misses: Miss[] = [];
  /** A bug in the proxy, which its clients saw only as a dropped connection. */
  private bug?: unknown;
  private readonly responder: Responder;
  private readonly isPartial: boolean;
  private hasRefusedWrite = false;
  private listening?: Listening;

  private constructor(recording: Recording, options: ReplayOptions) {
    super();
    this.recording = recording;
    this.isPartial = Boolean(options.only);
    this.responder = new Responder(recording, options);
  }

  static async start(recording: Recording, options: ReplayOptions = {}): Promise<Replay> {
    const replay = new Replay(recording, options);
    const homeOrigin = URL.parse(recording.url ?? '')?.origin;
    replay.listening = await startProxy(replay.responder, {
      port: options.port,
      homeOrigin,
      only: options.only,
      onMiss: (miss, requested) => replay.note(miss, requested),
      onBug: (bug) => {
        replay.bug ??= bug;
      },
    });
    return replay;
  }

  get port(): number {
    return this.listening?.port ?? 0;
  }

  get proxy(): ProxySettings {
    return { server: `http://127.0.0.1:${this.port}` };
  }

  get transport(): Pick<Transport, 'fetch' | 'proxy' | 'errorIn'> {
    // With `only`, the direct lane uses the proxy as the browser does, and the proxy decides what goes live.
    const fetch = this.isPartial ? undefined : this.respond;
    return { fetch, proxy: this.proxy, errorIn: (headers) => this.missNamed(headers['x-reeltake-miss']) };
  }

  private readonly respond: Fetch = async ({ url, headers }) => {
    const found = this.responder.answer({ method: 'GET', url, requestHeaders: headers }, 'lane');
    if (found.kind === 'reply') return { ...found.reply, lane: 'direct' };
    if (found.kind !== 'miss')
      throw new ReeltakeError('network', `${displayUrl(url)} could not be reached when it was recorded. Record again.`);
    this.note(found.miss);
    throw missError(found.miss);
  };

  entriesFor(requested: MatchedRequest): ReturnType<Responder['entriesFor']> {
    return this.responder.entriesFor(requested);
  }

  private missNamed(id: string | undefined): ReeltakeError | undefined {
    const miss = id ? this.misses[Number(id)] : undefined;
    return miss && missError(miss);
  }

  /** A write is missing, and the client has asked again for what it changed. No 404 for another write has told it so. */
  get isStale(): boolean {
    return !this.hasRefusedWrite && this.responder.unmadeWrites().isReadBack;
  }

  /** A page may send its write just after the test's last step, as it did when it was recorded. */
  async windDown(): Promise<void> {
    const until = performance.now() + WRITE_GRACE_MS;
    while (this.responder.unmadeWrites().misses.length && performance.now() < until)
      await within(until - performance.now(), this.responder.sockets.steps.nextStep());
  }

  /** What the replay let pass, once the client is done. A write that mattered and was not made is added to `misses`. */
  review(): string[] {
    const { forgiven, version } = this.responder.sockets;
    const { misses, harmless } = this.responder.unmadeWrites();
    for (const miss of misses) this.note(miss);
    const isOld = this.recording.notes && version < RECORDING_VERSION;
    return [
      ...(isOld
        ? [
            `${this.recording.path} is of version ${version}, so it is matched by lenient rules. Recording again makes it strict.`,
          ]
        : []),
      ...forgiven,
      ...harmless.map((write) => `${write}: recorded and not made, and it was not seen to change anything`),
    ];
  }

  /** Rejects if the proxy met a bug of ours, since no result of that replay can be trusted. */
  async close(): Promise<void> {
    await this.listening?.close();
    if (this.bug) throw toReeltakeError(this.bug);
  }

  /** Returns the miss's number. `requested` is absent for a lane's request. */
  private note(miss: Miss, requested?: MatchedRequest): string {
    this.hasRefusedWrite ||= Boolean(requested && isWrite(requested));
    const known = this.misses.find(({ message }) => message === miss.message);
    if (!known) this.misses.push(miss);
    if (!known) this.emit('miss', miss);
    if (requested) this.emit('pageMiss', known ?? miss, requested);
    return String(this.misses.indexOf(known ?? miss));
  }
}
