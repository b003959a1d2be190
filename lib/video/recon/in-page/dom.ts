import type { Vocabulary } from '../vocabulary';
import type { PageHooks } from './hooks';

/** In the coordinates of the element's document. */
export interface Rect {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** What an element's ancestors say about it. */
export interface Setting {
  isAd: boolean;
  /** Among related clips, in a sidebar, or the like. */
  isAside: boolean;
  isBanner: boolean;
  isMain: boolean;
  /** Inside a link to another page. */
  inLink: boolean;
  /** Pinned to the window, with no place of its own in the page. */
  isFloating: boolean;
  /** It belongs to another item of the playlist than the one that this visit is for. */
  isOther?: boolean;
}

export interface Dom {
  hooks: PageHooks;
  /** The boxes of the players that this visit is not for. */
  others: Set<Element>;
  /** Searches shadow roots too, even closed ones. */
  all<Found extends Element = HTMLElement>(selector: string): Found[];
  /** Every `<video>` and `<audio>`, and each `new Audio()` that has played. */
  players(): HTMLMediaElement[];
  /** A player that the page keeps out of sight, and that this visit is for. It counts as shown. */
  woken?: Element;
  ancestors(element: Element): Element[];
  rectOf(element: Element): Rect;
  /** Where a player belongs. One that floats after scrolling keeps the place that it left. */
  homeOf(element: Element): Rect;
  /** It has the size and proportions of a page's main player. */
  isPlayerShaped(element: Element): boolean;
  overlaps(a: Rect, b: Rect): boolean;
  isShown(element: Element): boolean;
  /** Its accessible name, near enough. */
  nameOf(element: Element): string;
  /** Its id and classes, with camelCase and underscores turned into dashes. */
  wordsOf(element: Element): string;
  settingOf(element: Element): Setting;
  /** The outermost ancestor that is not much larger: a video's whole player. */
  shellOf(element: Element): Element;
  matches(pattern: keyof Vocabulary, text: string): boolean;
  idOf(element: Element): number;
  elementWithId(id: number): Element | undefined;
}

export function createDom(vocabulary: Vocabulary): Dom {
  const installed = Reflect.get(window, Symbol.for('reeltake.hooks')) as PageHooks | undefined;
  const hooks = installed ?? {
    closedRoots: [],
    inlineManifests: [],
    listensForEnd: false,
    sounds: new Set(),
    clickable: new WeakSet(),
    timers: new Map(),
    hasInterval: false,
    fetches: new Map(),
  };
  const ids = new WeakMap<Element, number>();
  const homes = new WeakMap<Element, { rect: Rect; firstScrollY: number; hasLeft?: boolean }>();
  const elements: WeakRef<Element>[] = [];
  let found = { at: -Infinity, roots: [] as ParentNode[] };

  function roots(): ParentNode[] {
    if (performance.now() - found.at < 50) return found.roots;
    const all: ParentNode[] = [document, ...hooks.closedRoots.filter(({ host }) => host.isConnected)];
    for (const root of all)
      for (const { shadowRoot } of root.querySelectorAll('*')) if (shadowRoot) all.push(shadowRoot);
    found = { at: performance.now(), roots: all };
    return all;
  }

  function leadsAway(element: Element): boolean {
    if (!(element instanceof HTMLAnchorElement) || !/^https?:/.test(element.href)) return false;
    return element.href.split('#')[0] !== location.href.split('#')[0];
  }

  /** The fixed or sticky box that holds an element to one side of the window. An app's frame and a lightbox are not that. */
  function pinnedBoxOf(element: Element): Element | undefined {
    if (window !== top) return undefined;
    return dom.ancestors(element).find((box) => {
      const { position } = getComputedStyle(box);
      if (!/fixed|sticky/.test(position) || box.querySelector('h1, main')) return false;
      const outer = box.getBoundingClientRect();
      const { x, width } = (box.querySelector('video, iframe') ?? box).getBoundingClientRect();
      const isCentred = Math.abs(x + width / 2 - innerWidth / 2) < 40 && width > innerWidth / 3;
      if (isCentred || outer.width * outer.height > 0.6 * innerWidth * innerHeight) return false;
      if (position === 'fixed') return width < 0.55 * innerWidth;
      return width < 0.45 * innerWidth && width < 0.7 * (box.closest('main, article')?.clientWidth ?? Infinity);
    });
  }

  /** The place that a pinned player left: where it was before scrolling, or the empty slot that still holds it. */
  function placeLeft(element: Element, pinned: Element): Rect | undefined {
    const home = homes.get(element);
    if (home && (home.hasLeft || home.firstScrollY !== scrollY)) {
      home.hasLeft = true;
      return home.rect;
    }
    homes.delete(element);
    const slot = pinned.parentElement;
    const isEmpty = slot !== document.body && slot?.textContent?.trim() === pinned.textContent?.trim();
    return slot && isEmpty && dom.isPlayerShaped(slot) ? dom.rectOf(slot) : undefined;
  }

  const dom: Dom = {
    hooks,
    others: new Set(),
    all: <Found extends Element>(selector: string) =>
      roots().flatMap((root) => [...root.querySelectorAll<Found>(selector)]),
    players: () => [...new Set([...dom.all<HTMLMediaElement>('video, audio'), ...hooks.sounds])],
    ancestors(element) {
      const chain: Element[] = [];
      for (let at: Element | undefined = element; at && at !== document.body && at !== document.documentElement; ) {
        chain.push(at);
        at = at.parentElement ?? (at.getRootNode() as ShadowRoot).host;
      }
      return chain;
    },
    rectOf(element) {
      const { x, y, width, height } = element.getBoundingClientRect();
      return { x: x + scrollX, y: y + scrollY, width, height };
    },
    homeOf(element) {
      if (element === dom.woken) return { x: 0, y: 0, width: 640, height: 360 };
      const pinned = pinnedBoxOf(element);
      const rect = dom.rectOf(element);
      if (pinned) return placeLeft(element, pinned) ?? rect;
      if (dom.isShown(element)) homes.set(element, { rect, firstScrollY: homes.get(element)?.firstScrollY ?? scrollY });
      return rect;
    },
    isPlayerShaped(element) {
      const { width, height } = dom.rectOf(element);
      return width >= 400 && width / height > 1.2 && width / height < 2.5;
    },
    overlaps: (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height,
    isShown(element) {
      if (element === dom.woken) return true;
      const { x, y, width, height } = dom.rectOf(element);
      const isPlaced = width > 4 && height > 4 && x + width > 0 && y + height > 0 && innerWidth > 4;
      return isPlaced && getComputedStyle(element).visibility === 'visible';
    },
    nameOf(element) {
      const labels = ['aria-label', 'title', element.matches('input') ? 'value' : 'alt'].map((name) =>
        element.getAttribute(name),
      );
      const inner = element.querySelector('img[alt], [aria-label]');
      const text = [...labels, element.textContent, inner?.getAttribute('alt'), inner?.getAttribute('aria-label')].find(
        (label) => label?.trim(),
      );
      return (text ?? '').trim().replace(/\s+/g, ' ').slice(0, 120);
    },
    wordsOf: (element) =>
      ['id', 'class', 'data-testid', 'data-action', 'data-role', 'part']
        .map((name) => element.getAttribute(name) ?? '')
        .join(' ')
        .replace(/([a-z])([A-Z])/g, '$1-$2')
        .replace(/_+/g, '-')
        .toLowerCase(),
    settingOf(element) {
      const chain = dom.ancestors(element);
      // A wrapper that holds the page's heading, such as "layout-with-sidebar", describes the page.
      const own = chain.filter((link, index) => !index || !link.querySelector('h1, main'));
      // On a player's own box these words are states, as Artplayer's "art-hover" and "art-backdrop" are.
      const words = own
        .map(dom.wordsOf)
        .map((text) => (/player/.test(text) ? text.replace(/-(hover|backdrop)/g, '') : text));
      const says = (pattern: keyof Vocabulary): boolean => words.some((text) => dom.matches(pattern, text));
      const pinned = pinnedBoxOf(element);
      // A slide that is not shown yet is hidden from screen readers too, but no decoration has controls.
      const decoration = element.closest('[controls]') || element === dom.woken ? '' : ', [aria-hidden=true]';
      return {
        isAd:
          says('adClass') ||
          own.some((link) =>
            dom.matches('adLabel', link.getAttribute('aria-label') ?? link.getAttribute('title') ?? ''),
          ),
        isAside: says('asideClass') || own.some((link) => link.matches('aside, nav, footer, [role=complementary]')),
        isBanner: says('bannerClass') || own.some((link) => link.matches(`header, [role=banner]${decoration}`)),
        isMain: chain.some((link) => link.matches('main, article, [role=main]')),
        inLink: chain.some(leadsAway),
        isFloating: pinned !== undefined && !placeLeft(element, pinned),
        isOther: chain.some((link) => dom.others.has(link)),
      };
    },
    shellOf(element) {
      const { width, height } = dom.rectOf(element);
      const fits = (link: Element): boolean =>
        dom.rectOf(link).height <= height + 120 &&
        dom.rectOf(link).width <= Math.max(width * 1.3, innerWidth) &&
        link.querySelectorAll('video').length < 3;
      const chain = dom.ancestors(element);
      const tooLarge = chain.findIndex((link) => !fits(link));
      return (tooLarge < 0 ? chain.at(-1) : chain[tooLarge - 1]) ?? element;
    },
    matches: (pattern, text) => vocabulary[pattern].test(text),
    idOf(element) {
      if (!ids.has(element)) ids.set(element, elements.push(new WeakRef(element)) - 1);
      return ids.get(element) ?? 0;
    },
    elementWithId: (id) => elements[id]?.deref(),
  };
  return dom;
}
