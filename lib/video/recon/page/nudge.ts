import type { ElementHandle, Frame, JSHandle, Page, Route } from '@playwright/test';
import { within } from '../../../base/clock';
import { ignore } from '../../../base/errors';
import type { PlayerStart } from '../../survey/types';
import {
  type Control,
  type ControlSearch,
  findControl,
  scrollOn,
  scrollToSlot,
  windForward,
} from '../in-page/controls';
import { createEntryFinder } from '../in-page/entries';
import { findGates } from '../in-page/gate';
import type { Appearance } from '../ranking/evidence';
import type { DomObserver } from './dom-observer';
import { isInGate, locate } from './gates';
import type { PageFrames } from './page-frames';

const CLICK_MS = 600;
const MAX_PRESSES = 12;
const MAX_SCROLLS = 60;
const MAX_SLOTS = 3;
/** A pop-under may swallow a click, or two. */
const MAX_REPEATS = 2;

interface Found extends Omit<Control, 'element'> {
  frame: Frame;
  handle: JSHandle<Control | undefined>;
}

/** Does what a person would to get a video playing, one step at a time. */
export class Nudger {
  hasPassedWall = false;
  /** Off for an item of a playlist, where any entry that is not open is another item. */
  opensEntries = true;
  readonly frames: PageFrames;
  private readonly observer: DomObserver;
  private readonly isViewer: boolean;
  private start: PlayerStart = 'autoplay';
  private startWithoutPress: PlayerStart = 'autoplay';
  private readonly tried = new Map<Frame, number[]>();
  private readonly slots: number[] = [];
  private lastClick?: { frame: Frame; id: number; popups: number };
  private counts = { presses: 0, scrolls: 0, repeats: 0 };
  private hasForgotten = false;
  private guard?: (route: Route) => Promise<void>;

  constructor(frames: PageFrames, observer: DomObserver, isViewer = false) {
    this.isViewer = isViewer;
    this.frames = frames;
    this.observer = observer;
    frames.page.on('framenavigated', (frame) => this.tried.delete(frame));
  }

  /** On a slow line, a press may come before an autoplay that needed none. */
  startOf(appearance: Appearance | undefined): PlayerStart {
    if (appearance?.wasDue || (appearance?.autoplays && this.start === 'script')) return this.startWithoutPress;
    return appearance?.hasPlayed ? this.start : 'none';
  }

  async pressSelector(selector: string): Promise<boolean> {
    const found = await locate(this.frames, selector);
    if (!found) return false;
    const { frame, element } = found;
    // A gate's button starts no player, and may lead through the server and back to the page.
    if (!(await isInGate(this.frames, frame, element))) await this.beforePlay('click');
    await this.click(element);
    return true;
  }

  /** Presses the most promising control, and says what sort it was. */
  async press(
    search: Omit<ControlSearch, 'tried'>,
    only?: Control['action'][],
  ): Promise<Control['action'] | undefined> {
    if (this.counts.presses >= MAX_PRESSES || (search.opensEntry && !this.opensEntries)) return undefined;
    this.forgiveSwallowedClick();
    const found = await Promise.all(this.frames.all().map((frame) => this.search(frame, search)));
    const [best] = found
      .flatMap((one) => (one && (!only || only.includes(one.action)) ? one : []))
      .sort((a, b) => b.score - a.score);
    if (!best) return undefined;
    const { frame, id, action, handle } = best;
    this.counts.presses++;
    this.hasPassedWall ||= action === 'consent';
    this.tried.set(frame, [...(this.tried.get(frame) ?? []), id]);
    if (action === 'click' || action === 'play')
      await this.beforePlay(action === 'click' || this.isViewer ? 'click' : 'script');
    if (action === 'click') this.lastClick = { frame, id, popups: this.frames.popups.length };
    const element = (await within(CLICK_MS, handle.getProperty('element')))?.asElement();
    if (element && action !== 'play') await this.click(element);
    else if (element && this.isViewer)
      await this.playAsViewer(element as ElementHandle<HTMLMediaElement>, frame.page()).catch(
        ignore('clicking a player'),
      );
    else if (element)
      await within(
        CLICK_MS,
        element.evaluate((video) => void (video as HTMLMediaElement).play().catch(() => {})),
      );
    return action;
  }

  /** Lets each control be pressed a second time. Returns false if that was done before. */
  forgetPresses(): boolean {
    if (this.hasForgotten) return false;
    this.hasForgotten = true;
    this.tried.clear();
    return true;
  }

  async scroll(): Promise<boolean> {
    if (this.counts.scrolls >= MAX_SCROLLS) return false;
    const moved = await this.frames.with(this.frames.page.mainFrame(), (dom) => dom.evaluate(scrollOn));
    if (!moved) return false;
    this.counts.scrolls++;
    if (this.start === 'autoplay') this.start = this.startWithoutPress = 'scroll';
    return true;
  }

