import type { Dom } from './dom';

/** Something that can be pressed, with the row or card that it lies in. */
export interface Target {
  id: number;
  /** The names of its ancestors. The rows of one list share it. */
  path: string;
  href?: string;
  /** Its own texts, then those of its row's heading, then all of its row's. */
  texts: { own: string[]; heading: string[]; row: string[] };
  /** Its `aria-label`, `title` or picture's `alt`. */
  label: string;
  /** An id or address in its markup, which tells it from a row of the same title. */
  hint: string;
  /** The heading that its row stands under. */
  section: string;
  /** The ids and classes of itself and its row, and of what holds the row. */
  words: { own: string; around: string };
  /** The rows beside it that have nothing to press. Only a list's first target has them. */
  deadRows: string[];
  isShown: boolean;
  hasImage: boolean;
  isListItem: boolean;
  isMarkedOpen: boolean;
  isCollapsed: boolean;
  isDisabled: boolean;
  /** It submits a form, or its markup says that it writes. */
  writes: boolean;
  /** It is a link that loads into a frame. */
  fillsFrame: boolean;
  place: 'chrome' | 'nav' | 'aside' | 'prose' | 'main' | 'body';
}

export function findTargets(dom: Dom): Target[] {
  const NATIVE = 'a[href], button, option, input[type=button], [onclick], [role=button], [role=link], [role=tab]';
  const ROW = 'li, tr, article, [role=listitem], [role=row], [role=option], [role=treeitem]';
  const HEADING = 'h1, h2, h3, h4, h5, h6, [role=heading]';
  const HINT = /^data-(.*-)?(id|slug|src|url|href|video|file|lesson|episode)$/;
  const pageUrl = location.href.split('#')[0];
  const listens = (element: Element | null): boolean =>
    Boolean(element && ((element as HTMLElement).onclick || dom.hooks.clickable.has(element)));
  const isPointer = (element: Element | null): boolean =>
    Boolean(element && getComputedStyle(element).cursor === 'pointer');
  const hintOf = (element: Element): string | undefined =>
    [...element.attributes].find(({ name }) => HINT.test(name))?.value;

  function hrefOf(element: Element): string | undefined {
    if (!(element instanceof HTMLAnchorElement) || !/^https?:/.test(element.href)) return undefined;
    return element.getAttribute('href')?.startsWith('#') ? undefined : element.href;
  }
  function isPressable(element: Element): boolean {
    if (element.matches('a[href]')) return /^(https?|javascript):/.test((element as HTMLAnchorElement).href);
    if (element.matches(NATIVE) && !element.querySelector('a[href]')) return true;
    const parent = element.parentElement;
    const isDelegated = element.matches(ROW) && (listens(parent) || listens(element.closest('table')));
    const reacts = listens(element) || isDelegated || hintOf(element) || (isPointer(element) && !isPointer(parent));
    return Boolean(reacts) && !element.closest('a[href], button') && ![...element.querySelectorAll('a')].some(hrefOf);
  }
  function textsIn(element: Element | null): string[] {
    const textOf = (node: Node): string => {
      if (!(node instanceof Element)) return node instanceof Text ? node.data.replace(/\s+/g, ' ') : '';
      if (node.matches('script, style, svg, video, [class*=icon i], [class*=badge i]') && node !== element) return '\n';
      const inner = [...node.childNodes].slice(0, 40).map(textOf).join('');
      return node.matches('b, i, em, code, mark, sub, sup') ? inner : `\n${inner}\n`;
    };
    const lines = element ? textOf(element).split('\n') : [];
    return lines
      .map((line) => line.trim().slice(0, 300))
      .filter(Boolean)
      .slice(0, 12);
  }

  const videos = dom.all('video').filter(dom.isShown).map(dom.rectOf);
  const isPlayerControl = (element: Element): boolean => {
    const { x, y, width, height } = dom.rectOf(element);
    const liesOn = videos.some((video) =>
      dom.overlaps(video, { x: x + width / 2, y: y + height / 2, width: 1, height: 1 }),
    );
    return (
      (liesOn && !hrefOf(element)) ||
      Boolean(element.closest('[class*=control-bar i], [class*=controls i]:not(:has(video, h1))'))
    );
  };
  const found = dom
    .all(`${NATIVE}, ${ROW}, div, span, figure, img, td, p, h2, h3, h4`)
    .slice(0, 40_000)
    .filter((element) => isPressable(element) && !isPlayerControl(element))
    .map((element) => {
      const chain = dom.ancestors(element);
      return { element, chain, path: chain.map(({ localName }) => localName).join('<'), href: hrefOf(element) };
    });
  /** For each box, the different targets of each path that it holds. */
  const held = new Map<Element, Map<string, Set<unknown>>>();
  for (const { element, chain, path, href } of found) {
    for (const box of chain.slice(0, 7)) {
      const paths = held.get(box) ?? new Map<string, Set<unknown>>();
      held.set(box, paths.set(path, (paths.get(path) ?? new Set()).add(href ?? element)));
    }
  }
  function rowOf(chain: Element[], path: string): Element {
    const end = chain
      .slice(0, 6)
      .findIndex(
        (box, index) =>
          index > 0 &&
          ((held.get(box)?.get(path)?.size ?? 0) > 1 ||
            box.matches('ul, ol, tbody, select, section, details, main, nav, aside') ||
            box.querySelector('h1')),
      );
    const boxes = chain.slice(0, end < 0 ? 3 : end);
    return boxes.find((box) => box.matches(ROW)) ?? boxes.at(-1) ?? document.body;
  }

  const sections = new Map<Element, string>();
  function sectionOf(element: Element): string {
    const passed: Element[] = [];
    let text: string | undefined;
    for (let at: Element | null = element; at && text === undefined && !at.matches('body'); ) {
      passed.push(at);
      const before: Element | null = at.previousElementSibling;
      const own = before?.textContent?.trim() ?? '';
      const isCaption =
        before?.localName !== at.localName && own.length < 60 && !before?.querySelector('img, video, li');
      const isHeading = before?.matches(`${HEADING}, summary, caption, header`) || (isCaption && at !== element);
      text = sections.get(at) ?? (own && isHeading ? own.slice(0, 200) : undefined);
      if (!before && at.parentElement?.matches('aside, nav, main')) text ??= at.parentElement.ariaLabel ?? '';
      at = before ?? at.parentElement;
    }
    for (const one of passed) sections.set(one, text ?? '');
    return text ?? '';
  }
  function placeOf(element: Element, row: Element): Target['place'] {
    const frame = element.closest(
      'header, footer, [role=banner], [role=contentinfo], [role=menubar], #footer, .footer, .navbar',
    );
    const isChrome = frame && !row.contains(frame) && !frame.parentElement?.closest('main, article, section, aside');
    const { isAd, isAside, isMain } = dom.settingOf(element);
    if (isChrome || isAd) return 'chrome';
    if (element.closest('nav, [role=navigation]')) return 'nav';
    const parent = element.parentElement;
    const around = [...(parent?.childNodes ?? [])]
      .map((node) => (node instanceof Text ? node.data.trim() : ''))
      .join('');
    return isAside ? 'aside' : parent?.matches('p') && around.length > 30 ? 'prose' : isMain ? 'main' : 'body';
  }
  const isMarked = (part: Element): boolean =>
    part.matches('[aria-current]:not([aria-current=false]), [aria-selected=true], option:checked') ||
    dom.matches('openClass', dom.wordsOf(part));

  const seenLists = new Set<string>();
  return found.map(({ element, chain, path, href }) => {
    const row = rowOf(chain, path);
    const outer = dom
      .ancestors(row)
      .slice(1, 6)
      .filter((box) => !box.querySelector('h1, main'));
    const list = `${path} ${row.parentElement && dom.idOf(row.parentElement)}`;
    const siblings = seenLists.has(list) ? [] : [...(row.parentElement?.children ?? [])];
    seenLists.add(list);
    const button = element.closest<HTMLButtonElement>('button, input');
    const frameName = element.getAttribute('target');
    return {
      id: dom.idOf(element),
      path,
      href,
      texts: {
        own: textsIn(element),
        heading: textsIn(row.querySelector(`${HEADING}, [class*=title i], figcaption`)),
        row: textsIn(row),
      },
      label:
        element.ariaLabel ||
        element.getAttribute('title') ||
        element.getAttribute('alt') ||
        (element.querySelector('img')?.alt ?? ''),
      hint: hintOf(element) ?? hintOf(row) ?? element.getAttribute('href')?.replace(pageUrl ?? '', '') ?? '',
      section: sectionOf(row),
      words: {
        own: `${dom.wordsOf(element)} ${dom.wordsOf(row)} ${element.getAttribute('rel') ?? ''}`,
        around: outer.map((box) => `${dom.wordsOf(box)} ${box.ariaLabel?.toLowerCase() ?? ''}`).join(' '),
      },
      deadRows: siblings
        .filter(
          (other) => other.localName === row.localName && !held.get(other)?.has(path) && !other.querySelector('th'),
        )
        .map((other) => textsIn(other).join(' ')),
      isShown: dom.isShown(element.closest('select') ?? element),
      hasImage: [row, ...row.querySelectorAll('img, [style*=background-image]')].some(
        (part) => part.matches('img, [style*=background-image]') && dom.rectOf(part).width >= 64,
      ),
      isListItem: row.matches(`${ROW}, option`),
      isMarkedOpen: isMarked(element) || isMarked(row),
      isCollapsed: element.ariaExpanded === 'false' && !element.ariaHasPopup,
      isDisabled: element.matches(':disabled, [aria-disabled=true], .disabled, .disabled > *'),
      writes:
        Boolean(button?.form && button.type === 'submit') ||
        element.matches('[data-method], [data-turbo-method], [data-confirm], [hx-delete], [hx-post]'),
      fillsFrame: Boolean(frameName && !frameName.startsWith('_')),
      place: placeOf(element, row),
    };
  });
}

/** Presses a target on its title. A click in its middle could land on a row's "Delete". Returns whether it was there. */
export function pressTarget(dom: Dom, id: number): boolean {
  const target = dom.elementWithId(id);
  if (!target?.isConnected) return false;
  if (target instanceof HTMLOptionElement) {
    target.selected = true;
    for (const type of ['input', 'change']) target.closest('select')?.dispatchEvent(new Event(type, { bubbles: true }));
    return true;
  }
  const isOwnText = (part: Element): boolean =>
    !part.childElementCount &&
    /\p{L}{2}/u.test(part.textContent ?? '') &&
    !dom.matches('risky', dom.nameOf(part)) &&
    !target.contains(part.closest('a, button, label, [role=button], [onclick]'));
  const pressed = [...target.querySelectorAll('*')].find(isOwnText) ?? target;
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click'])
    pressed.dispatchEvent(new PointerEvent(type, { bubbles: true, cancelable: true, composed: true, view: window }));
  return true;
}
