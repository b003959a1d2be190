import type { BrowserContext, Page, Response, Route } from '@playwright/test';
import { childScope, untilAborted } from '../abort';
import { within } from '../clock';
import { firstLine, fromCaller, ReeltakeError, throwIfBug } from '../errors';
import { connectionError, isUnreachable, statusError } from '../http/failures';
import type { Reader } from '../http/reader';
import { tooManyRedirects } from '../http/redirects';
import { withRetries } from '../http/retry';
import type { Survey } from '../survey/types';
import { urlGlob } from '../text/glob';
import { BLOCKED_HOSTS, hostPattern } from './blocklist';
import { isChallenge } from './diagnose';
import { Observer } from './dom-observer';
import { pauseAll } from './in-page/controls';
import { installHooks } from './in-page/hooks';
import { Watcher } from './network-watcher';
import { Nudger } from './nudge';
import { Stage } from './page-frames';
import { PageRequests } from './page-requests';
import { pageText, report } from './report';
import { Settling } from './settle';
import { Sources } from './sources';

/** For the rare page that recon does not manage alone. */
export interface Hints {
  /** Where the title is. The first that matches wins. */
  titleSelector?: string | string[];
  /** What to click to start the video. */
  playSelector?: string;
  /** A glob that the video's file or manifest must match. */
  urlGlob?: string;
  /** How long to look for a video. Default 10000. */
  waitMs?: number;
  /** How much longer to wait while an ad plays. Default 45000. */
  adWaitMs?: number;
  /** Hosts to block, in place of the built-in list. `false` blocks none. */
  blockHosts?: readonly string[] | false;
  /** Runs once the page has loaded, before recon presses anything. */
  before?: (page: Page) => Promise<unknown> | unknown;
}

export interface InspectContext {
  reader: Reader;
  /** The page has had an answer, and so perhaps a cookie. */
  onTraffic(): void;
  /** The page's own address was served from here. */
  onAddress(host: string, address: string): void;
  /** In replay: the miss that makes further waiting pointless, if there is one by now. */
  missAfter?(elapsedMs: number): ReeltakeError | undefined;
}

const NAVIGATION_MS = 30_000;
/** An error page gets this long to turn out to be an app after all. */
const ERROR_PAGE_MS = 1500;
const hooked = new WeakSet<BrowserContext>();

async function checkSelectors(page: Page, selectors: string[]): Promise<void> {
  for (const selector of selectors) {
    await page
      .locator(selector)
      .count()
      .catch((error) => {
        throwIfBug(error);
        throw new ReeltakeError(
          'bad-input',
          `The selector ${selector} is not valid (${firstLine(error)}). Correct it.`,
        );
      });
  }
}

function navigate(page: Page, url: string, { reader, missAfter }: InspectContext): Promise<Response | null> {
  const policy = {
    ...reader.policy,
    retries: Math.min(2, reader.policy.retries),
    retryDelayMs: reader.policy.retryDelayMs / 4,
  };
  const attempt = async (failures: number): Promise<Response | null> => {
    const response = await untilAborted(
      page.goto(url, { waitUntil: 'commit', timeout: NAVIGATION_MS }),
      reader.signal,
    ).catch((error) => {
      throwIfBug(error);
      if (/TOO_MANY_REDIRECTS/.test(firstLine(error))) throw tooManyRedirects(url);
      if (/AUTH_CREDENTIALS/.test(firstLine(error))) throw statusError({ status: 401, url, headers: {} });
      const failure = missAfter?.(Infinity) ?? connectionError(error, url);
      throw isUnreachable(error) || /Timeout/.test(firstLine(error))
        ? new ReeltakeError(failure.code, failure.message)
        : failure;
    });
    const failure =
      response && response.status() >= 400
        ? statusError({ status: response.status(), url, headers: response.headers() })
        : undefined;
    const miss = failure && response?.headers()['x-reeltake-miss'] && missAfter?.(Infinity);
    if (miss) throw miss;
    if (failure?.transient && failures < policy.retries) throw failure;
    // Video pages never go idle, and one slow script must not keep us from a page that already plays.
    await untilAborted(
      page.waitForLoadState('domcontentloaded', { timeout: NAVIGATION_MS / 3 }).catch(() => {}),
      reader.signal,
    );
    return response;
  };
  return withRetries(attempt, policy, reader.signal);
}

