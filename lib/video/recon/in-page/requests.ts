import type { Dom } from './dom';
import type { ScriptFetch } from './hooks';

/** What decides the Referer, Origin and cookies of a document's requests. */
export interface DocumentView {
  url: string;
  /** The URL that it was loaded from, before any `pushState`. */
  loadedUrl: string;
  origin: string;
  metaPolicies: string[];
}

export interface RequestView {
  document: DocumentView;
  script?: ScriptFetch;
  /** The `crossorigin` of the media element that names the URL, or of the first one. Undefined if there is none. */
  crossOrigin?: string | null;
  isNamedByElement: boolean;
}

export function viewRequest(dom: Dom, url: string): RequestView {
  const elements = dom.all<HTMLMediaElement>('video, audio');
  const naming = elements.find(({ currentSrc }) => currentSrc.replace(/#.*/, '') === url);
  return {
    document: {
      url: location.href,
      loadedUrl: performance.getEntriesByType('navigation')[0]?.name ?? location.href,
      origin: self.origin,
      metaPolicies: [...document.querySelectorAll<HTMLMetaElement>('meta[name=referrer i]')].map((one) => one.content),
    },
    script: dom.hooks.fetches.get(url),
    crossOrigin: (naming ?? elements[0])?.crossOrigin,
    isNamedByElement: Boolean(naming),
  };
}
