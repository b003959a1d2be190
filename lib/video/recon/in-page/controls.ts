import type { Dom, Rect } from './dom';
import type { EntryFinder } from './entries';
import type { Gate } from './gate';

export interface ControlSearch {
  /** Ids of elements that must not be offered again. */
  tried: number[];
  /** Only offer players of at least this area, in square pixels. */
  minArea: number;
  /** Also offer posters and weakly placed buttons. */
  desperate: boolean;
  /** Also offer an entry of a list of videos, if the page has none open. */
  opensEntry?: boolean;
}

/** What must be left alone. */
export interface Bounds {
  gates: Gate[];
  entryOf: EntryFinder;
}

export interface Control {
  element: HTMLElement;
  id: number;
  action: 'consent' | 'skip' | 'click' | 'play';
  score: number;
}

/**
 * The one thing that a person would press next. Never a link, a form's button, anything that buys, the answer to an
 * age question, or another video's entry in a list.
 */
export function findControl(dom: Dom, search: ControlSearch & Partial<Bounds>): Control | undefined {
  const { tried, minArea, desperate, opensEntry, gates = [], entryOf } = search;
  const ageGates = gates.filter(({ kind }) => kind === 'age');
  const areaOf = ({ width, height }: Rect): number => width * height;
  const isSafe = (element: HTMLElement): boolean => {
    const button = element.closest<HTMLButtonElement>('button, input');
    const submits = button?.form && button.form.method !== 'dialog' && /submit|image/.test(button.type);
    const isRisky = dom.matches('risky', `${dom.nameOf(element)} ${dom.wordsOf(element)}`);
    const answersAge = ageGates.some(({ box }) => box.contains(element) || element.contains(box));
    return !submits && !isRisky && !answersAge && !button?.disabled && !dom.settingOf(element).inLink;
  };
  const isOpen = (element: HTMLElement): boolean => !tried.includes(dom.idOf(element)) && dom.isShown(element);
  const buttons = dom.all('button, [role=button], a, input[type=button], [onclick], [tabindex]').filter(isOpen);
  const controls: Control[] = [];
  const offer = (element: HTMLElement, action: Control['action'], score: number): number =>
    controls.push({ element, id: dom.idOf(element), action, score });

  const isPopUp = (box: Element): boolean =>
    (box.matches('dialog, [role=dialog]') || getComputedStyle(box).position === 'fixed') &&
    !box.querySelector('video, iframe');

  for (const button of buttons) {
    const name = dom.nameOf(button);
    if (dom.matches('skipAd', name) && isSafe(button)) offer(button, 'skip', 3000);
    const declines = dom.matches('decline', name);
    if (name.length > 60 || !(declines || dom.matches('accept', name)) || !isSafe(button)) continue;
    const isAboutConsent = (box: Element): boolean =>
      (box.textContent ?? '').length < 4000 && dom.matches('consent', `${dom.wordsOf(box)} ${box.textContent}`);
    const boxes = [...dom.ancestors(button).slice(0, 6), ...(window === top ? [] : [document.body])];
    if (boxes.some(isAboutConsent)) offer(button, 'consent', declines ? 2500 : 2000);
    else if (desperate && dom.matches('close', name) && boxes.some(isPopUp)) offer(button, 'consent', 1500);
  }

  const videos = dom.all<HTMLVideoElement>('video');
  const isRunning = (video: HTMLMediaElement): boolean =>
    (!video.paused || video.played.length > 0) && !(video.muted && video.loop);
  const running = videos.filter((video) => isRunning(video) && dom.isShown(video));
  const stages = dom
    .all(
      'video, img, canvas, [class*=player i], [id*=player i], [class*=video i], [class*=poster i], [class*=thumb i], [style*=background]',
    )
    .filter(
      (stage) =>
        dom.isShown(stage) &&
        areaOf(dom.rectOf(stage)) >= 160 * 90 &&
        dom.rectOf(stage).width >= dom.rectOf(stage).height / 2,
    )
    .slice(0, 200);
  /** The area of the picture that a control lies on or just beside. */
  const stageArea = (element: HTMLElement): number => {
    const { x, y, width, height } = dom.rectOf(element);
    const reach = { x, y: y - 40, width, height: height + 80 };
    const parents = dom
      .ancestors(element)
      .slice(0, 3)
      .filter((box) => getComputedStyle(box).position !== 'static' || box === element);
    const areas = [...stages.filter((stage) => dom.overlaps(dom.rectOf(stage), reach)), ...parents].map((stage) =>
      areaOf(dom.rectOf(stage)),
    );
    return areas.filter((area) => area >= 160 * 90).sort((a, b) => a - b)[0] ?? 0;
  };
  const offerStart = (element: HTMLElement, action: Control['action'], base: number, area: number): void => {
    const { isAd, isAside, isFloating, isOther } = dom.settingOf(element);
    if (isOther) return;
    const rect = dom.rectOf(element);
    // A floating player may lie over the controls of the page's own.
    const liesOn = (video: HTMLVideoElement): boolean =>
      dom.overlaps(dom.rectOf(video), rect) && (isFloating || !dom.settingOf(video).isFloating);
    const reach = { ...rect, y: rect.y - 40, height: rect.height + 80 };
    // While one video plays, a button just beside it is no sign of another player.
    const adjoins = (video: HTMLVideoElement): boolean =>
      minArea > 0 && action === 'click' && dom.overlaps(dom.rectOf(video), reach) && !videos.some(liesOn);
    const isBusy = running.some(
      (video) => dom.ancestors(element).includes(dom.shellOf(video)) || liesOn(video) || adjoins(video),
    );
    if (isAd || isBusy || area < minArea || (isAside && !desperate) || ((isAside || isFloating) && minArea)) return;
    const isGated = ageGates.some(({ box, isModal }) => isModal || dom.overlaps(dom.rectOf(box), rect));
    if (isGated || !isSafe(element)) return;
    // Among several players, all but the one that this visit is for have been ruled out already.
    const entry = dom.others.size ? undefined : entryOf?.(element);
    if (entry && !(entry.isOpen ? desperate : opensEntry && !entry.hasOpenVideo)) return;
    const place = (action === 'click' && videos.some(liesOn) ? 60 : 0) - (isAside || isFloating ? 600 : 0);
    offer(element, action, base + Math.min(900, Math.sqrt(area)) + place - Math.min(50, rect.y / 100));
  };

  const labelled = dom
    .all('[class*=play i], [id*=play i], [aria-label], [title], [data-testid], [data-action], [part]')
    .filter(isOpen);
  const pointers = dom
    .all('div, span, svg, img, i')
    .slice(0, 3000)
    .filter((element) => element.childElementCount < 4 && getComputedStyle(element).cursor === 'pointer')
    .filter(isOpen);
  for (const element of new Set([...buttons, ...labelled, ...pointers])) {
    if (element instanceof HTMLVideoElement || element instanceof HTMLIFrameElement) continue;
    const name = dom.nameOf(element);
    const isPressable = buttons.includes(element) || pointers.includes(element);
    const isNamed =
      name.length <= 80 && dom.matches('playName', name) && (isPressable || element.hasAttribute('aria-label'));
    const rect = dom.rectOf(element);
    const isCentred = (stage: Element): boolean => {
      const box = dom.rectOf(stage);
      const off = Math.hypot(
        rect.x + rect.width / 2 - box.x - box.width / 2,
        rect.y + rect.height / 2 - box.y - box.height / 2,
      );
      return off < box.height / 8;
    };
    const boxes = [
      ...stages,
      ...dom
        .ancestors(element)
        .slice(1, 3)
        .filter((box) => areaOf(dom.rectOf(box)) >= 240 * 135),
    ];
    if (isNamed || dom.matches('playClass', dom.wordsOf(element)))
      offerStart(element, 'click', isPressable ? 220 : 200, stageArea(element));
    else if (isPressable && (desperate || !name) && name.length <= 40 && boxes.some(isCentred))
      offerStart(element, 'click', 100, stageArea(element));
  }
  for (const video of videos.filter((video) => video.paused && !video.ended && isOpen(video))) {
    const hasSource = Boolean(video.currentSrc || video.src || video.querySelector('source[src]'));
    // The browser's own controls come after a button on the video, and before one beside it.
    if (hasSource) offerStart(video, 'play', video.controls ? 250 : 50, areaOf(dom.rectOf(video)));
    else if (desperate) offerStart(video, 'click', 0, areaOf(dom.rectOf(video)));
  }
  // A sound is started only by controls that a visitor sees, and after any picture.
  const sounds = dom.players().filter((player) => player instanceof HTMLAudioElement);
  for (const sound of sounds.some((one) => isRunning(one) && dom.isShown(one)) ? [] : sounds.filter(isOpen))
    if (sound.paused && (sound.currentSrc || sound.src || sound.querySelector('source[src]')))
      offerStart(sound, 'play', 40, 0);
  for (const stage of desperate ? stages.filter((stage) => isOpen(stage) && !stage.matches('video')) : []) {
    const area = areaOf(dom.rectOf(stage));
    // A click lands on whatever lies in the middle, so the poster must hold nothing else that can be pressed.
    const isBare = !stage.querySelector('a[href], button, input, iframe');
    if (area >= 300 * 150 && isBare) offerStart(stage, 'click', -100, area);
  }
  return controls.sort((a, b) => b.score - a.score)[0];
}

