import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { relative } from 'node:path';
import type { Browser, BrowserContext, Route, TestInfo } from '@playwright/test';
import { ignore, ReeltakeError } from '../../base/errors';
import type { ClientOptions } from '../../web/browser/playwright-internals';
import { withoutSteps } from '../../web/browser/playwright-internals';
import { listenOnLoopback } from '../../web/http/listen';
import { recordCommand } from './place';

const FIREFOX_ADVICE =
  "In Firefox, launch it with firefoxUserPrefs: { 'network.proxy.allow_hijacking_localhost': true }";
const PROBE_MS = 10_000;

/** Keeps each browser's answer, as asking opens a page. */
const proxiesLoopback = new WeakMap<Browser, Promise<boolean>>();
export const probeProxies = new Set<string>();

export const engineOf = (context: BrowserContext): string => context.browser()?.browserType().name() ?? 'chromium';

/** A request that comes through a proxy has its whole URL in its first line. */
async function askBrowser(browser: Browser): Promise<boolean> {
  const server = createServer(({ url }, response) => response.end(url?.startsWith('http') ? 'proxied' : 'direct'));
  const { port, close } = await listenOnLoopback(server);
  const origin = `http://127.0.0.1:${port}`;
  probeProxies.add(origin);
  const page = await browser.newPage({ proxy: { server: origin }, storageState: undefined });
  try {
    await page.goto(origin, { timeout: PROBE_MS });
    return (await page.content()).includes('proxied');
  } finally {
    await page.close().finally(close);
  }
}

/** Playwright makes Chromium use a proxy for this machine too. Another browser is asked whether it does. */
export async function assertProxied(context: BrowserContext): Promise<void> {
  const browser = context.browser();
  if (!browser || engineOf(context) === 'chromium') return;
  const answer = proxiesLoopback.get(browser) ?? withoutSteps(context, () => askBrowser(browser));
  proxiesLoopback.set(browser, answer);
  if (await answer) return;
  throw new ReeltakeError(
    'unsupported',
    `This ${engineOf(context)} sends requests for this machine past its proxy, so it cannot be recorded or replayed. ${FIREFOX_ADVICE}.`,
  );
}

/** Keeps a context that we could not give a proxy off the network. `onUse` is told of any try. */
export async function shutOut(
  context: BrowserContext,
  what: string,
  onUse: (error: Error) => void,
): Promise<() => Promise<void>> {
  const refusal = (): Error => {
    const error = new ReeltakeError(
      'unsupported',
      `${what} Open a context with browser.newContext() inside the test, or leave out har.`,
    );
    onUse(error);
    return error;
  };
  const refuse = (): Promise<never> => Promise.reject(refusal());
  const abort = (route: Route): Promise<void> => route.abort().finally(refusal);
  let isShut = true;
  Object.assign(context, { newPage: refuse });
  const { fetch } = context.request;
  context.request.fetch = refuse;
  await context.route('**/*', abort);
  await context.routeWebSocket(/./, (socket) => (isShut ? refusal() && socket.close() : socket.connectToServer()));
  return async () => {
    isShut = false;
    Reflect.deleteProperty(context, 'newPage');
    context.request.fetch = fetch;
    await context.unroute('**/*', abort).catch(ignore('removing a route'));
  };
}

/** A set-up project that was replayed writes placeholders where its login was, and no server takes those. */
export function refuseReplayedLogin(state: ClientOptions['storageState'], testInfo: TestInfo): void {
  const text = typeof state === 'string' ? existsSync(state) && readFileSync(state, 'utf8') : JSON.stringify(state);
  if (text && /REDACTED\d+X/.test(text))
    throw replayedSetUpError(typeof state === 'string' ? relative('.', state) : 'its storageState', testInfo);
}

export const replayedSetUpError = (what: string, testInfo: TestInfo): Error =>
  new ReeltakeError(
    'bad-recording',
    `This test goes live, but ${what} comes from a replay, and holds no real login. Record it together with its set-up: ${recordCommand(testInfo)}`,
  );
