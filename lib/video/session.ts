import type { Page, Response } from '@playwright/test';
import { within } from '../base/clock';
import { Session, type SessionSetup } from '../web/session/session';
import { openSession, type VisitOptions } from '../web/session/visit';
import type { DownloadPlugin } from './plugin';
import type { ReconSettings } from './settings';
import type { Survey } from './survey/types';

/** A new tab costs a new process, and so does a navigation that the page does not start itself. */
async function emptied(page: Page): Promise<true> {
  await Promise.all([
    page.waitForURL('about:blank', { waitUntil: 'commit' }),
    page.evaluate("sessionStorage.clear(); location.replace('about:blank')"),
  ]);
  await page.unrouteAll({ behavior: 'ignoreErrors' });
  return true;
}

/** A visitor who surveys pages and saves their videos. */
export class VideoSession extends Session {
  readonly plugin: DownloadPlugin;
  /** What each survey was made with, so that its page is opened again in the same way. */
  readonly surveyedWith = new WeakMap<Survey, ReconSettings>();
  /** The page of the latest survey, if it needed one. */
  page?: Page;
  /** How many connections the download that follows the next survey may open. */
  connections = 1;

  /** Told when recon is about to wait for a server, which leaves time for other work. */
  onWait?: () => void;
  /** Told when a server answers 429. */
  onRefusal?: () => void;
  private spare?: Page;
  private starved: Promise<(() => void)[]> = Promise.resolve([]);

  constructor(setup: SessionSetup, plugin: DownloadPlugin = {}, parent?: VideoSession) {
    super({ ...setup, plugin }, parent);
    this.plugin = plugin;
    this.lanes.onRefusal = () => this.onRefusal?.();
  }

  /** A recording, a replay and a test's own page must show what the page does when it is left alone. */
  get isWatched(): boolean {
    return Boolean(this.setup.page || this.plugin.media || this.transport.fetch);
  }

  /** The same visitor on another page. The caller closes its lanes. */
  fork(): VideoSession {
    return new VideoSession(this.setup, this.plugin, this);
  }

  /** Stops the players of the surveyed page and its popups. Unless they are needed, they also get no more media. */
  async pause(areNeeded: boolean): Promise<void> {
    if (!this.page) return;
    // Loaded here, so that the download of a plain file starts without it.
    const {
      pausePlayers,
      starvePlayers,
    }: typeof import('./recon/page/stop-players') = require('./recon/page/stop-players');
    const pages = this.pageAndPopups();
    const paused = pages.then((all) => Promise.all(all.map(pausePlayers)));
    if (!areNeeded && !this.isWatched)
      this.starved = Promise.all([pages, this.feedPlayers()]).then(([all]) => Promise.all(all.map(starvePlayers)));
    await Promise.all([paused, this.starved]);
  }

  /** Lets the players have media again, for a capture. */
  async feedPlayers(): Promise<void> {
    for (const release of await this.starved) release();
  }

  /** Gives the page for the next survey. */
  async openPage(): Promise<Page> {
    const spare = this.spare?.isClosed() ? undefined : this.spare;
    this.spare = undefined;
    this.page = this.setup.page ?? spare ?? (await (await this.context()).newPage()).on('response', this.noteResponse);
    return this.page;
  }

  /** Closes the surveyed page and its popups. A test's own page is only emptied, and so is one that `isReused`. */
  async leavePage({ isReused = false } = {}): Promise<void> {
    const own = this.page;
    const leave = async (page: Page): Promise<unknown> => {
      if (page === this.setup.page) return page.goto('about:blank');
      if (page !== own || !isReused || this.isWatched || !(await within(2000, emptied(page)))) return page.close();
      this.spare = page;
      return undefined;
    };
    await within(5000, Promise.allSettled((await this.pageAndPopups()).map(leave)));
    this.page = undefined;
  }

  private readonly noteResponse = (response: Response): void => {
    if (response.status() === 429) this.onRefusal?.();
    if (!this.setup.proxy) this.lanes.noteTiming(response.url(), response.request().timing());
  };

  private async pageAndPopups(): Promise<Page[]> {
    const pages = this.page?.context().pages() ?? [];
    const openers = await Promise.all(pages.map((page) => within(500, page.opener())));
    return pages.filter((page, index) => [page, openers[index]].includes(this.page));
  }
}

export const withVideoSession = <T>(
  typed: string,
  options: VisitOptions,
  plugin: DownloadPlugin,
  use: (session: VideoSession, url: string) => Promise<T>,
): Promise<T> => openSession((setup) => new VideoSession(setup, plugin), typed, options, plugin, use);
