import { EventEmitter } from 'node:events';
import type { Page } from '@playwright/test';
import { throwIfBug } from '../../../base/errors';

/** A worker's global scope. */
export interface WorkerScope {
  /** Resolves with undefined once the worker has gone. */
  evaluate(expression: string): Promise<unknown>;
}

interface Channel {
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
 * Playwright has no init script for workers, and its `worker` event comes too late.
 */
export async function scriptWorkers(page: Page, script: string): Promise<Set<WorkerScope>> {
  const scopes = new Set<WorkerScope>();
  const session = await page.context().newCDPSession(page).catch(throwIfBug);
  if (!session) return scopes;
  const send = session.send.bind(session) as Channel['send'];
  await attachChildren({ send, events: session as unknown as EventEmitter }, script, scopes).catch(throwIfBug);
  return scopes;
}
