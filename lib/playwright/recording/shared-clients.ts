import { EventEmitter, once } from 'node:events';
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext, TestInfo } from '@playwright/test';
import { within } from '../../base/clock';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { RECORDING_VERSION } from '../../har/format/notes';
import type { MatchedRequest } from '../../har/match/matching';
import { isOffline, SET_UP_FOLDER, specFolder } from '../../har/mode';
import { observePages } from '../../har/observe/pages';
import { processDraws } from '../../har/observe/process';
import type { Destination } from '../../har/proxy/relay';
import { Relay } from '../../har/proxy/relay';
import { oldNotes } from '../../har/record/write';
import { WRITE_GRACE_MS } from '../../har/replay/proxy';
import type { DownloadRecorder } from '../../video-har/download-recorder';
import type { ClientOptions } from '../../web/browser/playwright-internals';
import { proxyServerOf } from '../../web/browser/playwright-internals';
import type { Upstream } from '../../web/http/upstream';
import { appOriginOf, passthroughFor } from '../only';
import { assertProxied, replayedSetUpError } from './guards';
import type { HarOptions } from './options';
import type { Place } from './place';
import { pathsFor, placeOf, recordCommand, rootOf } from './place';
import type { Setting } from './record';
import { endRecorder, startRecorder } from './record';
import type { Playback } from './replay';
import { endRehearsal, reportMisses, startPlayback } from './replay';
import type { SetUp } from './set-up';
import { currentSetUp } from './set-up';

/** The options of the test that a set-up runs for. */
export interface SuiteOptions {
  har?: boolean | string;
  harOptions?: HarOptions;
  baseURL?: string;
  /** As the config has it. */
  upstream: Upstream;
}

/** The recording of one set-up. */
interface OwnRecording {
  place: Place;
  setting: Setting;
  recorder?: DownloadRecorder;
  playback?: Playback;
  toldMisses: number;
}

/** A page that a hook opened counts as loaded once it has asked for nothing for this long. */
const QUIET_MS = 250;

/**
 * The contexts and API clients that outlive a test. Each has a relay, so that what it sends during a set-up belongs to
 * that set-up's recording, and what it sends during a test to the test's. Any choice of tests then replays.
 */
export class SharedClients {
  /** Unset while the automatic worker fixtures start, for which only the project's options are known. */
  suite?: SuiteOptions;
  private running?: Destination & { testInfo: TestInfo };
  /** Where the last set-up's requests went. */
  private lastSetUp?: Destination;
  private readonly tests = new EventEmitter().setMaxListeners(0);
  private readonly relays = new Map<string, Relay>();
  private readonly recordings = new Map<string, { testInfo: TestInfo; own: Promise<OwnRecording> }>();
  private readonly errors: unknown[] = [];
  private readonly warned = new Set<string>();

  get isInUse(): boolean {
    return this.relays.size > 0;
  }

  /** Undefined between tests. */
  setRunning(running: SharedClients['running']): void {
    this.running = running;
    if (running) this.tests.emit('start');
  }

  /** Gives a client that a set-up is opening its relay. */
  async adopt(options: ClientOptions, setUp: SetUp): Promise<void> {
    const { testInfo } = setUp;
    const { use } = testInfo.project;
    const suite = this.suite ?? { ...(use as Partial<SuiteOptions>), upstream: use };
    if (!suite.har) return;
    const { proxy, ignoreHTTPSErrors, clientCertificates } = { ...suite.upstream, ...options };
    const place = placeOf(suite.har, suite.harOptions ?? {}, testInfo);
    if (place.mode === 'disabled' || this.predates(place, setUp, suite))
      return void Object.assign(options, { proxy, ignoreHTTPSErrors });
    const relay = await Relay.start({
      ...{ proxy, ignoreHTTPSErrors, clientCertificates, appOrigin: appOriginOf(suite.baseURL, suite.harOptions) },
      seesInto: () => true,
      destinationOf: (requested) =>
        this.destinationOf(setUp, suite, isOffline(place.mode))
          .then((destination) => this.recordedOwnerOf(requested, destination))
          .catch((error) => {
            this.errors.push(error);
            throw error;
          }),
    });
    this.relays.set(relay.proxy.server, relay);
    Object.assign(options, { proxy: relay.proxy, ignoreHTTPSErrors: true });
  }

  async watch(context: BrowserContext): Promise<void> {
    if (!this.relays.has(proxyServerOf(context) ?? '')) return;
    await assertProxied(context);
    // What its pages draw may be sent in any test. The route that this sets also keeps the cache from hiding a test's requests.
    await observePages(context, processDraws);
  }

