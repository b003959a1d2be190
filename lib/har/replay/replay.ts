import { EventEmitter } from 'node:events';
import { ReeltakeError, toReeltakeError } from '../../base/errors';
import { displayUrl, shellWord } from '../../base/text/printable';
import type { Survey } from '../../video/survey/types';
import { isOfMainVideo } from '../../video/survey/videos';
import type { Listening } from '../../web/http/listen';
import type { Fetch, ProxySettings } from '../../web/http/types';
import { BLOCKED_HOSTS, hostPattern } from '../../web/network/blocklist';
import type { SessionEvents } from '../../web/session/events';
import type { SessionPlugin, Transport } from '../../web/session/plugin';
import { renditionName } from '../format/notes';
import { type Recording, readRecording } from '../format/read';
import type { TestFacts } from '../match/matcher';
import type { MatchedRequest, MatchOptions } from '../match/request-key';
import type { Passthrough } from '../passthrough';
import { type Miss, missError } from './miss';
import { startProxy } from './proxy';
import { Responder } from './responder';

export interface ReplayOptions extends MatchOptions {
  /** Default: any free one. */
  port?: number;
  /** The page the run starts at. Default: the recorded one. */
  url?: string;
  /** What a miss tells the user to run. */
  recordCommand?: string;
  /** That of this run. Requests under it get what was recorded under the recording's. */
  baseURL?: string;
  specText?: TestFacts['specText'];
  /** Requests that fail this go to the network. */
  only?: Passthrough;
}

/** How much longer than when it was recorded a replayed page may take to show its video. */
const GRACE_MS = 1000;
const AD_HOSTS = hostPattern(BLOCKED_HOSTS);

/** How likely it is that the video depended on a request, going by what the browser says it is for. */
function weightOf({ url, method, requestHeaders }: MatchedRequest): number {
  const purpose = `${requestHeaders['sec-fetch-dest']} ${requestHeaders.accept}`;
  if (AD_HOSTS.test(url) || /^(image|font|style)| (image\/|text\/css)/.test(purpose) || url.endsWith('/favicon.ico'))
    return 0;
  return method === 'GET' ? 2 : 1;
}

/** A recorded URL has had its secrets replaced. A given one has not, so it is shown only if nothing need be hidden. */
function commandToRecord({ url: recorded, path, notes }: Recording, given?: string): string {
  const url = given === undefined ? recorded : displayUrl(given) === given ? given : undefined;
  const media = notes?.media === 'sample' ? ' --media sample' : '';
  return `reeltake record ${shellWord(url ?? 'URL')} --har ${shellWord(path)}${media}`;
}

/** A rendition that the page requested and the recording lacks may be the best one. */
function checkRenditions({ candidates }: Survey): void {
  for (const { problem, requested } of candidates.filter(isOfMainVideo))
    if (requested && problem?.code === 'replay-miss') throw new ReeltakeError(problem.code, problem.message);
}

/** A recording being replayed: a proxy for the browser, and the same answers in-process for the direct lane. */
export class Replay extends EventEmitter<{ miss: [Miss] }> implements SessionPlugin {
  readonly recording: Recording;
  readonly misses: Miss[] = [];
  readonly isSample: boolean;
  /** Rejects if a stored body was altered. */
  readonly verified: Promise<void>;
  /** A bug in the proxy, which its clients saw only as a dropped connection. */
  private bug?: unknown;
  private readonly responder: Responder;
  private readonly weights = new Map<Miss, number>();
  private readonly clock: number[];
  private liveStreams = 0;
  private listening?: Listening;

  private constructor(recording: Recording, options: ReplayOptions) {
    super();
    const { notes } = recording;
    this.recording = recording;
    this.isSample = notes?.media === 'sample';
    this.verified = recording.verified;
    this.clock = [...(notes?.clock ?? [])];
    const command = options.recordCommand ?? commandToRecord(recording, options.url);
    this.responder = new Responder(recording, options, command);
  }

  static async start(path: string, options: ReplayOptions = {}): Promise<Replay> {
    const replay = new Replay(readRecording(path), options);
    const homeOrigin = URL.parse(replay.recording.url ?? '')?.origin;
    replay.listening = await startProxy(replay.responder, {
      port: options.port,
      homeOrigin,
      only: options.only,
      onMiss: (miss, requested) => replay.note(miss, weightOf(requested)),
      onBug: (bug) => {
        replay.bug ??= bug;
      },
    });
    return replay;
  }

  get proxy(): ProxySettings {
    return { server: `http://127.0.0.1:${this.listening?.port}` };
  }

  get gate(): Promise<void> {
    return this.verified;
  }

  get transport(): Transport {
    return {
      fetch: this.respond,
      proxy: this.proxy,
      date: () => (this.clock.length > 1 ? this.clock.shift() : this.clock[0]) ?? Date.now(),
      errorIn: (headers) => this.missNamed(headers['x-reeltake-miss']),
      errorAfter: (elapsedMs) => this.missAfter(elapsedMs),
    };
  }

  listen(events: SessionEvents): void {
    events.on('survey', ({ survey }) => checkRenditions(survey));
    events.on('attempt', (attempt) => {
      attempt.problem = new Map(this.recording.notes?.abandoned).get(renditionName(attempt.candidate));
    });
    // A replay stops where the live recording did, whatever stopped that.
    events.on('liveStart', (stream) => {
      stream.maxSegments = this.recording.notes?.liveSegments?.[this.liveStreams++];
    });
  }

  private readonly respond: Fetch = async ({ url, headers }) => {
    const found = this.responder.answer({ method: 'GET', url, requestHeaders: headers }, 'lane');
    if (found.kind === 'reply') return { ...found.reply, lane: 'direct' };
    if (found.kind !== 'miss')
      throw new ReeltakeError('network', `${displayUrl(url)} could not be reached when it was recorded. Record again.`);
    this.note(found.miss, 0);
    throw missError(found.miss);
  };

  private missNamed(id: string | undefined): ReeltakeError | undefined {
    const miss = id ? this.misses[Number(id)] : undefined;
    return miss && missError(miss);
  }

  private missAfter(elapsedMs: number): ReeltakeError | undefined {
    const [miss] = this.misses
      .filter((one) => this.weights.get(one))
      .sort((a, b) => (this.weights.get(b) ?? 0) - (this.weights.get(a) ?? 0));
    return miss && elapsedMs > (this.recording.notes?.reconSeconds || 4) * 1000 + GRACE_MS
      ? missError(miss)
      : undefined;
  }

  /** Rejects if the proxy met a bug of ours, since no result of that replay can be trusted. */
  async close(): Promise<void> {
    await this.listening?.close();
    if (this.bug) throw toReeltakeError(this.bug);
  }

  private note(miss: Miss, weight: number): string {
    const known = this.misses.find(({ message }) => message === miss.message);
    if (known) {
      this.weights.set(known, Math.max(weight, this.weights.get(known) ?? 0));
      return String(this.misses.indexOf(known));
    }
    this.weights.set(miss, weight);
    this.emit('miss', miss);
    return String(this.misses.push(miss) - 1);
  }
}
