import { setTimeout as delay } from 'node:timers/promises';
import type { Page } from '@playwright/test';
import { type FrameLine, linesOf, masked, type ResponseLine } from '../har/network/export';
import { Network } from '../har/network/network';
import { scrollOn } from '../video/recon/in-page/controls';
import { PageFrames } from '../video/recon/page/page-frames';
import { browserConnectionError } from '../web/browser/chromium/net-errors';
import { compileFilter, type Filter } from '../web/network/filter';
import { type VisitOptions, withSession } from '../web/session/visit';
import type { Call } from '../web/traffic/call';

export interface CaptureOptions extends VisitOptions {
  /** Which requests to list. Default: what scripts fetch, and WebSockets. */
  match?: Filter;
  /** How many screens to scroll, for a page that loads more. Default 20. */
  screens?: number;
  /** The longest that the page is watched. Default 10000. */
  waitMs?: number;
  /** Do not mask tokens and cookies. */
  showSecrets?: boolean;
  /** Also write the calls here, as HAR or JSON Lines. */
  savePath?: string;
}

const QUIET_MS = 1000;

/** Ends when nothing new has come for a while. Polling, which repeats itself, is not news. */
async function browse(
  page: Page,
  wanted: () => Call[],
  { screens = 20, waitMs = 10_000, signal }: CaptureOptions,
): Promise<void> {
  const frames = new PageFrames(page);
  const deadline = performance.now() + waitMs;
  let state = '';
  let changedAt = performance.now();
  for (
    let scrolled = 0;
    performance.now() < Math.min(deadline, changedAt + QUIET_MS) && !signal?.aborted;
    await delay(100)
  ) {
    if (scrolled < screens && (await frames.with(page.mainFrame(), (dom) => dom.evaluate(scrollOn)))) scrolled++;
    const news = new Set(wanted().map(({ url, body, frames }) => `${url.split('?')[0]} ${body} ${frames?.length}`))
      .size;
    const now = `${scrolled} ${news} ${wanted().flatMap(({ frames = [] }) => frames).length}`;
    if (now !== state || wanted().some(({ durationMs }) => durationMs === undefined))
      [state, changedAt] = [now, performance.now()];
  }
}

/** Opens a page and returns its API responses and WebSocket frames. */
export function capture(url: string, options: CaptureOptions = {}): Promise<(ResponseLine | FrameLine)[]> {
  const { match: filter = { type: ['xhr', 'fetch', 'websocket'] }, showSecrets, savePath } = options;
  const network = new Network();
  const wanted = (): Call[] => network.traffic.calls.filter(compileFilter(filter));
  return withSession(url, { ...options, network }, async (session, address) => {
    const page = await (await session.context()).newPage();
    await page.goto(address, { waitUntil: 'domcontentloaded' }).catch((error) => {
      throw browserConnectionError(error, address);
    });
    await browse(page, wanted, options);
    await network.traffic.idle(1000);
    if (savePath) await network.save(savePath, { filter, showSecrets });
    const answered = wanted().filter(({ status, failure }) => status || failure);
    return (showSecrets ? answered : masked(answered, network.traffic.calls)).flatMap(linesOf);
  });
}