/** Hurries a clip to its end, to see what follows. */
export function windForward(dom: Dom, id: number): void {
  const video = dom.players().find((video) => dom.idOf(video) === id);
  if (!video) return;
  // A player that forbids seeking usually allows speed. Loading the next clip resets it.
  video.playbackRate = 16;
  if (Number.isFinite(video.duration)) video.currentTime = Math.max(video.currentTime, video.duration - 0.6);
  video.play().catch(() => {});
}

/** A paused element goes on buffering a file. Given an empty stream it lets go, and its page is kept from hearing of that. */
export function unloadFiles(dom: Dom): void {
  for (const video of dom.players().filter(({ currentSrc }) => currentSrc.startsWith('http'))) {
    const hush = (event: Event): unknown => event.target === video && event.stopImmediatePropagation();
    for (const type of ['abort', 'emptied', 'loadstart', 'timeupdate', 'durationchange', 'ratechange', 'error'])
      for (const root of [window, video.getRootNode(), video]) root.addEventListener(type, hush, true);
    video.srcObject = new MediaStream();
  }
}

/** Pauses every player, so that it does not compete with the download, and undoes any winding. */
export function pauseAll(dom: Dom): void {
  for (const video of dom.players()) {
    video.pause();
    if (video.playbackRate !== 16) continue;
    video.playbackRate = 1;
    video.currentTime = 0;
  }
}

