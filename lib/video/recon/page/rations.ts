import type { Request, Route } from '@playwright/test';
import { systemClock } from '../../../base/clock';
import { ignore } from '../../../base/errors';
import { KIB, MIB } from '../../../base/limits';
import { frameOf } from '../../../web/browser/frames';
import type { Dom } from '../in-page/dom';
import type { PageFrames } from './page-frames';

const FIRST_BYTES = 512 * KIB;
const MOST_BYTES = 4 * MIB;
const POLL_MS = 100;

/** Whether each element that shows this file has enough of it to play on. */
function isWellFed(dom: Dom, url: string): boolean {
  const own = dom.players().filter(({ currentSrc }) => currentSrc.split('#')[0] === url);
  return own.length > 0 && own.every((video) => video.readyState >= video.HAVE_FUTURE_DATA && !video.seeking);
}

/**
 * Chromium asks for all of a file, and takes tens of megabytes that the download must then fetch again. So over a long
 * line its request is given an end, as many servers would give it, and the next waits until the element runs low.
 */
export class Rations {
  private readonly frames: PageFrames;
  private readonly isFar: (url: string) => boolean;
  private readonly signal: AbortSignal;
  private readonly served = new Map<string, number>();
  private readonly held = new Set<Request>();

  constructor(frames: PageFrames, isFar: (url: string) => boolean, signal: AbortSignal) {
    this.frames = frames;
    this.isFar = isFar;
    this.signal = signal;
  }

  /** It asks for more of a file that has been rationed. */
  isSequel(request: Request): boolean {
    return this.served.has(request.url()) && !request.headers().range?.startsWith('bytes=0-');
  }

  isHeld(request: Request): boolean {
    return this.held.has(request);
  }

  readonly serve = (route: Route): Promise<void> => this.ration(route).catch(ignore('passing on a request for media'));

  private async ration(route: Route): Promise<void> {
    const request = route.request();
    const [url, headers, frame] = [request.url(), request.headers(), frameOf(request)];
    const [, start] = /^bytes=(\d+)-$/.exec(headers.range ?? '') ?? [];
    if (request.resourceType() !== 'media' || !start || !frame || !this.isFar(url)) return route.fallback();
    const count = this.served.get(url) ?? 0;
    this.served.set(url, count + 1);
    while (count && !this.signal.aborted && (await this.frames.with(frame, (dom) => dom.evaluate(isWellFed, url)))) {
      this.held.add(request);
      await systemClock.sleep(POLL_MS);
    }
    this.held.delete(request);
    const bytes = Math.min(MOST_BYTES, FIRST_BYTES * 2 ** Math.max(0, count - 1));
    await route.fallback({ headers: { ...headers, range: `bytes=${start}-${Number(start) + bytes - 1}` } });
  }
}
