import type { Page } from '@playwright/test';
import { within } from '../base/clock';
import { Session, type SessionSetup } from '../web/session/session';
import { openSession, type VisitOptions } from '../web/session/visit';
import type { DownloadPlugin } from './plugin';
import type { ReconSettings } from './settings';
import type { Survey } from './survey/types';

/** A visitor who surveys pages and saves their videos. */
export class VideoSession extends Session {
  readonly plugin: DownloadPlugin;
  /** What each survey was made with, so that its page is opened again in the same way. */
  readonly surveyedWith = new WeakMap<Survey, ReconSettings>();
  /** The page of the latest survey, if it needed one. */
  page?: Page;
  /** How many connections the download that follows the next survey may open. */
  connections = 1;

  constructor(setup: SessionSetup, plugin: DownloadPlugin = {}) {
    super({ ...setup, plugin });
    this.plugin = plugin;
  }

  /** Stops the players of the surveyed page and its popups. */
  async pause(): Promise<void> {
    if (!this.page) return;
    // Loaded here, so that the download of a plain file starts without it.
    const { pausePlayers }: typeof import('./recon/inspect') = require('./recon/inspect');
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

export const withVideoSession = <T>(
  typed: string,
  options: VisitOptions,
  plugin: DownloadPlugin,
  use: (session: VideoSession, url: string) => Promise<T>,
): Promise<T> => openSession((setup) => new VideoSession(setup, plugin), typed, options, plugin, use);
