import { rmSync } from 'node:fs';
import type { APIRequestContext, BrowserContext } from '@playwright/test';
import { throwIfBug } from '../../base/errors';
import { FAILURE_TEXT } from '../../web/browser/chromium/net-errors';
import { watchPasswords } from '../../web/browser/login/password-fields';
import type { Reader } from '../../web/http/reader';
import { watchApiHops } from '../../web/traffic/api-hops';
import { type Call, repeatOf } from '../../web/traffic/call';
import { Traffic } from '../../web/traffic/traffic';
import { BodyFolder } from '../format/bodies';
import { RECORDING_VERSION } from '../format/notes';
import type { MatchOptions } from '../match/matching';
import { isWrite } from '../match/writes';
import { Draws } from '../observe/draws';
import { observePages } from '../observe/pages';
import { isReplayed } from '../only';
import type { Passthrough } from '../passthrough';
import type { UserSecret } from '../secrets/redactor';
import type { SecretReport } from '../secrets/report';
import type { Addition, Draft } from './draft';
import type { StatedCalls } from './history';
import type { Observations } from './variations';
import { draftFolderFor, writeRecording } from './write';

export interface RecorderOptions extends Pick<MatchOptions, 'match'>, Pick<Draft, 'sharedBodies' | 'review'> {
  /** Values or patterns to keep off disk, beside those found unaided. */
  secrets?: UserSecret[];
  only?: Passthrough;
  baseURL?: string;
  stated?: StatedCalls;
  /** A site's replay has none of its logins. A download's never has. */
  waivesAccess?: boolean;
  /** For a test: what its process draws, and its source. */
  test?: Omit<Observations, 'pages'>;
  /** Whether a response's body is worth keeping. Default: each is. */
  keepsBody?(call: Call): boolean;
}

const LAST_ANSWER_MS = 500;
const LAST_BODY_MS = 1000;

/** Gathers the traffic of contexts and API clients by listening, and writes it as a recording. */
export class Recorder {
  readonly traffic: Traffic;
  readonly bodies: BodyFolder;
  private readonly path: string;
  private readonly options: RecorderOptions;
  private readonly watched = new WeakSet<BrowserContext | APIRequestContext>();
  private readonly namedSecrets: UserSecret[] = [];
  private readonly passwords = new Set<string>();
  private readonly passwordFinishers: (() => void)[] = [];
  private readonly startedAtMs = Date.now();
  private readonly draws = new Draws();
  private readonly drawFinishers: (() => Promise<void>)[] = [];
  private readonly endOrders = new Map<BrowserContext | undefined, number>();
  private isApp = false;
  private baseURL?: string;

  constructor(path: string, options: RecorderOptions = {}) {
    this.path = path;
    this.options = options;
    this.baseURL = options.baseURL;
    this.traffic = new Traffic(options.keepsBody ?? (() => true));
    this.bodies = new BodyFolder(draftFolderFor(path));
  }

  /** `isApp` is off for a visit that only saves a video, which needs no listener in its pages. With `isRelayed`, a proxy notes its calls. */
  async watch(context: BrowserContext, baseURL?: string, { isApp = true, isRelayed = false } = {}): Promise<void> {
    if (this.watched.has(context)) return;
    this.watched.add(context);
    this.isApp ||= isApp;
    if (!isRelayed) {
      this.watchApi(context.request, baseURL);
      await this.traffic.watchForRecording(context, { isApp });
    }
    this.drawFinishers.push(await observePages(context, this.draws));
    this.passwordFinishers.push(await watchPasswords(context, (value) => this.passwords.add(value)));
  }

  watchApi(api: APIRequestContext, baseURL?: string): void {
    this.baseURL ??= baseURL;
    if (!this.watched.has(api)) watchApiHops(api, this.traffic, baseURL);
    this.watched.add(api);
  }

  addSecret(secret: UserSecret): void {
    this.namedSecrets.push(secret);
  }

  /** What the test faked, or cut off by going offline, it does again in the replay. */
  isKept(call: Call): boolean {
    const wasOffline = !call.status && call.failure === FAILURE_TEXT.offline;
    return !call.isFaked && !wasOffline && isReplayed(this.options.only, call);
  }

  /** Gathers a context's last answers, bodies and draws, or those of all contexts. */
  async windDown(context?: BrowserContext): Promise<void> {
    this.endOrders.set(context, await this.traffic.windDown(this.isApp ? LAST_ANSWER_MS : 0));
    await Promise.all([this.traffic.idle(LAST_BODY_MS), ...this.drawFinishers.map((finish) => finish())]);
  }

  /** An answer that came while its page was being closed was never seen by it. */
  private asSeen(call: Call): Call {
    const endOrder = this.endOrders.get(this.traffic.contextOf(call)) ?? Infinity;
    const isLate = this.isApp && call.status === 200 && !call.body && (call.answerOrder ?? 0) > endOrder;
    return isLate ? { ...call, status: undefined, headers: {}, failure: undefined } : call;
  }

  /** Fetches the bodies that the page was given and we could not read. With `context`, the reader has that one's cookies. */
  async fetchUnread(reader: Reader, { omits }: Addition, context?: BrowserContext): Promise<void> {
    const lastWrite = this.traffic.calls.findLast(isWrite)?.order ?? 0;
    for (const call of [...this.traffic.calls]) {
      // An API may answer otherwise now. What the page did not read is not needed, and what a write may have changed is lost.
      const isApi = /xhr|fetch/.test(call.type) && !/mpegurl|dash/i.test(call.headers['content-type'] ?? '');
      if (isApi && !(call.isFinished && (call.order ?? 0) > lastWrite)) continue;
      const isUnread = call.method === 'GET' && call.status === 200 && !call.body && !call.isMedia && !omits?.(call);
      if (!isUnread || this.options.keepsBody?.(call) === false) continue;
      if (/event-stream/.test(call.headers['content-type'] ?? '')) continue;
      if (!this.isKept(call) || (context && (this.traffic.contextOf(call) ?? context) !== context)) continue;
      const document = await reader.unobserved().document(repeatOf(call)).catch(throwIfBug);
      call.body ??= document?.body;
    }
  }

  /** Writes the recording in place of any old one. */
  async save({ files, omits, notes: added, screenshot }: Addition = {}): Promise<SecretReport> {
    for (const finish of this.passwordFinishers) finish();
    const { bodies, options, passwords, startedAtMs, baseURL } = this;
    const notes = {
      version: RECORDING_VERSION,
      recordedAt: new Date().toISOString(),
      baseURL,
      match: options.match === 'lenient' ? options.match : undefined,
      ...added,
    };
    const calls = this.traffic.calls
      .filter((call) => !omits?.(call) && !call.isMedia && this.isKept(call))
      .map((call) => this.asSeen(call));
    const secrets = [...(options.secrets ?? []), ...this.namedSecrets];
    const isApp = this.isApp || Boolean(options.test);
    const seen = {
      observations: { ...options.test, pages: this.draws },
      stated: options.stated,
      sharedBodies: options.sharedBodies,
      review: options.review,
      isApp,
      waivesAccess: !isApp || Boolean(options.waivesAccess),
      endMs: Date.now() - startedAtMs,
    };
    return writeRecording(this.path, {
      calls,
      files,
      bodies,
      notes,
      screenshot,
      secrets,
      passwords,
      startedAtMs,
      ...seen,
    });
  }

  /** Removes the draft. The old recording is untouched unless `save` succeeded. */
  close(): void {
    rmSync(this.bodies.path, { recursive: true, force: true, maxRetries: 5 });
  }
}
