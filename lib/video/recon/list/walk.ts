import type { Route } from '@playwright/test';
import { ignore } from '../../../base/errors';
import { scrollOn } from '../in-page/controls';
import { TIMINGS } from '../timings';
import { type JudgedList, PLAYERS, rankLists } from './choose';
import { isActionUrl, isOnSite, isUnsafe, nameOf, pageKey, type Row } from './rows';
import { type FramedTarget, ListView, type PageTools } from './view';
import { LIST_WORDS as WORDS } from './words';

export const LIST_LIMITS = { items: 1000, pages: 100 } as const;
const MAX_SECTIONS = 200;
/** Screens to scroll past the last new row. */
const MAX_IDLE_SCROLLS = 80;
/** How long a page with no list and no player is given to draw one, if it is doing nothing that we can see. */
const EMPTY_PAGE_MS = 2500;

/** Gets a page to show all of its list: opens its sections, presses "load more", scrolls and turns its pages. */
export class ListWalk {
  readonly view: ListView;
  readonly warnings: string[] = [];
  /** Where the page was when it had loaded. */
  pageUrl = '';
  heading = '';
  hasPlayer = false;
  /** Whether a press may take the page elsewhere on its site. */
  mayLeave = false;
  /** How often a press tried to and was stopped. */
  stoppedLeaves = 0;
  private readonly tools: PageTools;
  private readonly pressed = new Set<string>();
  private counts = { sections: 0, pages: 0, pageNumber: 0 };

  constructor(tools: PageTools) {
    this.tools = tools;
    this.view = new ListView(tools);
  }

  get ranking(): JudgedList[] {
    return rankLists(this.view.lists, this);
  }

  private get rows(): Row[] {
    const players = this.view.lists.get(PLAYERS) ?? [];
    return this.ranking.find(({ isEligible }) => isEligible)?.rows ?? (players.length > 1 ? players : []);
  }

  /** While `work` runs, no press can log out, buy, delete or leave the site. */
  async guarded<Result>(work: () => Promise<Result>): Promise<Result> {
    const { page } = this.tools.frames;
    const guard = async (route: Route): Promise<void> => {
      const request = route.request();
      const url = request.url();
      const isAction =
        request.method() === 'DELETE' || (/^(document|xhr|fetch)$/.test(request.resourceType()) && isActionUrl(url));
      const isTop = request.isNavigationRequest() && request.frame() === page.mainFrame();
      const isSafe = !isAction && (!isTop || (request.method() === 'GET' && isOnSite(url, this.pageUrl)));
      if (isTop && isSafe && !this.mayLeave) this.stoppedLeaves++;
      await (isSafe && (!isTop || this.mayLeave) ? route.fallback() : route.abort('aborted')).catch(
        ignore('guarding a navigation'),
      );
    };
    await page.route('**/*', guard);
    return work().finally(() => page.unroute('**/*', guard).catch(ignore('removing the navigation guard')));
  }

  /** Waits for the page to draw itself. `isFound` ends the wait sooner, unless a timer is still to load a video. */
  async load(isFound?: () => boolean): Promise<void> {
    const { view } = this;
    const { frames, nudger, clock, waitMs } = this.tools;
    const startedAt = clock.now();
    const note = (): void => {
      Object.assign(this, { pageUrl: frames.site(), heading: view.facts.heading, hasPlayer: view.slots.length > 0 });
    };
    const isDue = (withinMs: number, mustLoad = false): boolean =>
      view.facts.timers.some(
        ({ leftMs, repeats, changesSource }) =>
          !repeats && leftMs > 0 && clock.now() + leftMs < startedAt + withinMs && (changesSource || !mustLoad),
      );
    const mayChange = (): boolean => {
      note();
      const isEmpty = !this.hasPlayer && !this.rows.length;
      return isDue(isEmpty ? waitMs : waitMs / 3) || (isEmpty && clock.now() - startedAt < EMPTY_PAGE_MS);
    };
    const wait = (): Promise<boolean> =>
      view.settle(0, { isDone: () => Boolean(isFound?.()) && !isDue(waitMs, true), mayChange });
    await wait();
    if (await nudger.press({ minArea: 0, desperate: false }, ['consent'])) await wait();
    note();
  }

  /** Goes on until `isFound` holds, the list has ended or a limit is reached. */
  async run(isFound: () => boolean = () => false): Promise<void> {
    while (!isFound()) {
      if (this.rows.length > LIST_LIMITS.items) return;
      const hasMoved =
        (await this.openSection()) || (await this.turn(this.moreButton())) || (await this.scroll(isFound));
      if (!hasMoved && !isFound() && !(await this.turn(this.nextPage()))) return;
    }
  }

  private get controls(): FramedTarget[] {
    const isOurs = ({ href }: FramedTarget): boolean => !href || isOnSite(href, this.pageUrl);
    return this.view.targets.filter(
      (one) => one.place !== 'chrome' && one.isShown && !one.isDisabled && isOurs(one) && !isUnsafe(one),
    );
  }

  /** Returns whether it brought new rows. A step that failed may have left some out, which is said. */
  private async grows(what: string, action: () => Promise<unknown>): Promise<boolean> {
    const { view } = this;
    const [rows, failures, signature] = [view.rowCount, this.tools.requests.failures, view.signature];
    const hasGrown = (): boolean => view.rowCount > rows;
    const isInTime = await view.act(
      action,
      () => hasGrown() || (what.startsWith('section') && view.signature !== signature),
    );
    this.tools.log(`list: ${what} brought ${view.rowCount - rows} new rows`);
    if (!hasGrown() && this.rows.length && (!isInTime || this.tools.requests.failures > failures))
      this.warnCutShort(`${what} did not load`);
    return hasGrown();
  }

