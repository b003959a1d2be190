import type { BrowserContext, Page } from '@playwright/test';
import { untilAborted } from '../../base/abort';
import { type Clock, systemClock } from '../../base/clock';
import { ContextJar } from '../browser/login/context-jar';
import type { Cookie } from '../http/cookies/cookie';
import { withInline } from '../http/inline';
import { Reader } from '../http/reader';
import type { RetryPolicy } from '../http/retry';
import type { LaneName } from '../http/types';
import { type LaneAccess, Lanes, type StageName } from '../lanes/lanes';
import { LIVE_TRANSPORT, type SessionPlugin, type Transport } from './plugin';

export interface SessionSetup extends LaneAccess {
  /** Called only when a browser is needed, and again if it has crashed. */
  getContext(): Promise<BrowserContext>;
  /** Starts the browser in case it is needed. */
  warmBrowser?(): void;
  /** A test's own page. */
  page?: Page;
  cookies?: Cookie[];
  signal: AbortSignal;
  plugin?: SessionPlugin;
  clock?: Clock;
  /** Told each change of phase and each decision, with its reason. */
  onDebug?(line: string): void;
}

export interface ReadSettings extends Pick<RetryPolicy, 'retries' | 'retryDelayMs' | 'stallMs'> {
  lane?: LaneName | 'auto' | 'player';
}

/** One visitor: a browser context and the two lanes, sharing cookies and a route. */
export class Session {
  readonly setup: SessionSetup;
  readonly signal: AbortSignal;
  readonly transport: Transport;
  readonly clock: Clock;
  /** No file gets its name until this resolves. */
  readonly gate: Promise<void>;
  readonly jar: ContextJar;
  readonly lanes: Lanes;

  /** With `parent`, it is the same visitor as that one, with connections of its own. */
  constructor(setup: SessionSetup, parent?: Session) {
    const { plugin = {}, clock = systemClock } = setup;
    this.setup = setup;
    this.signal = setup.signal;
    this.clock = clock;
    this.transport = { ...LIVE_TRANSPORT, date: () => clock.date(), ...plugin.transport };
    this.gate = plugin.gate ?? Promise.resolve();
    this.jar = parent?.jar ?? new ContextJar(setup.cookies, setup.page?.context());
    this.lanes = new Lanes(
      setup,
      this.jar,
      () => this.context(),
      this.transport,
      (line) => this.log('lanes', line),
      parent?.lanes,
    );
  }

  async context(): Promise<BrowserContext> {
    const context = await untilAborted(this.setup.getContext(), this.signal);
    await this.jar.attach(context);
    return context;
  }

  reader(stage: StageName, transfer: ReadSettings, signal: AbortSignal = this.signal): Reader {
    const { transport, clock, setup } = this;
    const { retries, stallMs, lane } = transfer;
    const hasFixedResponses = Boolean(transport.fetch);
    const retryDelayMs = hasFixedResponses ? 0 : transfer.retryDelayMs;
    const policy = { retries, retryDelayMs, stallMs, hasFixedResponses, clock };
    return new Reader(
      withInline(this.lanes.fetchFor(stage, lane === 'player' ? 'auto' : lane)),
      policy,
      signal,
      setup.plugin?.fetches,
    );
  }

  log(stage: StageName | 'lanes', message: string): void {
    this.setup.onDebug?.(`${stage}: ${message}`);
  }
}
