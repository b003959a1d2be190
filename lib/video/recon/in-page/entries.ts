import type { Dom } from './dom';

/** A row or card in a list of videos, such as a course's lessons. Pressing it changes what the page is about. */
export interface Entry {
  /** The list marks this entry as the open one. */
  isOpen: boolean;
  /** The page has a video open already: the list marks one, or a player holds one. */
  hasOpenVideo: boolean;
}

/** Gives the entry that a click on an element would land in. */
export type EntryFinder = (element: Element) => Entry | undefined;

export function createEntryFinder(dom: Dom): EntryFinder {
  const areaOf = (element: Element): number => dom.rectOf(element).width * dom.rectOf(element).height;
  const shown = dom.all<HTMLVideoElement | HTMLIFrameElement>('video, iframe').filter(dom.isShown);
  const players = shown.filter((player) => {
    const { isAd, isAside, isFloating } = dom.settingOf(player);
    return dom.isPlayerShaped(player) && !(isAd || isAside || isFloating);
  });
  const largest = Math.max(0, ...players.map(areaOf));
  const wrappers = new Set(shown.filter((player) => areaOf(player) >= largest / 2).flatMap(dom.ancestors));
  const isLoaded = players.some(
    (player) => !player.matches('[loop][muted]') && (player.src || player.querySelector('source[src]')),
  );

  const holdsCentre = (box: Element, element: Element): boolean => {
    const { x, y, width, height } = dom.rectOf(element);
    return dom.overlaps(dom.rectOf(box), { x: x + width / 2, y: y + height / 2, width: 1, height: 1 });
  };
  const landingOf = (element: Element, within: Element = element): Element => {
    const child = [...within.children].findLast((one) => holdsCentre(one, element) && dom.isShown(one));
    return child ? landingOf(element, child) : within;
  };
  const isListItem = (item: Element): boolean =>
    item.matches('li, tr, [role=listitem], [role=option], [role=row], [role=tab], [role=treeitem]');
  const shapeOf = (item: Element): string => [...item.children].map(({ localName }) => localName).join();
  /** No control bar has two play buttons alike. */
  const isRepeatedMark = (item: Element): boolean =>
    dom.matches('playName', dom.nameOf(item)) &&
    [item.previousElementSibling, item.nextElementSibling].some(
      (other) => other && dom.isShown(other) && dom.nameOf(other) === dom.nameOf(item),
    );
  /** A button of a control bar has twins too, but no title or thumbnail. */
  const isTitled = (item: Element): boolean => {
    const text = `${(item as HTMLElement).innerText ?? ''}`.trim() || dom.nameOf(item);
    const words = text.split(/\s+/).filter((word) => /[\p{L}\d]/u.test(word));
    const isBarePlay =
      words.length === 1 && dom.matches('playName', text.replace(/[^\p{L}\s]/gu, '')) && !/\d/.test(text);
    const hasThumbnail = [...item.querySelectorAll('img')].some((image) => dom.rectOf(image).width >= 64);
    return hasThumbnail || (words.length > 0 && !isBarePlay) || isRepeatedMark(item);
  };
  const twinsOf = (item: Element): Element[] =>
    [...(item.parentNode?.children ?? [])].slice(0, 300).filter((other) => {
      if (other === item || other.localName !== item.localName || wrappers.has(other)) return false;
      const hasSameClass = item.classList.length > 0 && other.classList[0] === item.classList[0];
      const hasSameShape = shapeOf(other) === shapeOf(item) && (hasSameClass || !item.className || !other.className);
      const hasSameSize = Math.abs(areaOf(other) - areaOf(item)) < areaOf(item) / 4;
      return (
        (isListItem(item) || hasSameShape || (hasSameClass && hasSameSize)) && dom.isShown(other) && isTitled(other)
      );
    });
  const isMarked = (item: Element): boolean =>
    [item, ...item.children].some(
      (part) =>
        part.matches('[aria-current]:not([aria-current=false]), [aria-selected=true]') ||
        dom.matches('openClass', dom.wordsOf(part)),
    );
  const hasPlayMark = (item: Element): boolean =>
    [item, ...item.querySelectorAll('*')]
      .slice(0, 30)
      .some((part) => dom.matches('playName', dom.nameOf(part)) || dom.matches('playClass', dom.wordsOf(part)));
  /** "Watch now" beside "Share" is a row of actions, and no list of videos. */
  const isAction = (item: Element, twins: Element[]): boolean =>
    hasPlayMark(item) &&
    !/\d/.test(item.textContent ?? '') &&
    !item.querySelector('img') &&
    !twins.some((twin) => hasPlayMark(twin) || isMarked(twin));

  return (element) => {
    for (const item of dom.ancestors(landingOf(element)).slice(0, 7)) {
      const { width, height } = dom.rectOf(item);
      // A post in a feed is as large as a player, and plays in its own place.
      if (wrappers.has(item) || (width >= 400 && height >= 225 && width * height >= 0.6 * largest)) return undefined;
      const isOnPlayer = players.some((player) => holdsCentre(player, item));
      const twins = (isOnPlayer && !isListItem(item)) || !isTitled(item) ? [] : twinsOf(item);
      if (twins.length && !isAction(item, twins))
        return { isOpen: isMarked(item), hasOpenVideo: isLoaded || twins.some(isMarked) };
    }
    return undefined;
  };
}
