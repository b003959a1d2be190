import type { Captions } from '../probe/captions';
import type { Dom, Rect, Setting } from './dom';

import type { PendingTimer } from './hooks';

/** A player at one moment. */
export interface ElementView extends Setting {
  id: number;
  /** It is an `<audio>`. */
  isSound?: boolean;
  src: string;
  /** Its `<source>` children. */
  alternatives: string[];
  rect: Rect;
  isShown: boolean;
  hasPlayed: boolean;
  /** The browser starts it as soon as enough has loaded. */
  autoplays?: boolean;
  ended: boolean;
  muted: boolean;
  loop: boolean;
  hasControls: boolean;
  /** An "Ad" label or a "Skip" button lies on it. */
  showsAdNotice: boolean;
  /** Script would learn that it has ended, so something may follow it. */
  mayBeFollowed: boolean;
  hasMediaKeys: boolean;
  durationSeconds?: number;
  secondsLeft?: number;
  currentSeconds?: number;
  width: number;
  height: number;
  /** Undefined until something has been decoded. */
  hasAudio?: boolean;
  errorCode?: number;
  poster: string;
  tracks: Captions[];
}

export interface FrameView {
  elements: ElementView[];
  inlineManifests: { url: string; text: string }[];
  /** Changes when the page moves on to other content without navigating. */
  identity: string;
  /** The entries that lists mark as open. */
  openEntries: string;
  /** It has no script and no frame, so what is there now is all there will be. */
  isInert: boolean;
  userAgent: string;
  /** Their times are counted from now. */
  timers: PendingTimer[];
  hasInterval: boolean;
}

