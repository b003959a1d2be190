import type { BrowserContext, Frame, JSHandle, Page } from '@playwright/test';
import { within } from '../../../base/clock';
import { throwIfBug } from '../../../base/errors';
import { createDom, type Dom } from '../in-page/dom';
import { VOCABULARY } from '../vocabulary';

const MAX_FRAMES = 40;
/** A frame that is busy or still loading must not hold up the others. */
const RESPONSE_MS = 1500;

/** A page with its frames and popups, and the means to ask things of each. */
export class PageFrames implements WatchedPages {
  readonly page: Page;
  readonly context: BrowserContext;
  readonly popups: Page[] = [];
  userAgent = '';
  private readonly frameIds = new Map<Frame, number>();
  private readonly doms = new Map<Frame, Promise<JSHandle<Dom>>>();
  private readonly overdue = new Set<Frame>();

  constructor(page: Page) {
    this.page = page;
    this.context = page.context();
  }

  site(): string {
    return this.page.url();
  }

  owns(page: Page): boolean {
    return page === this.page || this.popups.includes(page);
  }

  all(): Frame[] {
    const all = [this.page, ...this.popups].flatMap((page) => (page.isClosed() ? [] : page.frames()));
    return all.filter((frame) => frame.url() && !frame.url().startsWith('chrome-error')).slice(0, MAX_FRAMES);
  }

  frameId(frame: Frame): number {
    if (!this.frameIds.has(frame)) this.frameIds.set(frame, this.frameIds.size);
    return this.frameIds.get(frame) ?? 0;
  }

  frameWithId(id: number | undefined): Frame | undefined {
    return id === undefined ? undefined : [...this.frameIds.keys()][id];
  }

  /** Runs something with a frame's `Dom`. Undefined if the frame has gone, navigated or does not answer. */
  async with<Result>(
    frame: Frame,
    use: (dom: JSHandle<Dom>) => Promise<Result>,
    withinMs: number = RESPONSE_MS,
  ): Promise<Result | undefined> {
    if (this.overdue.has(frame)) return undefined;
    const dom = this.doms.get(frame) ?? frame.evaluateHandle(createDom, VOCABULARY);
    this.doms.set(frame, dom);
    let isSettled = false;
    const work = dom
      .then(use)
      .catch((error) => {
        this.doms.delete(frame);
        return throwIfBug(error);
      })
      .finally(() => {
        isSettled = true;
        this.overdue.delete(frame);
      });
    const result = await within(withinMs, work);
    if (!isSettled && frame !== this.page.mainFrame()) this.overdue.add(frame);
    return result;
  }

  async closePopups(keep?: Page): Promise<void> {
    await Promise.allSettled(this.popups.filter((popup) => popup !== keep).map((popup) => popup.close()));
  }
}

/** What the watcher needs of the pages that it watches. */
export interface WatchedPages {
  context: BrowserContext;
  site(): string;
  owns(page: Page): boolean;
  frameId(frame: Frame): number;
}
