import type { BrowserContext, Page, Response, Route } from '@playwright/test';
import { childScope, untilAborted } from '../../../base/abort';
import { within } from '../../../base/clock';
import { firstLine, fromCaller, ignore, ReeltakeError, throwIfBug } from '../../../base/errors';
import { urlGlob } from '../../../base/text/glob';
import { browserConnectionError, isNetFailure } from '../../../web/browser/chromium/net-errors';
import { HELD_BYTES, Realms } from '../../../web/browser/players/realms';
import { statusError } from '../../../web/http/failures';
import { tooManyRedirects } from '../../../web/http/origins/redirects';
import { withRetries } from '../../../web/http/retry';
import { BLOCKED_HOSTS, hostPattern } from '../../../web/network/blocklist';
import { prepareWith, withRecipe } from '../../recipes/run';
import { stablePath } from '../../survey/videos';
import { errorForStatus } from '../diagnose';
import type { Instruments } from '../driver';
import type { InspectContext, VisitHints } from '../hints';
import { installHooks } from '../in-page/hooks';
import { OpenRequests } from '../list/open-requests';
import type { PageTools } from '../list/view';
import { Sources } from '../probe/sources';
import { TIMINGS } from '../timings';
import { DomObserver } from './dom-observer';
import { FeedTracer } from './feed-tracer';
import { NetworkWatcher } from './network-watcher';
import { Nudger } from './nudge';
import { PageFrames } from './page-frames';
import { PageRequests } from './page-requests';
import { Rations } from './rations';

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

function navigate(
  page: Page,
  url: string,
  { reader, transport }: InspectContext,
  from?: string,
): Promise<Response | null> {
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
    const going = page.goto(url, { waitUntil: 'commit', timeout: NAVIGATION_MS, referer: from?.replace(/#.*/, '') });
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
      page
        .waitForLoadState('domcontentloaded', { timeout: NAVIGATION_MS / 3 })
        .catch(ignore('waiting for the page to load')),
      reader.signal,
    );
    return response;
  };
  return withRetries(attempt, policy, reader.signal);
}

/** A page that has been opened, and all that watches it. */
export interface Visit extends Instruments {
  /** With those of its recipe. */
  hints: VisitHints;
  frames: PageFrames;
  requests: PageRequests;
  realms: Realms;
  signal: AbortSignal;
  response: Response | null;
  openedAt: number;
  /** What reading or pressing its list needs. */
  tools: PageTools;
  /** A popup that must stay open. */
  playerPage?: Page;
}

/** Opens a page with recon's instruments on it, and lends it to `use`. */
export async function withOpenPage<Result>(
  page: Page,
  url: string,
  given: VisitHints,
  context: InspectContext,
  use: (visit: Visit) => Promise<Result>,
): Promise<Result> {
  let hints = withRecipe(given, url);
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
    (address) =>
      !blocked.test(address) && matchesHint(address) && (hints.item?.item.paths?.includes(stablePath(address)) ?? true),
  );
  const rations = context.isFar && new Rations(frames, context.isFar, scope.signal);
  const watcher = new NetworkWatcher(frames, requests, sources, context.onTraffic, rations);
  const { capture } = context;
  sources.probesScripted = !capture;
  sources.needsPlayer = Boolean(hints.item?.item.row);
  const realms = await Realms.tap(page, capture ? HELD_BYTES.capturing : HELD_BYTES.watching);
  const observer = new DomObserver(frames, sources, {
    tracer: new FeedTracer(realms),
    matchesHint: hints.urlGlob ? matchesHint : undefined,
    knownSeconds: capture?.durationSeconds,
    isOfItem: Boolean(hints.item),
  });
  const nudger = new Nudger(frames, observer, hints.isViewer);
  const block = (route: Route): Promise<void> => route.abort('blockedbyclient').catch(ignore('blocking a request'));
  const onPopup = (popup: Page): unknown => frames.popups.push(popup);
  const onSocket = watcher.noteSocket.bind(watcher);
  const onGone = (): void =>
    scope.abort(
      new ReeltakeError('no-browser', 'The browser closed or crashed while it read the page. Run the command again.'),
    );
  page.on('popup', onPopup).on('websocket', onSocket).on('close', onGone).on('crash', onGone);
  const stopWatching = watcher.start();
  const openRequests = new OpenRequests(frames);
  const stopCounting = openRequests.start();
  let visit: Visit | undefined;
  try {
    await checkSelectors(page, [hints.titleSelector ?? [], hints.playSelector ?? []].flat());
    if (!hooked.has(frames.context)) await frames.context.addInitScript(installHooks);
    hooked.add(frames.context);
    await Promise.all([rations && page.route('**/*', rations.serve), hosts.length && page.route(blocked, block)]);
    const response = await navigate(
      page,
      url,
      context,
      hints.item?.item.kind === 'link' ? hints.item.playlist.url : undefined,
    );
    const { requestStart = 0, responseStart = 0 } = response?.request().timing() ?? {};
    const openedAt = performance.now() - Math.max(0, responseStart - Math.max(0, requestStart));
    const address = await response?.serverAddr().catch(() => null);
    if (address) context.onAddress(new URL(page.url()).hostname, address.ipAddress);
    // A short link may have led to the site.
    hints = withRecipe(hints, page.url());
    const { signal } = scope;
    const waitMs = hints.waitMs ?? TIMINGS.defaultWaitMs;
    if (hints.recipes?.length)
      context.log(hints.recipe ? `the recipe "${hints.recipe.name}" matches` : 'no recipe matches');
    if (hints.before) await fromCaller(hints.before)(page);
    if (hints.recipe) await prepareWith(hints.recipe, page, { signal, waitMs });
    const tools = {
      frames,
      observer,
      nudger,
      sources,
      requests: openRequests,
      clock: context.reader.policy.clock,
      signal,
      waitMs,
      log: context.log,
    };
    visit = { hints, frames, requests, realms, sources, watcher, observer, nudger, signal, response, openedAt, tools };
    return await use(visit);
  } catch (error) {
    scope.signal.throwIfAborted();
    throw (
      (error instanceof ReeltakeError && error.code === 'no-video' && context.transport.errorAfter(Infinity)) || error
    );
  } finally {
    stopWatching();
    stopCounting();
    page.off('popup', onPopup).off('websocket', onSocket).off('close', onGone).off('crash', onGone);
    scope.abort();
    scope.release();
    await within(2000, Promise.all([nudger.close(), frames.closePopups(visit?.playerPage)]));
  }
}
