import type { BrowserContext, TestInfo } from '@playwright/test';
import { Relay } from '../../har/proxy/relay';
import { SERVER_HEADER } from '../../har/server-calls/headers';
import type { DownloadRecorder } from '../../video-har/download-recorder';
import type { DownloadReplay } from '../../video-har/download-replay';
import type { ClientHooks, ClientOptions } from '../../web/browser/playwright-internals';
import { proxyServerOf } from '../../web/browser/playwright-internals';
import type { LaneAccess } from '../../web/lanes/lanes';
import { assertProxied, engineOf, probeProxies, refuseReplayedLogin, shutOut } from './guards';
import { hasPassed } from './place';
import { complete } from './record';

export interface TestClientOptions {
  recorder?: DownloadRecorder;
  playback?: DownloadReplay;
  browserName: string;
  baseURL?: string;
  appOrigin?: string;
  access: LaneAccess;
  testInfo: TestInfo;
  /** Whether a client that is being opened now belongs to a set-up. */
  isShared(): boolean;
}

/** Brings each context and API client that one test opens under its recorder or its replay. */
export class TestClients {
  /** Those whose last bodies are still to be gathered. */
  readonly open = new Set<BrowserContext>();
  private readonly options: TestClientOptions;
  private readonly relays = new Map<string, Relay>();
  private readonly undo: (() => Promise<void>)[] = [];
  private refusal?: Error;
  /** The proxy of the latest context, for a remote browser, which does not tell a context's own. */
  private lastServer = '';

  constructor(options: TestClientOptions) {
    this.options = options;
  }

  /** Only Chromium's events show all of a request, so other engines are recorded by a proxy. */
  get isRelayed(): boolean {
    return this.options.browserName !== 'chromium';
  }

  get hooks(): ClientHooks {
    const { recorder, baseURL, isShared } = this.options;
    return {
      runBeforeCreateBrowserContext: async (options) => {
        await this.prepare(options, this.isRelayed);
        this.lastServer = options.proxy?.server ?? '';
      },
      runBeforeCreateRequestContext: (options) => this.prepare(options, false),
      runAfterCreateBrowserContext: async (context) => (isShared() ? undefined : this.watch(context)),
      runAfterCreateRequestContext: async (api) => (isShared() ? undefined : recorder?.recorder.watchApi(api, baseURL)),
      runBeforeCloseBrowserContext: (context) => this.finish(context, 'direct'),
    };
  }

  async watch(context: BrowserContext): Promise<void> {
    const { recorder, playback, baseURL } = this.options;
    const server = proxyServerOf(context) ?? this.lastServer;
    if (probeProxies.has(server) || this.open.has(context)) return;
    this.open.add(context.on('close', () => this.open.delete(context)));
    const isChromium = engineOf(context) === 'chromium';
    const isRelayed = this.isRelayed && this.relays.has(server);
    if (playback ? server !== playback.replay.proxy.server : recorder && !isChromium && !isRelayed) {
      const what = playback
        ? 'This context was not opened with the proxy of the replay, as the default context of connectOverCDP is not, so it cannot be replayed.'
        : `A context of ${engineOf(context)} can be recorded only in a project with that browserName, and with Playwright 1.58 or later.`;
      this.open.delete(context);
      this.undo.push(await shutOut(context, what, (error) => (this.refusal ??= error)));
      return;
    }
    if (playback || recorder) await assertProxied(context);
    await recorder?.recorder.watch(context, baseURL, { isRelayed });
  }

  /** A context that is closing, or that `browser.newPage` made, can open no page for the browser lane, and takes `direct`. */
  async finish(context: BrowserContext, lane?: 'direct'): Promise<void> {
    const { recorder, testInfo, access } = this.options;
    if (recorder && this.open.delete(context) && hasPassed(testInfo))
      await complete(recorder, context, access, this.isRelayed ? 'direct' : lane);
  }

  async close(): Promise<void> {
    const { playback, testInfo } = this.options;
    if (this.open.size && hasPassed(testInfo)) await playback?.replay.windDown();
    for (const context of this.open) await this.finish(context, 'direct');
    await Promise.all([...this.undo.map((undo) => undo()), ...[...this.relays.values()].map((relay) => relay.stop())]);
    if (this.refusal && !testInfo.errors.some(({ message }) => message?.includes(this.refusal?.message ?? '')))
      throw this.refusal;
  }

  private async prepare(options: ClientOptions, isRelayed: boolean): Promise<void> {
    const { recorder, playback, appOrigin, testInfo, isShared } = this.options;
    if (isShared() || probeProxies.has(options.proxy?.server ?? '')) return;
    if (playback) return void Object.assign(options, { proxy: playback.replay.proxy, ignoreHTTPSErrors: true });
    if (!recorder) return;
    refuseReplayedLogin(options.storageState, testInfo);
    if (!isRelayed && !appOrigin) return;
    const { proxy, ignoreHTTPSErrors, clientCertificates } = options;
    const { traffic } = recorder.recorder;
    const relay = await Relay.start({
      ...{ proxy, ignoreHTTPSErrors, clientCertificates, appOrigin },
      seesInto: () => isRelayed,
      destinationOf: ({ requestHeaders }) => (isRelayed || requestHeaders[SERVER_HEADER] ? { traffic } : {}),
    });
    this.relays.set(relay.proxy.server, relay);
    Object.assign(options, { proxy: relay.proxy, ignoreHTTPSErrors: isRelayed || ignoreHTTPSErrors });
  }
}
