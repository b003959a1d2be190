import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { BrowserContext, TestInfo } from '@playwright/test';
import { ReeltakeError } from '../../base/errors';
import { readRecording } from '../../har/format/read';
import type { NetMode } from '../../har/mode';
import { chooseMode, isOffline, isRecording } from '../../har/mode';
import type { Destination } from '../../har/proxy/relay';
import { Relay } from '../../har/proxy/relay';
import type { DownloadRecorder } from '../../video-har/download-recorder';
import type { ClientHooks, ClientOptions } from '../../web/browser/playwright-internals';
import { proxyServerOf } from '../../web/browser/playwright-internals';
import type { Upstream } from '../../web/http/upstream';
import type { LaneAccess } from '../../web/lanes/lanes';
import { passthroughFor } from '../only';
import { assertProxied, engineOf, probeProxies } from '../recording/guards';
import type { HarOptions } from '../recording/options';
import type { Place } from '../recording/place';
import { hasPassed, recordCommand } from '../recording/place';
import type { Setting } from '../recording/record';
import { complete, endRecorder, startRecorder } from '../recording/record';
import type { Playback } from '../recording/replay';
import { endPlayback, startPlayback } from '../recording/replay';
import { currentSetUp } from '../recording/set-up';
import type { NetworkRecorderConfig } from './config';
import { harOptionsOf, harPathOf } from './config';

export interface NetworkRecorderContext {
  mode: NetMode;
  harFilePath: string;
  isActive: boolean;
  config: NetworkRecorderConfig;
}

/** A context's relay, and where that leads now. */
interface Line {
  relay: Relay;
  upstream: Upstream;
  destination?: Destination;
  /** The context takes our certificate. */
  trustsUs: boolean;
}

const askedMode = (): string => process.env.PW_NET_MODE?.trim().toLowerCase() || 'disabled';

/** playwright-utils' `networkRecorder`. A context cannot be given a proxy later, so each gets a relay that `setup` turns. */
export class NetworkRecorder {
  private readonly base: { harOptions: HarOptions; baseURL?: string; access: LaneAccess; testInfo: TestInfo };
  private readonly lines = new Map<string, Line>();
  private readonly contexts = new Map<BrowserContext, () => Promise<unknown>>();
  private state?: NetworkRecorderContext;
  private open?: { place: Place; setting: Setting; recorder?: DownloadRecorder; playback?: Playback };

  constructor(base: NetworkRecorder['base']) {
    this.base = base;
  }

  get hooks(): ClientHooks {
    return {
      runBeforeCreateBrowserContext: (options) => this.giveRelay(options),
      runBeforeCloseBrowserContext: (context) => this.finish(context),
    };
  }

  readonly getContext = (config: NetworkRecorderConfig = this.state?.config ?? {}): NetworkRecorderContext => ({
    mode: this.state?.mode ?? config.forceMode ?? (askedMode() as NetMode),
    harFilePath: harPathOf(config, this.base.testInfo),
    isActive: this.open !== undefined,
    config,
  });

  readonly getStatus = (): string => `${this.getContext().mode}: ${this.getContext().harFilePath}`;
  readonly getStatusMessage = this.getStatus;

  readonly getHarStats = async (): Promise<{
    exists: boolean;
    size: number;
    entriesCount: number;
    modified: Date | null;
    version: string;
  }> => {
    const path = this.getContext().harFilePath;
    const stats = statSync(path, { throwIfNoEntry: false });
    return {
      exists: Boolean(stats),
      size: stats?.size ?? 0,
      entriesCount: stats ? readRecording(path).entries.length : 0,
      modified: stats?.mtime ?? null,
      version: '1.2',
    };
  };

  readonly create = (): never => {
    throw new ReeltakeError(
      'unsupported',
      'networkRecorder.create is not supported. Call networkRecorder.setup for each context.',
    );
  };

