// Every private Playwright API that reeltake uses. tests/mock/playwright-internals.spec.ts names the one that is gone.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import type {
  APIRequestContext,
  BrowserContext,
  BrowserContextOptions,
  Page,
  PlaywrightWorkerArgs,
  TestInfo,
} from '@playwright/test';
import { ReeltakeError } from '../../base/errors';

type Playwright = PlaywrightWorkerArgs['playwright'];
type Owner = Playwright | BrowserContext | Page;
export type ClientOptions = Pick<
  BrowserContextOptions,
  'proxy' | 'ignoreHTTPSErrors' | 'clientCertificates' | 'storageState'
>;

/** Named as Playwright calls them. Its test runner applies `use` options and tracing through the same hooks. */
export interface ClientHooks {
  runBeforeCreateBrowserContext?(options: ClientOptions): Promise<void>;
  runBeforeCreateRequestContext?(options: ClientOptions): Promise<void>;
  runAfterCreateBrowserContext?(context: BrowserContext): Promise<void>;
  runAfterCreateRequestContext?(api: APIRequestContext): Promise<void>;
  runBeforeCloseBrowserContext?(context: BrowserContext): Promise<void>;
}

const NEWEST_TESTED = '1.66';
const PURPOSES = {
  _instrumentation: 'record or replay the contexts that a test opens itself',
  _connection: 'record the requests of an API client',
  _options: 'tell whether a context goes through the proxy of a replay',
  _wrapApiCall: 'show a stage as one step of the report',
};

export function missingInternalError(name: keyof typeof PURPOSES, member = ''): ReeltakeError {
  return new ReeltakeError(
    'unsupported',
    `This version of Playwright lacks the private API ${name}${member && `.${member}`}, which reeltake needs to ${PURPOSES[name]}. Update reeltake, or use Playwright ${NEWEST_TESTED}.`,
  );
}

function internalOf<T>(owner: object, name: keyof typeof PURPOSES, methods: (keyof T & string)[] = []): T {
  const found = Reflect.get(owner, name);
  if (!found) throw missingInternalError(name);
  const absent = methods.find((method) => typeof found[method] !== 'function');
  if (absent) throw missingInternalError(name, absent);
  return found;
}

type Instrumentation = Record<'addListener' | 'removeListener', (hooks: ClientHooks) => void>;

const instrumentationOf = (owner: Owner): Instrumentation =>
  internalOf<Instrumentation>(owner, '_instrumentation', ['addListener', 'removeListener']);

/** A renamed hook is never called, and nothing fails, so `provoke` opens a client to show that each is called. */
async function assertHooks(owner: Owner, names: (keyof ClientHooks)[], provoke: () => Promise<void>): Promise<void> {
  const unheard = new Set(names);
  const probe = Object.fromEntries(names.map((name) => [name, async () => void unheard.delete(name)]));
  instrumentationOf(owner).addListener(probe);
  await withoutSteps(owner, provoke).finally(() => instrumentationOf(owner).removeListener(probe));
  for (const name of unheard) throw missingInternalError('_instrumentation', name);
}

export async function assertContextHooks(context: BrowserContext): Promise<void> {
  const browser = context.browser();
  if (!browser) return;
  await assertHooks(context, ['runAfterCreateBrowserContext', 'runBeforeCloseBrowserContext'], async () =>
    (await browser.newContext()).close(),
  );
}

/** Playwright 1.57 has none. It gives every client the test's own options, the proxy among them. */
export const hasHooksBeforeCreation = (playwright: Playwright): boolean =>
  !Reflect.get(playwright, '_defaultContextOptions');

/** As `hookClients`, without the cost of proving that the hooks are called. */
export function listenToClients(playwright: Playwright, hooks: ClientHooks): () => void {
  instrumentationOf(playwright).addListener(hooks);
  return () => instrumentationOf(playwright).removeListener(hooks);
}

/** The half of a client's object that does the work. Undefined where the browser is remote. */
function implementationOf<Inner>(client: APIRequestContext | BrowserContext | Page): Inner | undefined {
  type Connection = { isRemote(): boolean; toImpl(client: object): Inner };
  if (internalOf<Connection>(client, '_connection', ['isRemote']).isRemote()) return undefined;
  return internalOf<Connection>(client, '_connection', ['toImpl']).toImpl(client);
}

