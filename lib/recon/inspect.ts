import type { BrowserContext, Page, Response, Route } from '@playwright/test';
import { childScope, untilAborted } from '../abort';
import { browserConnectionError, isNetFailure } from '../browser/chromium/net-errors';
import { HELD_BYTES, Realms } from '../browser/players/realms';
import { within } from '../clock';
import { firstLine, fromCaller, ReeltakeError, throwIfBug } from '../errors';
import { statusError } from '../http/failures';
import type { Reader } from '../http/reader';
import { tooManyRedirects } from '../http/redirects';
import { withRetries } from '../http/retry';
import type { HeaderMap } from '../http/types';
import type { Survey } from '../survey/types';
import { urlGlob } from '../text/glob';
import { BLOCKED_HOSTS, hostPattern } from './blocklist';
import { errorForStatus, isChallenge } from './diagnose';
import { DomObserver } from './dom-observer';
import { type DriverOptions, ReconDriver } from './driver';
import { FeedTracer } from './feed-tracer';
import { pauseAll } from './in-page/controls';
import { installHooks } from './in-page/hooks';
import { markLookalikes } from './lookalikes';
import { NetworkWatcher } from './network-watcher';
import { Nudger } from './nudge';
import { PageFrames } from './page-frames';
import { PageRequests } from './page-requests';
import { rankVideos } from './rank';
import { pageText, report } from './report';
import { Sources } from './sources';
import { TIMINGS } from './timings';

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
  /** The page has had a response, and so perhaps a cookie. */
  onTraffic(): void;
  /** The page's own URL was served from here. */
  onAddress(host: string, address: string): void;
  /** Failures that lie with the transport, and not with the site. */
  transport: {
    errorIn(headers: HeaderMap): ReeltakeError | undefined;
    errorAfter(elapsedMs: number): ReeltakeError | undefined;
  };
  log(line: string): void;
  onLikely?: DriverOptions['onLikely'];
  /** Set where the page is opened for a capture of its video, whose feed must then be left undisturbed. */
  capture?: { durationSeconds?: number };
}

const NAVIGATION_MS = 30_000;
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

