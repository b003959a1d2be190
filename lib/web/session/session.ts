import type { BrowserContext, Page } from '@playwright/test';
import { untilAborted } from '../../base/abort';
import { type Clock, systemClock, within } from '../../base/clock';
import type { TransferSettings } from '../../video/settings';
import { ContextJar } from '../browser/login/context-jar';
import type { Cookie } from '../http/cookies/cookie';
import { type FetchObserver, Reader } from '../http/reader';
import { type LaneAccess, Lanes, type StageName } from '../lanes/lanes';
import { SessionEvents } from './events';
import { LIVE_TRANSPORT, type SessionPlugin, type Transport } from './plugin';

export interface SessionSetup extends LaneAccess {
  /** Called only when a browser is needed, and again if it has crashed. */
  getContext(): Promise<BrowserContext>;
  /** Starts the browser in case it is needed. */
  warmBrowser?(): void;
  /** A test's own page. Without one, each survey opens its own. */
  page?: Page;
  cookies?: Cookie[];
  signal: AbortSignal;
  plugin?: SessionPlugin;
  clock?: Clock;
}

/** One visitor: a browser context and the two lanes, sharing cookies and a route. */
export class Session {
  readonly setup: SessionSetup;
  readonly signal: AbortSignal;
  readonly events = new SessionEvents();
  readonly transport: Transport;
  readonly clock: Clock;
  /** No file gets its name until this resolves. */
  readonly gate: Promise<void>;
  readonly jar: ContextJar;
  readonly lanes: Lanes;
  /** The page of the latest survey, if it needed one. */
  page?: Page;

  constructor(setup: SessionSetup) {
    const { plugin = {}, clock = systemClock } = setup;
    this.setup = setup;
    this.signal = setup.signal;
    this.clock = clock;
    this.transport = { ...LIVE_TRANSPORT, date: () => clock.date(), ...plugin.transport };
    this.gate = plugin.gate ?? Promise.resolve();
    this.jar = new ContextJar(setup.cookies, setup.page?.context());
    this.lanes = new Lanes(
      setup,
      this.jar,
      () => this.context(),
      this.transport,
      (line) => this.log('lanes', line),
    );
    plugin.listen?.(this.events);
  }

  async context(): Promise<BrowserContext> {
    const context = await untilAborted(this.setup.getContext(), this.signal);
    await this.jar.attach(context);
    return context;
  }

  reader(stage: StageName, transfer: TransferSettings, signal: AbortSignal = this.signal): Reader {
    const { events, transport, clock } = this;
    const { retries, stallMs, lane } = transfer;
    const hasFixedResponses = Boolean(transport.fetch);
    const retryDelayMs = hasFixedResponses ? 0 : transfer.retryDelayMs;
    const observer: FetchObserver = {
      document: (...args) => events.emit('document', ...args),
      slice: (...args) => events.emit('slice', ...args),
      failure: (...args) => events.emit('failure', ...args),
    };
    const policy = { retries, retryDelayMs, stallMs, hasFixedResponses, clock };
    return new Reader(this.lanes.fetchFor(stage, lane === 'player' ? 'auto' : lane), policy, signal, observer);
  }

  log(stage: StageName | 'lanes', message: string): void {
    this.events.emit('log', `${stage}: ${message}`);
  }

  /** Stops the players of the surveyed page and its popups. */
  async pause(): Promise<void> {
    if (!this.page) return;
    // Loaded here, so that the download of a plain file starts without it.
    const { pausePlayers }: typeof import('../../video/recon/inspect') = require('../../video/recon/inspect');
    await Promise.all((await this.pageAndPopups()).map(pausePlayers));
  }

  /** Closes the surveyed page and its popups. A test's own page is only emptied. */
  async leavePage(): Promise<void> {
    const leave = (page: Page): Promise<unknown> =>
      page === this.setup.page ? page.goto('about:blank') : page.close();
    await within(5000, Promise.allSettled((await this.pageAndPopups()).map(leave)));
    this.page = undefined;
  }

  private async pageAndPopups(): Promise<Page[]> {
    const pages = this.page?.context().pages() ?? [];
    const openers = await Promise.all(pages.map((page) => within(500, page.opener())));
    return pages.filter((page, index) => [page, openers[index]].includes(this.page));
  }
}
