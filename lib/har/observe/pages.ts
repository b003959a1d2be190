import { randomUUID } from 'node:crypto';
import type { BrowserContext, Page } from '@playwright/test';
import { within } from '../../base/clock';
import { ignore } from '../../base/errors';
import { isRecord } from '../../base/text/json';
import { scriptWorkers, type WorkerScope } from '../../web/browser/chromium/workers';
import { type Draws, keep } from './draws';

interface Batch {
  fractions: number[];
  bytes: number[][];
  texts: string[];
  time: number;
}

const PULL_MS = 1000;

/** Runs in each frame and worker. A frame reports at once, since it may be gone later. A worker is asked. */
function tapRandomness(binding: string): void {
  const scope = globalThis as unknown as Record<string, ((batch?: Batch) => unknown) | undefined>;
  if (scope[`${binding}Take`]) return;
  const report = scope[binding];
  let held: Omit<Batch, 'time'> = { fractions: [], bytes: [], texts: [] };
  let isDue = false;
  const take = (): Batch => {
    const batch = { ...held, time: Date.now() };
    [held, isDue] = [{ fractions: [], bytes: [], texts: [] }, false];
    return batch;
  };
  const send = (): unknown => Promise.resolve(report?.(take())).catch(() => {});
  const tap = <Result>(owner: object, name: string, note: (result: Result) => void): void => {
    const original = Reflect.get(owner, name);
    const apply = (draw: () => Result, self: unknown, args: unknown[]): Result => {
      const result = Reflect.apply(draw, self, args);
      note(result);
      if (report && !isDue) void Promise.resolve().then(send);
      isDue = true;
      return result;
    };
    if (original) Reflect.set(owner, name, new Proxy(original, { apply }));
  };
  // An animation draws thousands at a time, and what is sent is among the last.
  const hold = <Item>(list: Item[], item: Item): unknown => list.push(item) > 2048 && list.splice(0, 1024);
  tap<number>(Math, 'random', (fraction) => hold(held.fractions, fraction));
  tap<string>(Crypto.prototype, 'randomUUID', (uuid) => hold(held.texts, uuid));
  tap<Uint8Array>(Crypto.prototype, 'getRandomValues', ({ buffer, byteOffset, byteLength }) =>
    hold(held.bytes, Array.from(new Uint8Array(buffer, byteOffset, Math.min(byteLength, 4096)))),
  );
  Object.defineProperty(scope, `${binding}Take`, { value: take });
  if (!report) return;
  Object.defineProperty(scope, binding, { enumerable: false });
  addEventListener('DOMContentLoaded', send);
}

function noteBatch(draws: Draws, batch: unknown): void {
  if (!isRecord(batch)) return;
  const listOf = (list: unknown): unknown[] => (Array.isArray(list) ? list : []);
  for (const fraction of listOf(batch.fractions)) keep(draws.fractions, Number(fraction));
  for (const bytes of listOf(batch.bytes)) keep(draws.bytes, Buffer.from(listOf(bytes).map(Number)));
  for (const text of listOf(batch.texts)) keep(draws.texts, String(text));
  keep(draws.times, Number(batch.time));
}

/** Notes what the pages and workers of a context draw. The function that it gives fetches what the workers still hold. */
export async function observePages(context: BrowserContext, draws: Draws): Promise<() => Promise<void>> {
  const binding = `__reeltakeDraws${randomUUID().slice(0, 8)}`;
  const script = `(${tapRandomness})(${JSON.stringify(binding)})`;
  const workerSets: Iterable<WorkerScope>[] = [];
  const pull = async (): Promise<void> => {
    const takes = workerSets
      .flatMap((set) => [...set])
      .map((worker) => within(PULL_MS, worker.evaluate(`globalThis.${binding}Take?.()`)));
    for (const batch of await Promise.all(takes)) noteBatch(draws, batch);
  };
  const watchWorkers = async (page: Page): Promise<void> => {
    workerSets.push(await scriptWorkers(page, script));
    page.on('websocket', (socket) => socket.on('framesent', pull));
  };
  await context.exposeFunction(binding, (batch: unknown) => noteBatch(draws, batch));
  await context.addInitScript(script);
  let watching: Promise<unknown> = Promise.resolve();
  context.on('page', (page) => {
    watching = Promise.all([
      watching,
      within(PULL_MS * 5, watchWorkers(page).catch(ignore('watching the workers of a page'))),
    ]);
  });
  // A quick page would start a worker before its workers are watched.
  await context.route('**/*', (route) =>
    watching.then(() => route.fallback()).catch(ignore('letting a request through')),
  );
  context.on('serviceworker', (worker) => {
    workerSets.push([{ evaluate: (expression) => worker.evaluate(expression) }]);
    worker.evaluate(script).catch(ignore('watching a service worker'));
  });
  // A worker may end soon after the request that it drew for.
  context.on('request', pull);
  await Promise.all(context.pages().map(watchWorkers));
  return pull;
}