  /** All the contexts of a test share one recording, under the options of the first call. */
  readonly setup = async (
    context: BrowserContext,
    config: NetworkRecorderConfig = {},
  ): Promise<NetworkRecorderContext> => {
    const { testInfo, baseURL, harOptions, access } = this.base;
    const [options, path] = [harOptionsOf(config, harOptions), harPathOf(config, testInfo)];
    const asked = options.mode ?? askedMode();
    const fallsBack = asked === 'playback' && config.autoRecordFallback && !existsSync(path);
    const facts = { path, exists: existsSync(path), recordCommand: recordCommand(testInfo) };
    const mode = this.state?.mode ?? chooseMode({ PW_NET_MODE: fallsBack ? 'record' : asked }, facts);
    this.state ??= { ...this.getContext(config), mode };
    if (mode === 'disabled') return this.getContext();
    const line = this.lines.get(proxyServerOf(context) ?? '');
    const listens = isRecording(mode) && engineOf(context) === 'chromium';
    if (!listens && !line)
      throw new ReeltakeError(
        'unsupported',
        'networkRecorder.setup takes only a context that this test opened, with Playwright 1.58 or later and no har option.',
      );
    if (!listens && !line?.trustsUs && baseURL?.startsWith('https'))
      throw new ReeltakeError(
        'unsupported',
        `forceMode cannot start ${mode} over HTTPS once the context is open. Use test.use({ harOptions: { mode: '${mode}' } }).`,
      );
    await assertProxied(context);
    const [place, setting] = [
      { path: resolve(path), mode },
      { options, baseURL, testInfo, only: passthroughFor(options, undefined, line?.upstream ?? {}) },
    ];
    this.open ??= {
      place,
      setting,
      ...(isOffline(mode)
        ? { playback: await startPlayback(place, setting) }
        : { recorder: startRecorder(place, setting) }),
    };
    const { recorder, playback } = this.open;
    await recorder?.recorder.watch(context, baseURL, { isRelayed: !listens });
    if (line && !listens) {
      line.destination = { replay: playback?.replay, traffic: recorder?.recorder.traffic };
      line.relay.dropConnections();
    }
    this.contexts.set(context, async () =>
      recorder ? complete(recorder, context, access, 'direct') : playback?.replay.windDown(),
    );
    return this.getContext();
  };

  /** Writes the recording, or ends the replay. It is called when the test ends in any case. */
  readonly cleanup = async (): Promise<void> => {
    const { open } = this;
    for (const context of this.contexts.keys()) await this.finish(context);
    this.open = undefined;
    if (open?.recorder) await endRecorder(open.recorder, open.place, this.base.testInfo);
    if (open?.playback) await endPlayback(open.playback, open.place, open.setting);
  };

  async close(): Promise<void> {
    await this.cleanup().finally(() => Promise.all([...this.lines.values()].map(({ relay }) => relay.stop())));
  }

  private async finish(context: BrowserContext): Promise<void> {
    const finish = this.contexts.get(context);
    this.contexts.delete(context);
    if (hasPassed(this.base.testInfo)) await finish?.();
  }

  private async giveRelay(options: ClientOptions): Promise<void> {
    if (currentSetUp() || probeProxies.has(options.proxy?.server ?? '')) return;
    const { proxy, ignoreHTTPSErrors, clientCertificates } = options;
    const upstream = { proxy, ignoreHTTPSErrors, clientCertificates };
    const trustsUs = (this.base.harOptions.mode ?? askedMode()) !== 'disabled' || Boolean(ignoreHTTPSErrors);
    const relay = await Relay.start({
      ...upstream,
      seesInto: () => trustsUs || Boolean(line.destination),
      destinationOf: () => line.destination ?? {},
    });
    const line: Line = { relay, upstream, trustsUs };
    this.lines.set(relay.proxy.server, line);
    Object.assign(options, { proxy: relay.proxy, ignoreHTTPSErrors: trustsUs });
  }
}
