import type { ElementHandle } from '@playwright/test';
import { within } from '../../base/clock';
import { throwIfBug } from '../../base/errors';

/** Less of a player than this on the screen, and it counts as cut off. */
const LEAST_SHOWN = 0.6;
const LOOK_MS = 3000;

/** Sent to the page as text, so it can use nothing from outside. */
async function findObstacle(player: HTMLMediaElement, leastShown: number): Promise<string | undefined> {
  // A sound may be worked by buttons of the page's own.
  if (player instanceof HTMLAudioElement && !player.controls) return undefined;
  const { width, height } = player.getBoundingClientRect();
  if (width < 48 || height < 24 || !player.checkVisibility({ opacityProperty: true, visibilityProperty: true }))
    return 'is hidden';
  const boxes: Element[] = [];
  for (let at: Element | undefined = player; at; at = at.parentElement ?? (at.getRootNode() as ShadowRoot).host)
    boxes.push(at);
  // A script can scroll a box that hides its overflow, and a viewer cannot.
  const clipping = boxes
    .slice(1)
    .filter((box) => box !== document.documentElement && box !== document.body)
    .map((box) => ({ box, style: getComputedStyle(box), top: box.scrollTop, left: box.scrollLeft }));
  player.scrollIntoView({ block: 'center', behavior: 'instant' });
  for (const { box, style, top, left } of clipping) {
    if (style.overflowY === 'hidden') box.scrollTop = top;
    if (style.overflowX === 'hidden') box.scrollLeft = left;
  }
  const shown = await new Promise<DOMRectReadOnly | undefined>((resolve) => {
    const observer = new IntersectionObserver(([entry]) => {
      observer.disconnect();
      resolve(entry?.intersectionRect);
    });
    observer.observe(player);
  });
  if (!shown?.width || !shown.height) return 'is hidden';
  if ((shown.width / width) * (shown.height / Math.min(height, innerHeight)) < leastShown) return 'is cut off';
  const shell = boxes.findLast(
    (box) =>
      box.getBoundingClientRect().height <= height + 150 && box !== document.body && box !== document.documentElement,
  );
  const root = shell?.getRootNode() as Document | ShadowRoot;
  const [top, ...below] = root.elementsFromPoint(shown.x + shown.width / 2, shown.y + shown.height / 2);
  // An ancestor is hit where the player takes no pointer, or where its ::before or ::after lies over the player.
  return !top || shell?.contains(top) || (top.contains(shell ?? null) && !below.some((one) => shell?.contains(one)))
    ? undefined
    : `lies under <${top.localName}${top.className ? ` class="${String(top.className).slice(0, 40)}"` : ''}>`;
}

/** What keeps a player from being seen or reached, as in "is cut off". */
export async function obstacleTo(player: ElementHandle<HTMLMediaElement>): Promise<string | undefined> {
  return within(LOOK_MS, player.evaluate(findObstacle, LEAST_SHOWN).catch(throwIfBug));
}