  private warnCutShort(reason: string): void {
    this.warnings.push(`The list may have more videos: ${reason}.`);
  }

  /** An accordion, or a season's tab, may draw its rows only once it is opened. */
  private async openSection(): Promise<boolean> {
    const keyOf = (target: FramedTarget): string =>
      `${target.path} ${/^.*?\d+|.*/.exec(nameOf(target).replace(/[^\p{L}\d]/gu, ''))}`;
    const isSection = (target: FramedTarget): boolean =>
      (WORDS.section.test(nameOf(target)) && !/episode|e\d/i.test(nameOf(target))) ||
      (target.isCollapsed && (!this.hasPlayer || this.rows.length > 0 || target.place !== 'nav'));
    const next = this.controls.find(
      (one) => !one.href && isSection(one) && !WORDS.sideAction.test(nameOf(one)) && !this.pressed.has(keyOf(one)),
    );
    if (!next) return false;
    if (this.counts.sections++ === MAX_SECTIONS) this.warnCutShort(`only ${MAX_SECTIONS} of its sections were opened`);
    if (this.counts.sections > MAX_SECTIONS) return false;
    this.pressed.add(keyOf(next));
    await this.grows(`section "${nameOf(next)}"`, () => this.view.press(next));
    return true;
  }

  /** Paging controls that are not themselves items, nor one in each row, nor another list's. */
  private get pagers(): FramedTarget[] {
    const { rows } = this;
    const items = new Set(rows.flatMap(({ key, frame, id }) => [key, `${frame} ${id}`]));
    const here = new URL(this.tools.frames.site());
    const isPage = ({ pathname, search }: URL): boolean =>
      pathname === here.pathname || /(page|p|seite|offset|cursor)[-=/]?\w*\d|\/(all|\d+)\/?$/i.test(pathname + search);
    const isPager = (one: FramedTarget): boolean =>
      (one.href
        ? !items.has(pageKey(one.href)) && (isPage(new URL(one.href)) || !this.hasPlayer)
        : !items.has(`${one.frame} ${one.id}`)) &&
      !WORDS.relatedClass.test(one.words.around) &&
      !this.pressed.has(`${one.path} ${nameOf(one)}`);
    return rows.length ? this.controls.filter(isPager) : [];
  }

  private moreButton(): FramedTarget | undefined {
    const all = this.pagers.filter(
      (one) => !one.href && (WORDS.more.test(nameOf(one)) || WORDS.moreClass.test(one.words.own)),
    );
    return all.find((one) => !one.isListItem || all.length < 3);
  }

  private nextPage(): FramedTarget | undefined {
    const { pagers, counts } = this;
    const numbers = pagers.filter((one) => /^\d{1,4}$/.test(nameOf(one)));
    const isMarked = ({ words }: FramedTarget): boolean => WORDS.pagerClass.test(words.own + words.around);
    const numbered = (page: number): FramedTarget | undefined =>
      numbers.find(
        (one) =>
          nameOf(one) === String(page) &&
          (isMarked(one) ||
            !one.isListItem ||
            numbers.some((other) => other.path === one.path && /^[12]$/.test(nameOf(other))) ||
            page > 2),
      );
    const first = counts.pageNumber ? undefined : numbered(1);
    counts.pageNumber++;
    if (first && !first.isMarkedOpen && (!first.href || pageKey(first.href) !== pageKey(this.pageUrl))) return first;
    if (counts.pageNumber === 1) counts.pageNumber++;
    const saysNext = (one: FramedTarget): boolean =>
      [nameOf(one), one.label].some((name) => WORDS.next.test(name) || WORDS.more.test(name)) ||
      /(^|[ -])next\b/.test(one.words.own);
    // Beside a single player, a bare "Next" goes to the next lesson, and may mark this one as done.
    const turnsPage = (one: FramedTarget): boolean =>
      this.view.slots.length !== 1 || isMarked(one) || /page/i.test(nameOf(one) + (one.href ?? ''));
    return numbered(counts.pageNumber) ?? pagers.findLast((one) => saysNext(one) && turnsPage(one));
  }

  /** Returns whether there may be more to do. */
  private async turn(control: FramedTarget | undefined): Promise<boolean> {
    if (!control) return false;
    if (this.counts.pages++ === LIST_LIMITS.pages)
      this.warnCutShort(`reeltake reads at most ${LIST_LIMITS.pages} further pages of a list`);
    if (this.counts.pages > LIST_LIMITS.pages) return false;
    const name = nameOf(control);
    const before = this.rows.length;
    this.mayLeave = true;
    await this.grows(`"${name}"`, () => this.view.press(control));
    this.mayLeave = false;
    // A numbered page may be the one that was read first.
    if (this.rows.length === before) this.pressed.add(`${control.path} ${name}`);
    return true;
  }

  /** Scrolls to the end, a screen at a time: some lists keep only the rows that are in view. Returns whether rows came. */
  private async scroll(isFound: () => boolean): Promise<boolean> {
    const { frames, clock, signal } = this.tools;
    const { view } = this;
    const step = async (): Promise<boolean> =>
      (await Promise.all(frames.all().map((frame) => frames.with(frame, (dom) => dom.evaluate(scrollOn))))).includes(
        true,
      );
    if (!view.facts.hasScript) return false;
    const before = this.rows.length;
    let hasMoved = false;
    await this.grows('scrolling', async () => {
      for (let idle = 0; idle < MAX_IDLE_SCROLLS && !isFound() && this.rows.length <= LIST_LIMITS.items; idle++) {
        const count = this.rows.length;
        if (!(await step())) break;
        hasMoved = true;
        await clock.sleep(TIMINGS.pollMs, signal);
        await view.look();
        if (this.rows.length > count) idle = 0;
      }
    });
    return hasMoved && this.rows.length > before;
  }
}
