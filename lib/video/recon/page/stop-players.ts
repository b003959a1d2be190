import type { Page, Request, Route } from '@playwright/test';
import { isMediaType } from '../../../base/bytes/extensions';
import { within } from '../../../base/clock';
import { ignore } from '../../../base/errors';
import { pauseAll, unloadFiles } from '../in-page/controls';
import type { Dom } from '../in-page/dom';
import { PageFrames } from './page-frames';

async function inEachFrame(page: Page, work: (dom: Dom) => void): Promise<void> {
  const frames = new PageFrames(page);
  await Promise.all(frames.all().map((frame) => frames.with(frame, (dom) => dom.evaluate(work))));
}

/** Pauses the players of a page and its frames. */
export const pausePlayers = (page: Page): Promise<void> => inEachFrame(page, pauseAll);

const isForPlayer = (request: Request): boolean =>
  request.resourceType() === 'media' ||
  (/xhr|fetch/.test(request.resourceType()) && request.method() === 'GET' && isMediaType(request.url()));

/**
 * Keeps a page's players off the line, and lets its other requests through, as one may be a heartbeat.
 * The function that it gives lets a player that script feeds go on.
 */
export async function starvePlayers(page: Page): Promise<() => void> {
  let release = (): void => {};
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const hold = async (route: Route): Promise<void> => {
    if (isForPlayer(route.request())) await released;
    await route.fallback().catch(ignore('letting a request through'));
  };
  await Promise.all([inEachFrame(page, unloadFiles), within(1000, page.route('**/*', hold))]);
  return release;
}