/** Scrolls one step further, in the page or in whatever scrolls inside it. Returns false at the end. */
export function scrollOn(dom: Dom): boolean {
  // A player may float once it is scrolled past, so its place is noted first.
  for (const player of dom.all('video, iframe')) dom.homeOf(player);
  const boxes = dom
    .all('div, main, section, body, aside, nav, ul, ol')
    .filter((box) => box.scrollHeight > box.clientHeight + 100 && /auto|scroll/.test(getComputedStyle(box).overflowY));
  return [document.scrollingElement, ...boxes].some((box) => {
    const before = box?.scrollTop;
    box?.scrollBy({ top: Math.min(box.clientHeight, innerHeight) * 0.9, behavior: 'instant' });
    return box?.scrollTop !== before;
  });
}

/** Brings the next place where a player may be waiting into view, and gives its id. Some mount only if watched a while. */
export function scrollToSlot(dom: Dom, visited: number[]): number | undefined {
  const isWaiting = (slot: HTMLElement): boolean => {
    if (!dom.isPlayerShaped(slot) || !dom.isShown(slot) || (slot.innerText ?? '').length > 100) return false;
    const { isAd, isAside, isFloating, inLink } = dom.settingOf(slot);
    const { top, bottom } = slot.getBoundingClientRect();
    const isVisited = dom.ancestors(slot).some((box) => visited.includes(dom.idOf(box)));
    return !(isAd || isAside || isFloating || inLink || isVisited) && (top < 0 || bottom > innerHeight);
  };
  const slot = dom.all('video, iframe, div, figure').slice(0, 5000).find(isWaiting);
  slot?.scrollIntoView({ block: 'center', behavior: 'instant' });
  return slot && dom.idOf(slot);
}