/** Opens a page, gets its video to play, and reports every rendition of every video on it. */
export async function inspectPage(page: Page, url: string, hints: Hints, context: InspectContext): Promise<Survey> {
  const startedAt = performance.now();
  const scope = childScope(context.reader.signal);
  const stage = new Stage(page);
  const hosts =
    hints.blockHosts === false
      ? []
      : (hints.blockHosts ?? BLOCKED_HOSTS).filter((host) => !hostPattern([host]).test(url));
  const blocked = hostPattern(hosts);
  const matchesHint = hints.urlGlob ? urlGlob(hints.urlGlob) : () => true;
  const requests = new PageRequests(stage);
  const sources = new Sources(
    context.reader.with({}, scope.signal),
    (frame, address, player) => requests.named(stage.frameWithId(frame), address, player),
    (address) => !blocked.test(address) && matchesHint(address),
  );
  const watcher = new Watcher(stage, requests, sources, context.onTraffic);
  const observer = new Observer(
    stage,
    sources,
    hints.urlGlob ? (src) => src.startsWith('blob:') || matchesHint(src) : undefined,
  );
  const nudger = new Nudger(stage, observer);
  const titleSelectors = [hints.titleSelector ?? []].flat();
  const block = (route: Route): Promise<void> => route.abort('blockedbyclient').catch(() => {});
  const onPopup = (popup: Page): unknown => stage.popups.push(popup);
  const onSocket = watcher.noteSocket.bind(watcher);
  const onGone = (): void =>
    scope.abort(
      new ReeltakeError('no-browser', 'The browser closed or crashed while it read the page. Run the command again.'),
    );
  page.on('popup', onPopup).on('websocket', onSocket).on('close', onGone).on('crash', onGone);
  const stopWatching = watcher.start();
  let playerPage: Page | undefined;
  try {
    await checkSelectors(page, [...titleSelectors, hints.playSelector ?? []].flat());
    if (!hooked.has(stage.context)) await stage.context.addInitScript(installHooks);
    hooked.add(stage.context);
    if (hosts.length) await page.route(blocked, block);
    const response = await navigate(page, url, context);
    const address = await response?.serverAddr().catch(() => null);
    if (address) context.onAddress(new URL(page.url()).hostname, address.ipAddress);
    if (hints.before) await fromCaller(hints.before)(page);
    const status = page.url() === response?.url() ? response.status() : undefined;
    // A challenge may pass by itself, and is given the full wait.
    const isErrorPage = (status ?? 200) >= 400 && !isChallenge({ page: await pageText(stage) });
    const ranking = await new Settling(
      { sources, watcher, observer, nudger },
      {
        timeoutMs: hints.waitMs ?? 10_000,
        adWaitMs: hints.adWaitMs ?? 45_000,
        playSelector: hints.playSelector,
        signal: scope.signal,
        isHopeless: (elapsedMs) =>
          (isErrorPage && elapsedMs > ERROR_PAGE_MS) || Boolean(context.missAfter?.(elapsedMs)),
      },
    ).run();
    sources.throwAnyBug();
    const [leader] = ranking;
    playerPage = stage.frameWithId(leader?.appearance?.frame)?.page();

    const playerStart = leader?.appearance?.hasPlayed ? nudger.start : 'none';
    const survey = await report(stage, {
      url,
      status,
      ranking,
      playerStart,
      apis: watcher.apis,
      titleSelectors,
      requests,
    });
    return { ...survey, elapsedMs: Math.round(performance.now() - startedAt) };
  } catch (error) {
    scope.signal.throwIfAborted();
    throw (error instanceof ReeltakeError && error.code === 'no-video' && context.missAfter?.(Infinity)) || error;
  } finally {
    stopWatching();
    page.off('popup', onPopup).off('websocket', onSocket).off('close', onGone).off('crash', onGone);
    scope.abort();
    scope.release();
    await within(2000, Promise.all([nudger.close(), stage.closePopups(playerPage)]));
  }
}

/** Stops the players of a page and its frames, so that they do not compete with the download. */
export async function pausePlayers(page: Page): Promise<void> {
  const stage = new Stage(page);
  await Promise.all(stage.frames().map((frame) => stage.with(frame, (dom) => dom.evaluate(pauseAll))));
}
