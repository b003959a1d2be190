import type { BrowserContext, BrowserContextOptions } from '@playwright/test';
import { childScope } from '../../base/abort';
import type { Clock } from '../../base/clock';
import { fromCaller, ignore, onIgnored, toReeltakeError } from '../../base/errors';
import { expandPath } from '../../base/text/expand-path';
import { type LaunchSettings, SharedBrowser } from '../browser/launch';
import { readCookieFile } from '../browser/login/cookie-file';
import { readStorageState } from '../browser/login/storage-state';
import { proxyFor } from '../browser/proxy';
import type { Cookie } from '../http/cookies/cookie';
import { cookiePairs } from '../http/cookies/cookie';
import { mergeCookies } from '../http/cookies/cookie-jar';
import { filterHeaders, lowerCased } from '../http/headers';
import type { LaneAccess, Layer } from '../lanes/lanes';
import type { SessionPlugin } from './plugin';
import { Session, type SessionSetup } from './session';
import { parseTypedUrl } from './typed-url';

export interface ContextWatcher {
  watch(context: BrowserContext): Promise<unknown>;
}

/** How a script gets into a site. In a test, Playwright's own options do this. */
export interface AccessOptions extends LaunchSettings {
  /** The path of a Netscape cookie file. */
  cookies?: string;
  /** `NAME[:PROFILE]`, as yt-dlp's `--cookies-from-browser`. */
  cookiesFromBrowser?: string;
  /** The path of Playwright login state. */
  storageState?: string;
  /** Headers for every host. A `Cookie` goes only to the page's host. */
  headers?: Record<string, string>;
  /** For HTTP basic auth at the URL's own origin. */
  username?: string;
  /** The password for `username`. */
  password?: string;
  /** An http, https or socks5 URL, or '' for none. Default: from the environment. */
  proxy?: string;
  /** Accept any TLS certificate. */
  ignoreHTTPSErrors?: boolean;
  /** Lets a public page name addresses in the local network. */
  allowPrivateNetwork?: boolean;
  /** Whether pages may use service workers. Default `allow`. */
  serviceWorkers?: 'allow' | 'block';
}

export interface VisitOptions extends AccessOptions {
  /** Aborting it stops the run and keeps its bytes. A live recording then ends with a playable file. */
  signal?: AbortSignal;
  /** Messages for people, such as a retry or a resume. */
  onNotice?(message: string): void;
  /** Each change of phase and each decision, with its reason. The wording is not stable. */
  onDebug?(line: string): void;
  /** A `Network`, to see or fake the traffic. */
  network?: ContextWatcher & { layer: Layer };
  /** One browser for several calls. The caller closes it. */
  sharedBrowser?: SharedBrowser;
  /** The clock for the waits of retries and live streams. A test can pass one that skips them. */
  clock?: Clock;
}

/** A Cookie header becomes cookies of the page's host, so that it goes nowhere else. */
export function headerCookies(header: string | undefined, url: string): Cookie[] {
  const scope = {
    domain: new URL(url).hostname,
    path: '/',
    expires: -1,
    httpOnly: false,
    secure: false,
    sameSite: 'Lax',
  } as const;
  return header
    ? cookiePairs('cookie', header)
        .filter(([name]) => name)
        .map(([name, value]) => ({ name, value, ...scope }))
    : [];
}

const loadProfileReader = (): typeof import('../browser/profile/cookies') => require('../browser/profile/cookies');

/** Opens a session of its own for a URL, and closes all that it opened. */
export async function openSession<Own extends Session, T>(
  create: (setup: SessionSetup) => Own,
  typed: string,
  options: VisitOptions,
  plugin: SessionPlugin,
  use: (session: Own, url: string) => Promise<T>,
): Promise<T> {
  const { url, username = options.username, password = options.password ?? '' } = parseTypedUrl(typed);
  const { cookie, ...headers } = lowerCased(options.headers);
  const state = options.storageState ? readStorageState(expandPath(options.storageState)) : undefined;
  const onNotice = options.onNotice && fromCaller(options.onNotice);
  const { cookiesFromBrowser: profile, signal } = options;
  const cookies = [
    ...(profile ? await loadProfileReader().readProfileCookies(profile, url, { signal, onNotice }) : []),
    ...(state?.cookies ?? []),
    ...(options.cookies ? readCookieFile(expandPath(options.cookies), onNotice) : []),
    ...headerCookies(cookie, url),
  ];
  const access: LaneAccess = {
    headers,
    proxy: plugin.transport?.proxy ?? proxyFor(url, options.proxy),
    ignoreHTTPSErrors: Boolean(plugin.transport?.proxy) || options.ignoreHTTPSErrors,
    allowPrivateNetwork: options.allowPrivateNetwork,
    pool: plugin.lanePool,
    credentials: username ? { username, password, origin: new URL(url).origin } : undefined,
  };
  const contextOptions: BrowserContextOptions = {
    ...plugin.device,
    proxy: access.proxy,
    ignoreHTTPSErrors: access.ignoreHTTPSErrors,
    httpCredentials: access.credentials,
    // Chromium 156 fails every request that is given an Origin this way, so only the lanes send it.
    extraHTTPHeaders: filterHeaders(headers, (name) => name !== 'origin'),
    userAgent: headers['user-agent'] ?? plugin.device?.userAgent,
    serviceWorkers: options.serviceWorkers,
    storageState: state && { cookies: [], origins: state.origins },
  };

  const browser = options.sharedBrowser ?? new SharedBrowser(options, onNotice);
  let opening: Promise<BrowserContext> | undefined;
  const open = async (): Promise<BrowserContext> => {
    const context = await (await browser.get()).newContext(contextOptions);
    context.on('close', () => {
      opening = undefined;
    });
    await plugin.onContext?.(context);
    await options.network?.watch(context);
    return context;
  };
  const getContext = (): Promise<BrowserContext> => {
    opening ??= open();
    return opening;
  };
  const scope = childScope(options.signal);
  const onDebug = options.onDebug && fromCaller(options.onDebug);
  const session = create({
    ...access,
    cookies: mergeCookies([], cookies),
    getContext,
    warmBrowser: () => browser.warm(),
    signal: scope.signal,
    plugin,
    clock: options.clock,
    onDebug,
  });
  const stopReporting = onDebug && onIgnored((line) => onDebug(`caught: ${line}`));
  if (options.network) session.lanes.layers.push(options.network.layer);
  try {
    return await use(session, url);
  } catch (error) {
    options.signal?.throwIfAborted();
    throw toReeltakeError(error);
  } finally {
    scope.abort();
    scope.release();
    await session.lanes.close();
    await (options.sharedBrowser
      ? opening?.then((context) => context.close()).catch(ignore('closing the browser context'))
      : browser.close());
    stopReporting?.();
  }
}

export const withSession = <T>(
  typed: string,
  options: VisitOptions,
  use: (session: Session, url: string) => Promise<T>,
): Promise<T> => openSession((setup) => new Session(setup), typed, options, {}, use);