/** The server of the proxy that a context was opened with, or '' for none. Undefined where the browser is remote. */
export function proxyServerOf(context: BrowserContext): string | undefined {
  const inner = implementationOf<object>(context);
  return inner && (internalOf<ClientOptions>(inner, '_options').proxy?.server ?? '');
}

type WorkerSession = { send(method: string, params: object): Promise<unknown> };

/** Gives Playwright's own session with each new worker of a page, before it lets the worker run. Does nothing where the browser is remote. */
export function onPausedWorker(page: Page, use: (session: WorkerSession) => void): void {
  type InnerPage = EventEmitter & {
    _workers?: Map<string, object>;
    browserContext?: { _browser?: { _connection?: { _sessions?: Map<string, WorkerSession> } } };
  };
  const inner = implementationOf<InnerPage>(page);
  inner?.on('worker', (worker: object) => {
    const [sessionId = ''] = [...(inner._workers ?? [])].find(([, one]) => one === worker) ?? [];
    const session = inner.browserContext?._browser?._connection?._sessions?.get(sessionId);
    if (session) use(session);
  });
}

/** A hook or a fixture that the test runner is running. */
export interface Runnable {
  type: string;
  location?: { file: string; line: number };
  /** Only a user's fixture has a location. */
  fixture?: { title: string; location?: object };
}

export const runnableOf = (testInfo: TestInfo): Runnable | undefined =>
  Reflect.get(testInfo, '_timeoutManager')?._running?.runnable;

/** Gives a set that gains the titles of the worker fixtures of each test that is declared with a `test` extended from now on. */
export function watchWorkerFixtures(test: object): Set<string> {
  const titles = new Set<string>();
  const type = Object.getOwnPropertySymbols(test)
    .map((key) => Reflect.get(test, key))
    .find((one) => one?._createTest);
  const [prototype, seen] = [type && Object.getPrototypeOf(type), new WeakSet<object>()];
  const create = prototype?._createTest;
  if (!create) return titles;
  prototype._createTest = function (this: { fixtures?: { fixtures: object }[] }, ...args: unknown[]): unknown {
    for (const { fixtures } of seen.has(this) ? [] : (this.fixtures ?? []))
      for (const [name, value] of Object.entries(fixtures))
        if (Array.isArray(value) && value[1]?.scope === 'worker') titles.add(value[1].title ?? name);
    seen.add(this);
    return create.apply(this, args);
  };
  return titles;
}

/** Hooks every context and API client that is opened, however that is done, until the returned function is called. */
export async function hookClients(playwright: Playwright, hooks: ClientHooks): Promise<() => void> {
  const before = hasHooksBeforeCreation(playwright) ? ['runBeforeCreateRequestContext' as const] : [];
  await assertHooks(playwright, [...before, 'runAfterCreateRequestContext'], async () =>
    (await playwright.request.newContext()).dispose(),
  );
  return listenToClients(playwright, hooks);
}

/** The half of an API client that does the work, whose events feed traces. Undefined where the browser is remote. */
export function serverSideOf(api: APIRequestContext): EventEmitter | undefined {
  return implementationOf<EventEmitter>(api);
}

/** Keeps the Playwright calls of `work` out of the test's report. */
export async function withoutSteps<T>(owner: Owner, work: () => Promise<T>): Promise<T> {
  type Wrap = (work: () => Promise<PromiseSettledResult<T>[]>, options: object) => ReturnType<typeof work>;
  const wrap = internalOf<Wrap>(owner, '_wrapApiCall');
  // Playwright rewrites the message and stack of an error that passes through it.
  const [outcome] = await wrap.call(owner, () => Promise.allSettled([work()]), { internal: true });
  if (outcome?.status === 'fulfilled') return outcome.value;
  throw outcome?.reason;
}

/** Turns TypeScript or an ES module into CommonJS, as the test runner does for a spec. */
export function playwrightCompiler(): (code: string, file: string) => string {
  const fromTest = createRequire(require.resolve('@playwright/test'));
  const { babelTransform } = fromTest('playwright/lib/transform/babelBundle');
  return (code, file) => babelTransform(code, file, false, [], []).code;
}
