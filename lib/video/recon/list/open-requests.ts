import type { Request, Response } from '@playwright/test';
import { isSameSite } from '../../../web/http/origins/site';
import type { PageFrames } from '../page/page-frames';
import { looksLikeMedia } from '../probe/direct';

/** The page's own requests that may bring rows. */
export class OpenRequests {
  failures = 0;
  private readonly open = new Map<Request, number>();
  private readonly frames: PageFrames;

  constructor(frames: PageFrames) {
    this.frames = frames;
  }

  /** Returns the function that stops it. */
  start(): () => void {
    const { page } = this.frames;
    const counts = (request: Request): boolean =>
      /^(xhr|fetch|document|script)$/.test(request.resourceType()) &&
      !looksLikeMedia(request.url()) &&
      !/\.m4s\b/.test(request.url());
    const noteFailure = (request: Request): void => {
      if (this.open.has(request) && isSameSite(request.url(), page.url())) this.failures++;
    };
    const onRequest = (request: Request): unknown => counts(request) && this.open.set(request, performance.now());
    const onResponse = (response: Response): unknown => response.status() >= 400 && noteFailure(response.request());
    const onEnd = (request: Request): unknown => this.open.delete(request);
    const onFailure = (request: Request): void => {
      noteFailure(request);
      onEnd(request);
    };
    page
      .on('request', onRequest)
      .on('response', onResponse)
      .on('requestfinished', onEnd)
      .on('requestfailed', onFailure);
    return () =>
      void page
        .off('request', onRequest)
        .off('response', onResponse)
        .off('requestfinished', onEnd)
        .off('requestfailed', onFailure);
  }

  /** Whether one that began after this moment is still open. */
  isOpenSince(since: number): boolean {
    return [...this.open.values()].some((at) => at >= since);
  }
}