export function lookAtFrame(dom: Dom): FrameView {
  function overlaysOf(video: HTMLMediaElement): { hasButtons: boolean; showsAdNotice: boolean } {
    const shell = dom.shellOf(video);
    const scope = shell === video ? video.parentNode : shell;
    const inside = [...(scope?.querySelectorAll('*') ?? [])].slice(0, 400);
    const { x, y, width, height } = dom.rectOf(video);
    const near = { x, y: y - 40, width, height: height + 100 };
    const isNear = (element: Element): boolean => dom.isShown(element) && dom.overlaps(dom.rectOf(element), near);
    const isNotice = (element: Element): boolean =>
      !element.childElementCount &&
      (dom.matches('adLabel', dom.nameOf(element)) || dom.matches('skipAd', dom.nameOf(element)));
    const isControl = (element: Element): boolean =>
      element.matches('input[type=range], [role=slider]') ||
      (element.matches('button, [role=button]') &&
        (dom.matches('playName', dom.nameOf(element)) || dom.matches('playClass', dom.wordsOf(element))));
    // A notice on a neighbouring ad slot says nothing of this video.
    const isOurs = (element: Element): boolean =>
      dom.overlaps(dom.rectOf(element), dom.rectOf(video)) || !dom.settingOf(element.parentElement ?? element).isAd;
    return {
      hasButtons: inside.some((element) => isControl(element) && (shell !== video || isNear(element))),
      showsAdNotice: inside.some((element) => isNotice(element) && isNear(element) && isOurs(element)),
    };
  }

  /** A sound with no controls of its own is worked by a slider or a play button near it, or anywhere if it has no place. */
  function hasSoundControls(sound: HTMLMediaElement): boolean {
    const scope = dom.ancestors(sound).slice(1, 4).at(-1);
    const isControl = (element: Element): boolean =>
      !element.matches('button, [role=button]') || dom.matches('playName', dom.nameOf(element));
    return dom
      .all('input[type=range], [role=slider], button, [role=button]')
      .slice(0, 400)
      .some(
        (element) =>
          (scope ? scope.contains(element) : !element.matches('button, [role=button]')) &&
          dom.isShown(element) &&
          isControl(element),
      );
  }

  function srcOf({ src, currentSrc, srcObject }: HTMLMediaElement): string {
    // A worker's MediaSource comes as a handle, which has no URL.
    if (srcObject && !(srcObject instanceof MediaStream)) return `blob:handle/${dom.idOf(srcObject as never)}`;
    return (currentSrc || src).replace(/#.*/, (hash) => (src.startsWith('data:') ? hash : ''));
  }

  function hasAudio(video: HTMLMediaElement): boolean | undefined {
    if (Reflect.get(video, 'webkitAudioDecodedByteCount') > 0) return true;
    return video.readyState >= video.HAVE_FUTURE_DATA && video.currentTime > 0 ? false : undefined;
  }

  function view(video: HTMLMediaElement): ElementView {
    const isSound = video instanceof HTMLAudioElement;
    const { hasButtons, showsAdNotice } = isSound
      ? { hasButtons: hasSoundControls(video), showsAdNotice: false }
      : overlaysOf(video);
    const { videoWidth = 0, videoHeight = 0, poster = '' } = video as Partial<HTMLVideoElement>;
    const isAmbient = video.muted && video.loop;
    return {
      ...dom.settingOf(video),
      id: dom.idOf(video),
      isSound,
      src: srcOf(video),
      alternatives: [...video.querySelectorAll('source')].map(({ src }) => src.replace(/#.*/, '')).filter(Boolean),
      rect: dom.homeOf(video),
      isShown: dom.isShown(video),
      hasPlayed: !video.paused || video.played.length > 0,
      autoplays: video.autoplay && video.muted,
      ended: video.ended,
      muted: video.muted,
      loop: video.loop,
      hasControls: (video.controls && (!isSound || dom.isShown(video))) || (hasButtons && !isAmbient),
      showsAdNotice,
      mayBeFollowed: dom.hooks.listensForEnd || video.onended !== null || video.ontimeupdate !== null,
      secondsLeft: Number.isFinite(video.duration) ? video.duration - video.currentTime : undefined,
      currentSeconds: video.currentTime,
      hasMediaKeys: Boolean(video.mediaKeys),
      durationSeconds: Number.isFinite(video.duration) ? video.duration : undefined,
      width: videoWidth,
      height: videoHeight,
      hasAudio: hasAudio(video),
      errorCode: video.error?.code,
      poster,
      tracks: [...video.querySelectorAll('track')]
        .filter(({ kind, src }) => src && /subtitles|captions|chapters/.test(kind))
        .map(({ src, srclang, label, kind }) => ({
          url: src,
          language: srclang,
          label,
          isChapters: kind === 'chapters',
        })),
    };
  }

  const hasCode = (): boolean =>
    dom.all('script:not([type*=json]), iframe, meta[http-equiv=refresh i]').length > 0 ||
    dom.all('*').some((element) => element.getAttributeNames().some((name) => name.startsWith('on')));
  return {
    elements: dom.players().slice(0, 100).map(view),
    inlineManifests: dom.hooks.inlineManifests.splice(0),
    identity: [location.pathname + location.search, document.querySelector('h1')?.textContent].join('\n'),
    openEntries: dom
      .all(
        ':is(li, tr, a, button):is([aria-current]:not([aria-current=false]), .active, .current, .playing, .selected)',
      )
      .map((entry) => entry.textContent)
      .join('\n'),
    isInert: document.readyState !== 'loading' && !hasCode(),
    userAgent: navigator.userAgent,
    timers: [...dom.hooks.timers.values()].map((timer) => ({ ...timer, dueAt: timer.dueAt - performance.now() })),
    hasInterval: dom.hooks.hasInterval,
  };
}

export interface Markup {
  /** Inline scripts, and attributes that may hold URLs. */
  texts: { text: string; isForeign: boolean; label: string; videoId?: number }[];
  /** URLs that the page's metadata gives as its video. */
  named: string[];
}

export function readMarkup(dom: Dom): Markup {
  const QUALITY_MENU = ':is([class*=quality i], [id*=quality i], [name*=quality i]):not(:has(video))';
  const texts: Markup['texts'] = dom
    .all('script:not([src])')
    .map((script) => ({ text: script.textContent ?? '', isForeign: false, label: '' }));
  for (const element of dom.all('*').slice(0, 20_000)) {
    for (const { name, value } of element.attributes) {
      const isQualityChoice = (): boolean =>
        /^(https?:)?\//.test(value) && /^(\d{3,4}p\d*|[fu]?hd|sd|4k)$/i.test(dom.nameOf(element));
      const isVideoData =
        /^(data-.*(src|url)|value$)/.test(name) && (element.matches('video, source') || isQualityChoice());
      if (!/^(data-.*|href|value)$/.test(name) || !(isVideoData || dom.matches('mediaMention', value))) continue;
      const { isAd, isAside, isBanner } = dom.settingOf(element);
      const video = element.closest('video');
      const text = /^\s*[[{]/.test(value)
        ? value
        : JSON.stringify({ [name]: value, type: isVideoData ? 'video/' : '' });
      texts.push({
        text,
        isForeign: isAd || isAside || isBanner,
        label: `${name}${element.closest(QUALITY_MENU) ? '-quality' : ''} ${dom.nameOf(element)}`,
        videoId: video ? dom.idOf(video) : undefined,
      });
    }
  }
  const metas = dom.all<HTMLMetaElement>(
    'meta[property^="og:video"], meta[name="twitter:player:stream"], meta[itemprop=contentUrl]',
  );
  return {
    texts,
    named: metas
      .map(({ content }) => content)
      .filter((url) => dom.matches('mediaMention', url) && /^(https?:)?\/[^ ]*\./.test(url)),
  };
}