  async visitSlot(): Promise<boolean> {
    if (this.slots.length >= MAX_SLOTS) return false;
    const id = await this.frames.with(this.frames.page.mainFrame(), (dom) => dom.evaluate(scrollToSlot, this.slots));
    if (id !== undefined) this.slots.push(id);
    return id !== undefined;
  }

  async wind(appearance: Appearance): Promise<void> {
    const frame = this.frames.frameWithId(appearance.frame);
    await this.stayOnPage();
    appearance.ranOut = true;
    if (frame) await this.frames.with(frame, (dom) => dom.evaluate(windForward, appearance.id));
  }

  async close(): Promise<void> {
    if (this.guard) await this.frames.page.unroute('**/*', this.guard).catch(ignore('removing the navigation guard'));
  }

  /** A real click first. Where something covers the control, a viewer's lands on the cover, and recon's on the control. */
  private async click(element: Pick<ElementHandle, 'click' | 'dispatchEvent'>): Promise<void> {
    const real = (force: boolean): Promise<void> => element.click({ timeout: CLICK_MS, noWaitAfter: true, force });
    await real(false).catch(() =>
      this.isViewer ? real(true).catch(ignore('clicking a control')) : within(CLICK_MS, element.dispatchEvent('click')),
    );
  }

  /** The browser's own controls: a click on the picture or on a sound's button, and the space bar if that only gave it the focus. */
  private async playAsViewer(player: ElementHandle<HTMLMediaElement>, page: Page): Promise<void> {
    const isSound = await player.evaluate((one) => one instanceof HTMLAudioElement);
    const position = isSound ? { x: 26, y: ((await player.boundingBox())?.height ?? 0) / 2 } : undefined;
    await player.click({ timeout: 5 * CLICK_MS, noWaitAfter: true, force: true, position });
    // The browser waits to see whether it was a double click.
    const isOnlyFocused = await player.evaluate(async (one) => {
      for (let tries = 0; tries < 12 && one.paused; tries++) await new Promise((resolve) => setTimeout(resolve, 50));
      return one.paused && one.controls && one.matches(':focus');
    });
    if (isOnlyFocused) await page.keyboard.press('Space');
  }

  private async search(frame: Frame, search: Omit<ControlSearch, 'tried'>): Promise<Found | undefined> {
    const found = await this.frames.with(frame, async (dom) => {
      const wanted = { ...search, tried: this.tried.get(frame) ?? [] };
      // Gates and lists take time to find, and most searches have no control to hold against them.
      if (!(await dom.evaluate(findControl, wanted))) return undefined;
      const [gates, entryOf] = await Promise.all([
        dom.evaluateHandle(findGates),
        dom.evaluateHandle(createEntryFinder),
      ]);
      const handle = await dom.evaluateHandle(findControl, { ...wanted, gates, entryOf });
      const control = await handle.evaluate((one) => one && { id: one.id, action: one.action, score: one.score });
      return control && { ...control, frame, handle };
    });
    const embeddings = found ? await this.observer.embeddings(frame) : [];
    const isUnwanted = embeddings.some(
      ({ isAd, isOther, isShown, isAside, isFloating }) =>
        isAd || isOther || !isShown || (isAside && !search.desperate) || (isFloating && search.minArea > 0),
    );
    const isApart = frame.page() !== this.frames.page || embeddings.some(({ isFloating }) => isFloating);
    return isUnwanted ? undefined : found && { ...found, score: found.score - (isApart ? 500 : 0) };
  }

  private forgiveSwallowedClick(): void {
    const { lastClick, counts } = this;
    // If two clicks opened the same page with a player in it, the popup is the player and not a pop-under.
    const addresses = this.frames.popups.map((popup) => popup.url());
    if (
      new Set(addresses).size < addresses.length &&
      this.observer.appearances.some((one) => one.inPopup && one.hasControls)
    )
      return;
    if (!lastClick || lastClick.popups === this.frames.popups.length || counts.repeats++ >= MAX_REPEATS) return;
    this.tried.set(lastClick.frame, this.tried.get(lastClick.frame)?.filter((id) => id !== lastClick.id) ?? []);
    this.lastClick = undefined;
  }

  private async beforePlay(start: PlayerStart): Promise<void> {
    if (!this.observer.hasPressedPlay) this.start = start;
    this.observer.hasPressedPlay = true;
    this.observer.playPresses++;
    await this.stayOnPage();
  }

  /** Whatever we press, and whatever follows a video's end, the page itself must not be left. */
  private async stayOnPage(): Promise<void> {
    const { page } = this.frames;
    if (this.guard) return;

    this.guard = async (route) => {
      const request = route.request();
      const isTop = request.isNavigationRequest() && request.frame() === page.mainFrame();
      const isReload = request.method() === 'GET' && request.url().replace(/#.*/, '') === page.url().replace(/#.*/, '');
      await (isTop && !isReload ? route.abort('aborted') : route.fallback()).catch(ignore('guarding a navigation'));
    };
    await page.route('**/*', this.guard);
  }
}
