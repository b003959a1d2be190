import type { Dom } from './dom';

/** A place in the page where a video of its own plays, or would. */
export interface Slot {
  id: number;
  /** A frame that does not say it is for video counts only if a player is found inside. */
  isDoubtful: boolean;
  /** It is on a slide or in a tab that is not shown. */
  isDormant: boolean;
  src: string;
  /** Its poster, or the id that its markup gives. */
  picture: string;
  label: string;
  words: string;
}

/** In document order. Ads, previews and background loops are left out. */
export function findSlots(dom: Dom): Slot[] {
  const FACADE = '[class*=play i], [aria-label*=play i], button, [role=button]';
  const isPlayMark = (mark: Element): boolean =>
    dom.isShown(mark) &&
    (dom.matches('playClass', dom.wordsOf(mark)) || dom.matches('playName', dom.nameOf(mark).slice(0, 40)));
  const facades = dom
    .all(FACADE)
    .slice(0, 2000)
    .filter(isPlayMark)
    .flatMap((mark) => dom.ancestors(mark).slice(0, 3).find(dom.isPlayerShaped) ?? [])
    .filter(
      (box) =>
        !box.querySelector('video, iframe, h1, li, tr') && !box.shadowRoot && (box.textContent ?? '').length < 120,
    );
  const players = dom.all('video, iframe, audio[controls]');
  const isOwn = (element: Element): boolean => {
    const { isAd, isAside, isBanner, isFloating, inLink } = dom.settingOf(element);
    const { width, height } = dom.rectOf(element);
    const hasControls = element.matches('[controls]');
    const isDecor = element instanceof HTMLVideoElement && element.muted && (element.loop || isBanner);
    const isLarge = hasControls ? width >= 120 : width >= 240 && height >= 120;
    return dom.isShown(element) && isLarge && !(isAd || isAside || isFloating || inLink) && (hasControls || !isDecor);
  };
  const own = [...new Set([...players, ...facades])].filter(isOwn);
  // A poster, or an ad's own element, lies on the player that it belongs to.
  const covers = (a: Element, b: Element): boolean => {
    const { x, y, width, height } = dom.rectOf(a);
    return dom.overlaps(dom.rectOf(b), { x: x + width / 2, y: y + height / 2, width: 1, height: 1 });
  };
  const srcOf = (element: Element): string =>
    [element, ...element.querySelectorAll('source')]
      .map(
        (one) => one.getAttribute('src') || (one.matches('video, audio, source') && one.getAttribute('data-src')) || '',
      )
      .map((text) => (text && URL.canParse(text, document.baseURI) ? new URL(text, document.baseURI).href : ''))
      .find(Boolean) ?? '';
  // Slides lie on one another too, each with a file of its own that waits to be shown.
  const waits = (element: Element): boolean =>
    element.matches('video, audio') &&
    element.matches('[controls], [data-src], :has(source[data-src])') &&
    Boolean(srcOf(element));
  const isVisible = (element: Element): boolean => element.checkVisibility({ opacityProperty: true });
  const shown = own.filter((element) => isVisible(element) || !waits(element));
  const distinct = shown.filter((element, index) => !shown.slice(0, index).some((other) => covers(element, other)));
  const held = new Set(shown.map(srcOf));
  const dormant = players.filter((element) => {
    if (!waits(element) || (dom.isShown(element) && isVisible(element)) || element.matches('[loop][muted]'))
      return false;
    const { isAd, isAside, inLink } = dom.settingOf(element);
    return !(isAd || isAside || inLink) && held.size < held.add(srcOf(element)).size;
  });
  return [...distinct, ...dormant]
    .sort((a, b) => (a.compareDocumentPosition(b) & Node.DOCUMENT_POSITION_FOLLOWING ? -1 : 1))
    .map((element) => {
      const { poster } = element as HTMLVideoElement;
      const data = [...element.attributes].find(({ name }) => /^data-(.*-)?(id|src|url|video)$/.test(name))?.value;
      return {
        id: dom.idOf(element),
        isDoubtful: element.matches('iframe:not([allowfullscreen], [allow*=autoplay], [allow*=fullscreen])'),
        isDormant: dormant.some((one) => one === element),
        src: srcOf(element),
        picture: data || poster || (element.querySelector('img')?.src ?? ''),
        label: element.getAttribute('title') ?? '',
        words: dom.ancestors(element).slice(0, 3).map(dom.wordsOf).join(' '),
      };
    });
}

/** Rules out every player but one, and brings that one into view. With no `id`, it lies in another frame. */
export function focusOnSlot(
  dom: Dom,
  { id, slots, isDormant }: { id?: number; slots: number[]; isDormant?: boolean },
): void {
  const own = id === undefined ? undefined : dom.elementWithId(id);
  const liesOnOwn = (player: Element): boolean =>
    Boolean(
      own && !isDormant && !slots.includes(dom.idOf(player)) && dom.overlaps(dom.rectOf(own), dom.rectOf(player)),
    );
  const players = [...slots.flatMap((slot) => dom.elementWithId(slot) ?? []), ...dom.players().filter(dom.isShown)];
  const around = own ? dom.ancestors(own) : [];
  for (const player of players.filter((one) => one !== own && !liesOnOwn(one)))
    dom.others.add(dom.ancestors(player).findLast((box) => !around.includes(box)) ?? player);
  own?.scrollIntoView({ block: 'center', behavior: 'instant' });
  if (!isDormant || !(own instanceof HTMLMediaElement)) return;
  dom.woken = own;
  const lazy = [own, ...own.querySelectorAll<HTMLElement>('source, track')].filter(
    (one) => one.dataset.src && !one.getAttribute('src'),
  );
  for (const one of lazy) one.setAttribute('src', one.dataset.src ?? '');
  if (lazy.length) own.load();
  own.play().catch(() => {});
}

export interface ListPageFacts {
  heading: string;
  /** Every source that a player or frame holds, shown or not. */
  sources: string[];
  /** How long each of the page's timers has left. */
  timers: { leftMs: number; repeats: boolean; changesSource?: boolean }[];
  hasScript: boolean;
}

export function readListPage(dom: Dom): ListPageFacts {
  const isOwn = (player: Element): boolean => !dom.settingOf(player).isAd && !player.matches('[loop][muted]');
  return {
    heading: (dom.all('main h1')[0] ?? dom.all('h1').findLast(dom.isShown))?.innerText ?? '',
    sources: [...dom.players(), ...dom.all<HTMLSourceElement>(':is(video, audio) source, iframe')]
      .filter(isOwn)
      .map(({ src }) => src)
      .filter(Boolean),
    timers: [...dom.hooks.timers.values()].map((timer) => ({ ...timer, leftMs: timer.dueAt - performance.now() })),
    hasScript: dom.all('script:not([type*=json]), iframe, [onload]').length > 0,
  };
}
