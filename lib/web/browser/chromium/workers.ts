import { EventEmitter } from 'node:events';
import type { BrowserContext, Page } from '@playwright/test';
import { ignore, throwIfBug } from '../../../base/errors';
import { onPausedWorker } from '../playwright-internals';

/** A worker's global scope. */
export interface WorkerScope {
  /** Resolves with undefined once the worker has gone. */
  evaluate(expression: string): Promise<unknown>;
}

export interface Channel {
  send(method: string, params?: object): Promise<unknown>;
  events: Pick<EventEmitter, 'on'>;
}

interface Message {
  id?: number;
  method?: string;
  params?: unknown;
  result?: unknown;
}

const AUTO_ATTACH = {
  autoAttach: true,
  waitForDebuggerOnStart: true,
  // Playwright routes no messages for a flat session that it did not open itself.
  flatten: false,
  filter: [{ type: 'worker' }, { type: 'iframe' }],
};

/** A session with a child target, whose messages travel inside its parent's. */
class ChildChannel implements Channel {
  readonly events = new EventEmitter();
  private readonly parent: Channel;
  private readonly sessionId: string;
  private readonly waiting = new Map<number, (result?: unknown) => void>();
  private nextId = 1;

  constructor(parent: Channel, sessionId: string) {
    this.parent = parent;
    this.sessionId = sessionId;
  }

  async send(method: string, params: object = {}): Promise<unknown> {
    const id = this.nextId++;
    const answered = new Promise((resolve) => this.waiting.set(id, resolve));
    const message = JSON.stringify({ id, method, params });
    this.parent.send('Target.sendMessageToTarget', { sessionId: this.sessionId, message }).catch(() => this.close());
    return answered.finally(() => this.waiting.delete(id));
  }

  receive({ id, method, params, result }: Message): void {
    if (id) this.waiting.get(id)?.(result);
    else if (method) this.events.emit(method, params);
  }

  close(): void {
    for (const resolve of this.waiting.values()) resolve();
    this.events.emit('close');
  }
}

async function attachChildren(parent: Channel, script: string, scopes: Set<WorkerScope>): Promise<void> {
  const children = new Map<string, ChildChannel>();
  parent.events.on('Target.receivedMessageFromTarget', ({ sessionId, message }) =>
    children.get(sessionId)?.receive(JSON.parse(message)),
  );
  parent.events.on('Target.detachedFromTarget', ({ sessionId }) => children.get(sessionId)?.close());
  parent.events.on('close', () => {
    for (const child of children.values()) child.close();
  });
  parent.events.on('Target.attachedToTarget', ({ sessionId, targetInfo }) => {
    const child = new ChildChannel(parent, sessionId);
    const scope: WorkerScope = {
      async evaluate(expression) {
        const answer = await child.send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true });
        return (answer as { result?: { value?: unknown } } | undefined)?.result?.value;
      },
    };
    children.set(sessionId, child);
    child.events.on('close', () => children.delete(sessionId) && scopes.delete(scope));
    // Messages are handled in order, so none of these need wait for the one before.
    if (targetInfo.type === 'worker') {
      scopes.add(scope);
      void scope.evaluate(script);
    }
    void attachChildren(child, script, scopes);
    void child.send('Runtime.runIfWaitingForDebugger');
  });
  await parent.send('Target.setAutoAttach', AUTO_ATTACH);
}

/**
 * Runs a script in each dedicated worker of a page and its frames, before the worker's own, and keeps a set of them.
 * Playwright has no init script for workers, and its `worker` event comes too late. The script may be run twice.
 */
export async function scriptWorkers(page: Page, script: string): Promise<Set<WorkerScope>> {
  const scopes = new Set<WorkerScope>();
  const session = await page.context().newCDPSession(page).catch(throwIfBug);
  if (!session) return scopes;
  // Any session can let a worker run, and on a busy machine Playwright's does so before ours has sent the script.
  onPausedWorker(
    page,
    (own) => void own.send('Runtime.evaluate', { expression: script }).catch(ignore('scripting a worker')),
  );
  const send = session.send.bind(session) as Channel['send'];
  await attachChildren({ send, events: session as unknown as EventEmitter }, script, scopes).catch(throwIfBug);
  return scopes;
}

/**
 * Gives a session with each shared worker of a context, as soon as the browser has made it. Playwright shows none of them.
 * The function that it gives waits for the sessions that are being opened.
 */
export async function watchSharedWorkers(
  context: BrowserContext,
  onWorker: (worker: Channel) => void,
): Promise<() => Promise<unknown>> {
  let attaching: Promise<unknown> = Promise.resolve();
  const session = await context.browser()?.newBrowserCDPSession().catch(throwIfBug);
  if (!session) return () => attaching;
  const browser = { send: session.send.bind(session) as Channel['send'], events: session as unknown as EventEmitter };
  const children = new Map<string, ChildChannel>();
  let contextId: Promise<string | undefined> | undefined;
  const idOf = async (page: Page): Promise<string | undefined> => {
    const own = await context.newCDPSession(page);
    return (await own.send('Target.getTargetInfo')).targetInfo.browserContextId;
  };
  const onPage = (page: Page): void => {
    contextId = Promise.resolve(contextId).then(
      (known) => known ?? idOf(page).catch(ignore('asking a page for its context')),
    );
  };
  async function attach(targetId: string, browserContextId: string | undefined): Promise<void> {
    if (browserContextId !== (await contextId)) return;
    const { sessionId } = (await browser.send('Target.attachToTarget', { targetId, flatten: false })) as {
      sessionId: string;
    };
    const child = new ChildChannel(browser, sessionId);
    children.set(sessionId, child);
    onWorker(child);
  }
  context.on('page', onPage).pages().forEach(onPage);
  context.on('close', () => void session.detach().catch(ignore('leaving the browser')));
  session.on('Target.receivedMessageFromTarget', ({ sessionId, message }) =>
    children.get(sessionId)?.receive(JSON.parse(message)),
  );
  session.on('Target.detachedFromTarget', ({ sessionId }) => children.get(sessionId)?.close());
  session.on('Target.targetCreated', ({ targetInfo: { targetId, browserContextId } }) => {
    attaching = Promise.all([
      attaching,
      attach(targetId, browserContextId).catch(ignore('attaching to a shared worker')),
    ]);
  });
  await session
    .send('Target.setDiscoverTargets', { discover: true, filter: [{ type: 'shared_worker' }] })
    .catch(throwIfBug);
  return () => attaching;
}