  /** Tells the test or hook that has just ended of what went wrong in a set-up. */
  async report(testInfo: TestInfo): Promise<void> {
    if (currentSetUp(testInfo)) await this.letPagesLoad();
    const [error] = this.errors.splice(0);
    if (error) throw error;
    for (const { own } of this.recordings.values()) {
      const recording = await own.catch(throwIfBug);
      const misses = recording?.playback?.replay.misses.slice(recording.toldMisses) ?? [];
      if (recording) recording.toldMisses += misses.length;
      await reportMisses(misses, recording?.setting.options.onMiss === 'fail', testInfo);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.relays.values()].map((relay) => relay.stop()));
    await Promise.all([...this.recordings.values()].map(({ own }) => this.end(own)));
  }

  private pathsOf({ name, spec, testInfo }: SetUp, { har }: SuiteOptions): ReturnType<typeof pathsFor> {
    const root = rootOf(testInfo);
    if (typeof har === 'string') {
      const own = join(resolve(root, har).replace(/(\.har)?$/i, `.${SET_UP_FOLDER}`), `${name}.har`);
      return { own, found: [own].find(existsSync) };
    }
    return pathsFor(join(spec ? specFolder(root, spec) : join(root, 'har'), SET_UP_FOLDER, `${name}.har`), testInfo);
  }

  /** Older recordings hold nothing of such clients, which therefore stay live. */
  private predates({ path, mode }: Place, setUp: SetUp, suite: SuiteOptions): boolean {
    const { found, borrowed } = this.pathsOf(setUp, suite);
    if (!isOffline(mode) || found || borrowed || (oldNotes(path)?.version ?? 0) >= RECORDING_VERSION) return false;
    const description = `What ${setUp.title} opens goes live, as ${relative('.', path)} is older than the recording of set-ups. Run the suite with PW_NET_MODE=record.`;
    setUp.testInfo.annotations.push({ type: 'warning', description });
    if (!this.warned.has(setUp.name)) process.stderr.write(`Warning: ${description}\n`);
    this.warned.add(setUp.name);
    return true;
  }

  /** What a hook's page goes on to load is recorded with the hook, so that it is there whichever test comes first. */
  private async letPagesLoad(): Promise<void> {
    const { calls = [] } = this.lastSetUp?.traffic ?? {};
    const until = performance.now() + WRITE_GRACE_MS;
    for (let seen = 0; seen < calls.length && performance.now() < until; await sleep(QUIET_MS)) seen = calls.length;
  }

  /** A page's request may come just before its set-up ends in one run, and just after in the next. */
  private async recordedOwnerOf(requested: MatchedRequest, destination: Destination): Promise<Destination> {
    const own = destination.replay?.entriesFor(requested);
    if (!own || own.unserved) return destination;
    if (destination.replay !== this.lastSetUp?.replay)
      return this.lastSetUp?.replay?.entriesFor(requested).unserved ? this.lastSetUp : destination;
    if (own.all) return destination;
    if (!this.running) await within(WRITE_GRACE_MS, once(this.tests, 'start'));
    return this.running?.replay?.entriesFor(requested).unserved ? this.running : destination;
  }

  private async destinationOf(opener: SetUp, opened: SuiteOptions, isReplayed: boolean): Promise<Destination> {
    const [current, { running }] = [currentSetUp(), this];
    if (!current && running) {
      if (isReplayed && !running.replay) throw replayedSetUpError(`what ${opener.title} opened`, running.testInfo);
      return running;
    }
    const [setUp, suite] = current && this.suite?.har ? [current, this.suite] : [opener, opened];
    const key = this.pathsOf(setUp, suite).own;
    const known = this.recordings.get(key);
    // A hook runs again for each group of parallel tests, and its recording then starts afresh.
    const isAgain = known && current?.spec && known.testInfo !== setUp.testInfo;
    const own =
      known && !isAgain
        ? known.own
        : Promise.resolve(known && this.end(known.own)).then(() => this.start(setUp, suite, isReplayed));
    if (own !== known?.own) this.recordings.set(key, { testInfo: setUp.testInfo, own });
    const { recorder, playback } = await own;
    this.lastSetUp = { replay: playback?.replay, traffic: recorder?.recorder.traffic };
    return this.lastSetUp;
  }

  private async start(setUp: SetUp, suite: SuiteOptions, isReplayed: boolean): Promise<OwnRecording> {
    const { testInfo, title } = setUp;
    const { har = true, harOptions: options = {}, baseURL, upstream } = suite;
    const { own, found, borrowed } = this.pathsOf(setUp, suite);
    const { mode, sharedBodies } = placeOf(har || true, options, testInfo);
    const setting = { options, baseURL, testInfo, only: passthroughFor(options, baseURL, upstream) };
    if (!isOffline(mode) && !isReplayed) {
      const place = { path: mode === 'verify' ? (found ?? own) : own, mode, sharedBodies };
      return { place, setting, recorder: startRecorder(place, setting), toldMisses: 0 };
    }
    const path = found ?? borrowed;
    if (!path)
      throw new ReeltakeError(
        'bad-recording',
        `There is no recording of ${title} at ${relative('.', own)}. To make it: ${recordCommand(testInfo)}`,
      );
    return { place: { path, mode }, setting, playback: await startPlayback({ path, mode }, setting), toldMisses: 0 };
  }

  private async end(starting: Promise<OwnRecording>): Promise<void> {
    const own = await starting.catch(throwIfBug);
    if (!own) return;
    const {
      recorder,
      playback,
      place,
      setting: { testInfo },
    } = own;
    if (recorder) await endRecorder(recorder, place, testInfo, !testInfo.errors.length);
    await playback?.replay.close();
    if (playback && place.mode === 'rehearse')
      await endRehearsal(playback.replay.recording, [...playback.loosened], testInfo);
  }
}