function navigate(page: Page, url: string, { reader, transport }: InspectContext): Promise<Response | null> {
  const policy = {
    ...reader.policy,
    retries: Math.min(2, reader.policy.retries),
    retryDelayMs: reader.policy.retryDelayMs / 4,
  };
  const attempt = async (failures: number): Promise<Response | null> => {
    let answer: Response | undefined;
    const noteAnswer = (one: Response): void => {
      if (one.request().isNavigationRequest() && !one.request().frame().parentFrame()) answer = one;
    };
    page.on('response', noteAnswer);
    const going = page.goto(url, { waitUntil: 'commit', timeout: NAVIGATION_MS });
    const response = await untilAborted(going, reader.signal)
      .finally(() => page.off('response', noteAnswer))
      .catch((error) => {
        throwIfBug(error);
        // For an error status with no body, the browser shows a page of its own and fails the navigation.
        if (answer && isNetFailure(error, 'bare-status'))
          throw transport.errorIn(answer.headers()) ?? errorForStatus(url, answer.status(), answer.headers());
        if (isNetFailure(error, 'redirect-loop')) throw tooManyRedirects(url);
        if (isNetFailure(error, 'login')) throw statusError({ status: 401, url, headers: {} });
        const failure = transport.errorAfter(Infinity) ?? browserConnectionError(error, url);
        throw isNetFailure(error, 'unreachable') || /Timeout/.test(firstLine(error))
          ? new ReeltakeError(failure.code, failure.message)
          : failure;
      });
    const failure =
      response && response.status() >= 400
        ? statusError({ status: response.status(), url, headers: response.headers() })
        : undefined;
    const transportError = response && transport.errorIn(response.headers());
    if (transportError) throw transportError;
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
  const frames = new PageFrames(page);
  const hosts =
    hints.blockHosts === false
      ? []
      : (hints.blockHosts ?? BLOCKED_HOSTS).filter((host) => !hostPattern([host]).test(url));
  const blocked = hostPattern(hosts);
  const matchesHint = hints.urlGlob ? urlGlob(hints.urlGlob) : () => true;
  const requests = new PageRequests(frames);
  const sources = new Sources(
    context.reader.with({}, scope.signal),
    (frame, address, player) => requests.named(frames.frameWithId(frame), address, player),
    (address) => !blocked.test(address) && matchesHint(address),
  );
  const watcher = new NetworkWatcher(frames, requests, sources, context.onTraffic);
  const { capture } = context;
  sources.probesScripted = !capture;
  const realms = await Realms.tap(page, capture ? HELD_BYTES.capturing : HELD_BYTES.watching);
  const observer = new DomObserver(frames, sources, {
    tracer: new FeedTracer(realms),
    matchesHint: hints.urlGlob ? matchesHint : undefined,
    knownSeconds: capture?.durationSeconds,
  });
  const nudger = new Nudger(frames, observer);
  const titleSelectors = [hints.titleSelector ?? []].flat();
  const block = (route: Route): Promise<void> => route.abort('blockedbyclient').catch(() => {});
  const onPopup = (popup: Page): unknown => frames.popups.push(popup);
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
    if (!hooked.has(frames.context)) await frames.context.addInitScript(installHooks);
    hooked.add(frames.context);
    if (hosts.length) await page.route(blocked, block);
    const response = await navigate(page, url, context);
    const { requestStart = 0, responseStart = 0 } = response?.request().timing() ?? {};
    const openedAt = performance.now() - Math.max(0, responseStart - Math.max(0, requestStart));
    const address = await response?.serverAddr().catch(() => null);
    if (address) context.onAddress(new URL(page.url()).hostname, address.ipAddress);
    if (hints.before) await fromCaller(hints.before)(page);
    const status = page.url() === response?.url() ? response.status() : undefined;
    // A challenge may pass by itself, and is given the full wait.
    const isErrorPage = (status ?? 200) >= 400 && !isChallenge({ page: await pageText(frames) });
    let ranking = await new ReconDriver(
      { sources, watcher, observer, nudger },
      {
        timeoutMs: hints.waitMs ?? TIMINGS.defaultWaitMs,
        adWaitMs: hints.adWaitMs ?? TIMINGS.defaultAdWaitMs,
        playSelector: hints.playSelector,
        signal: scope.signal,
        clock: context.reader.policy.clock,
        log: context.log,
        onLikely: context.onLikely,
        isHopeless: (elapsedMs) =>
          (isErrorPage && elapsedMs > TIMINGS.errorPageMs) || Boolean(context.transport.errorAfter(elapsedMs)),
      },
    ).run();
    sources.throwAnyBug();
    if (ranking[0] && (await markLookalikes(ranking[0], context.reader.with({ retries: 1 }), frames.context)))
      ranking = rankVideos({ appearances: observer.appearances, sources: sources.all });
    const [leader] = ranking;
    for (const [index, { score, reasons }] of ranking.entries())
      context.log(`clip ${index + 1} scores ${score}: ${reasons.join('; ')}`);
    playerPage = frames.frameWithId(leader?.appearance?.frame)?.page();

    const playerStart = nudger.startOf(leader?.appearance);
    const survey = await report(frames, {
      url,
      status,
      ranking,
      playerStart,
      openedAt,
      hasPassedWall: nudger.hasPassedWall,
      apis: watcher.apis,
      titleSelectors,
      hasUrlGlob: Boolean(hints.urlGlob),
      requests,
      realms,
      sources: sources.all,
    });
    return { ...survey, elapsedMs: Math.round(performance.now() - startedAt) };
  } catch (error) {
    scope.signal.throwIfAborted();
    throw (
      (error instanceof ReeltakeError && error.code === 'no-video' && context.transport.errorAfter(Infinity)) || error
    );
  } finally {
    stopWatching();
    page.off('popup', onPopup).off('websocket', onSocket).off('close', onGone).off('crash', onGone);
    scope.abort();
    scope.release();
    await within(2000, Promise.all([nudger.close(), frames.closePopups(playerPage)]));
  }
}

/** Stops the players of a page and its frames, so that they do not compete with the download. */
export async function pausePlayers(page: Page): Promise<void> {
  const frames = new PageFrames(page);
  await Promise.all(frames.all().map((frame) => frames.with(frame, (dom) => dom.evaluate(pauseAll))));
}
