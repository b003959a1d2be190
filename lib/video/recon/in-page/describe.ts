import type { Dom } from './dom';

export interface PageText {
  jsonLd: string[];
  openGraph?: string;
  siteName?: string;
  /** What else the site may be called: by its links home, its feeds and its app's name. */
  homeNames?: string[];
  heading?: string;
  image?: string;
  title: string;
  hasPasswordField: boolean;
  hasChallengeWidget: boolean;
  /** The start of what a visitor can read. */
  text: string;
}

export function readPageText(dom: Dom): PageText {
  const meta = (name: string): string | undefined =>
    document.querySelector<HTMLMetaElement>(`meta[property="${name}"], meta[name="${name}"]`)?.content;
  return {
    jsonLd: dom.all('script[type="application/ld+json"]').map((script) => script.textContent ?? ''),
    openGraph: meta('og:title'),
    siteName: meta('og:site_name'),
    homeNames: [
      meta('application-name') ?? '',
      ...dom
        .all<HTMLAnchorElement>('a[href]')
        .filter(
          ({ rel, pathname, search, hash, host }) =>
            rel === 'home' || (host === location.host && pathname === '/' && !search && !hash),
        )
        .slice(0, 10)
        .map(dom.nameOf),
    ],
    heading: dom.all('h1').find(dom.isShown)?.innerText,
    image: meta('og:image'),
    title: document.title,
    hasPasswordField: dom.all('input[type=password]').some(dom.isShown),
    hasChallengeWidget:
      dom.all('[src*=captcha], [src*=turnstile], [class*=captcha], [class*=turnstile], [id*=challenge]').length > 0,
    text: (document.body?.innerText ?? '').slice(0, 2000),
  };
}

/** The heading or caption nearest to a player, which is given as an element or by its id. */
export function captionBy(dom: Dom, target: Node | number): string | undefined {
  const player =
    typeof target === 'number' ? dom.players().find((video) => dom.idOf(video) === target) : (target as Element);
  const box = player && dom.isShown(player) ? dom.rectOf(player) : undefined;
  const handicaps: [string, number][] = [
    ['figcaption', 0],
    ['h1', 0],
    ['h2, p[lang], [itemprop=name]', 60],
    ['h3, [class*=title i], [class*=caption i]', 120],
  ];
  const ranked = handicaps.flatMap(([selector, handicap]) =>
    dom.all(selector).flatMap((element) => {
      const text = element.innerText?.trim() ?? '';
      const { isAd, isAside, inLink } = dom.settingOf(element);
      const isChrome = dom
        .ancestors(element)
        .some((link) => link.matches('button, dialog, [role=dialog], [role=menu], body > header, [role=banner]'));
      const isWrapper = element.querySelector('h1, h2, h3, video, button') !== null;
      if (
        !text ||
        text.length > 300 ||
        isAd ||
        isAside ||
        inLink ||
        isWrapper ||
        !dom.isShown(element) ||
        dom.matches('sectionHeading', text)
      )
        return [];
      const rect = dom.rectOf(element);
      const gap = (start: number, length: number, otherStart: number, otherLength: number): number =>
        Math.max(0, start - otherStart - otherLength, otherStart - start - length);
      const distance = box
        ? gap(rect.y, rect.height, box.y, box.height) + 4 * gap(rect.x, rect.width, box.x, box.width)
        : 0;
      // On the picture itself, captions are the player's subtitles or their menu.
      if (
        box &&
        !distance &&
        rect.y < box.y + box.height &&
        rect.y >= box.y &&
        element.matches('[class*=caption i]:not(figcaption, h1, h2, h3)')
      )
        return [];
      // Of two neighbours, the one in the player's own section is its caption.
      const depth = player ? dom.ancestors(player).filter((link) => !link.contains(element)).length : 0;
      return distance > 500 ? [] : { text, cost: distance + handicap + 40 * depth + (isChrome ? 400 : 0) };
    }),
  );
  return ranked.sort((a, b) => a.cost - b.cost)[0]?.text;
}

/** The heading that belongs to one player alone, by the document's structure. It needs no layout, so it may be hidden. */
export function ownHeading(dom: Dom, id: number): string | undefined {
  const player = dom.elementWithId(id);
  const HEADING = 'h1, h2, h3, h4, h5, h6, figcaption, summary';
  const players = dom
    .all('video, audio, iframe')
    .filter((other) => other !== player && !other.matches('[loop][muted]'));
  const holdsOther = (box: Element): boolean => players.some((other) => box.contains(other));
  const textOf = (element: Element | null | undefined): string | undefined => {
    const text = element?.textContent?.trim();
    return text && text.length <= 300 && !dom.matches('sectionHeading', text) ? text : undefined;
  };
  for (const box of player ? dom.ancestors(player) : []) {
    if (holdsOther(box)) break;
    const inner =
      box === player
        ? undefined
        : [...box.querySelectorAll(HEADING)].find((one) => !player?.contains(one) && !one.closest('[class*=player i]'));
    const text =
      textOf(inner) ??
      textOf(
        box.matches('[role=tabpanel]') ? document.getElementById(box.getAttribute('aria-labelledby') ?? '') : undefined,
      );
    if (text) return text;
    // A wiki puts each heading before its section, and not in it.
    for (let before = box.previousElementSibling; before && !holdsOther(before); before = before.previousElementSibling)
      if (
        before.matches(HEADING) &&
        box.parentElement &&
        holdsOther(box.parentElement) &&
        !box.parentElement.lastElementChild?.matches(HEADING)
      )
        return textOf(before);
  }
  return undefined;
}

/** The short texts inside each player's own box, shown or not. Its menus' labels are among them. */
export function readPlayerLabels(dom: Dom): string[] {
  return dom.all('video').flatMap((video) => {
    const { width, height } = dom.rectOf(video);
    const fits = (box: Element): boolean =>
      dom.rectOf(box).height <= height + 60 && box.querySelectorAll('video').length < 3;
    const { x, y } = dom.rectOf(video);
    const isBeside = (element: Element): boolean =>
      dom.isShown(element) && !dom.overlaps(dom.rectOf(element), { x, y, width, height: height + 60 });
    const parts = dom.ancestors(video).findLast(fits)?.querySelectorAll('*') ?? [];
    return [...parts]
      .slice(0, 2000)
      .filter((part) => (part.textContent ?? '').length <= 60 && !isBeside(part))
      .map((part) => part.textContent?.trim() ?? '');
  });
}

/** Whether the page has a place for a player of its own, larger than `minArea`, in which nothing has played. */
export function hasIdlePlayer(dom: Dom, minArea: number): boolean {
  return dom.all('video, iframe').some((player) => {
    const { isAd, isAside, isBanner, isFloating, inLink } = dom.settingOf(player);
    const { width, height } = dom.rectOf(player);
    const isIdle =
      player instanceof HTMLVideoElement
        ? !player.played.length
        : player.matches('[allowfullscreen], [allow*=autoplay], [allow*=fullscreen]');
    const isOwn = !(isAd || isAside || isBanner || isFloating || inLink);
    return isIdle && isOwn && dom.isShown(player) && dom.isPlayerShaped(player) && width * height > minArea;
  });
}
