import type { Frame, Request, Response } from '@playwright/test';
import { within } from '../../../base/clock';
import { frameOf, originsAround } from '../../../web/browser/frames';
import { reusableHeaders } from '../../../web/http/headers';
import {
  type DocumentFacts,
  elementSettings,
  type FetchSettings,
  initiatorFor,
  observedInitiator,
} from '../../../web/http/origins/initiator';
import { type Policy, parseMetaPolicies, parsePolicyHeader } from '../../../web/http/origins/referrer';
import { redirectState, retarget } from '../../../web/http/origins/retarget';
import type { HeaderMap, MediaRequest } from '../../../web/http/types';
import { type RequestView, viewRequest } from '../in-page/requests';
import type { PageFrames } from './page-frames';

const withoutHash = (url: string): string => url.replace(/#.*/s, '');

/** A request and those that redirected to it, the first one first. */
export function hopsTo(request: Request): [Request, ...Request[]] {
  const earlier = request.redirectedFrom();
  return earlier ? [...hopsTo(earlier), request] : [request];
}

const sentHeaders = async (request: Request): Promise<HeaderMap> =>
  (await within(1000, request.allHeaders())) ?? request.headers();

function declaredBy(view: RequestView | undefined, isByElement: boolean): FetchSettings | undefined {
  if (isByElement) return view?.isNamedByElement ? elementSettings(view.crossOrigin) : undefined;
  if (!view?.script) return undefined;
  const { mode, credentials, referrerPolicy } = view.script;
  return {
    mode: mode === 'no-cors' ? mode : 'cors',
    credentials: credentials === 'include' || credentials === 'omit' ? credentials : 'same-origin',
    referrerPolicy: parsePolicyHeader(referrerPolicy),
  };
}

/** Turns what a page asked for, or only names, into requests that a lane can repeat as the page would. */
export class PageRequests {
  private readonly frames: PageFrames;
  private readonly headerPolicies = new Map<string, Policy | undefined>();

  constructor(frames: PageFrames) {
    this.frames = frames;
  }

  noteDocument(response: Response): void {
    this.headerPolicies.set(withoutHash(response.url()), parsePolicyHeader(response.headers()['referrer-policy']));
  }

  /** A request that the browser has sent. */
  async observed(request: Request): Promise<MediaRequest> {
    const [first, ...later] = hopsTo(request);
    const frame = frameOf(first);
    const [headers, view] = await Promise.all([sentHeaders(first), frame && this.view(frame, first.url())]);
    const isByElement = first.resourceType() === 'media';
    const document = frame ? await this.documentOf(frame, view) : this.workerDocument(first);
    const sent = { url: first.url(), headers, isByElement };
    const initiator = observedInitiator(sent, document, declaredBy(view, isByElement));
    let found: MediaRequest = { url: first.url(), headers, site: this.frames.site(), initiator };
    for (const hop of later) found = { ...found, url: hop.url(), redirect: redirectState(found, hop.url()) };
    return { ...found, headers: reusableHeaders(later.length ? await sentHeaders(request) : headers) };
  }

  /** A request for a URL that a frame only names: as `player` would make it, or else the frame's media element. */
  async named(frame: Frame | undefined, url: string, player?: MediaRequest): Promise<MediaRequest> {
    const { page, userAgent } = this.frames;
    const from = frame ?? page.mainFrame();
    const view = player?.initiator ? undefined : await this.view(from, url);
    const initiator =
      player?.initiator ?? initiatorFor(await this.documentOf(from, view), elementSettings(view?.crossOrigin));
    const headers = { accept: '*/*', ...(userAgent && { 'user-agent': userAgent }) };
    return retarget({ url, headers, site: this.frames.site(), initiator }, url);
  }

  private view(frame: Frame, url: string): Promise<RequestView | undefined> {
    return this.frames.with(frame, (dom) => dom.evaluate(viewRequest, url));
  }

  private async documentOf(frame: Frame, view: RequestView | undefined): Promise<DocumentFacts> {
    const { url = frame.url(), loadedUrl = url, origin, metaPolicies = [] } = view?.document ?? {};
    // A frame that script fills has no response of its own, and takes after its parent.
    const parent = url.startsWith('http') ? null : frame.parentFrame();
    const inherited = parent ? await this.documentOf(parent, await this.view(parent, '')) : undefined;
    const [guessed = 'null', ...around] = originsAround(frame);
    return {
      url: (url.startsWith('about:') && inherited?.url) || url,
      origins: [origin ?? guessed, ...around],
      referrerPolicy:
        parseMetaPolicies(metaPolicies) ?? this.headerPolicies.get(withoutHash(loadedUrl)) ?? inherited?.referrerPolicy,
    };
  }

  private workerDocument(request: Request): DocumentFacts {
    const site = this.frames.site();
    const url = request.serviceWorker()?.url() ?? site;
    return { url, origins: [url, site].map((one) => URL.parse(one)?.origin ?? 'null') };
  }
}
