import { expect, test } from '../../fixtures/test';
import {
  assertContextHooks,
  hookClients,
  onPausedWorker,
  proxyServerOf,
  runnableOf,
  serverSideOf,
  withoutSteps,
} from '../../lib/web/browser/playwright-internals';
import { json } from '../../mock-site/answers';

test.describe('this version of Playwright still has', () => {
  test('_instrumentation, and calls its hooks for contexts and API clients', async ({ playwright, context }) => {
    const heard = [];
    const unhook = await hookClients(playwright, { runAfterCreateRequestContext: async (api) => void heard.push(api) });
    const api = await playwright.request.newContext();
    unhook();
    expect(heard).toEqual([api]);
    await assertContextHooks(context);
  });

  test("_connection.toImpl, whose events tell each of an API client's requests", async ({ request, serve }) => {
    const events = [];
    for (const name of ['request', 'requestfinished']) serverSideOf(request).on(name, () => events.push(name));
    await request.get((await serve({ '/': json(() => 1) })).url());
    expect(events).toEqual(['request', 'requestfinished']);
  });

  test("_options, which tell a context's proxy", async ({ browser, context }) => {
    const proxied = await browser.newContext({ proxy: { server: 'http://127.0.0.1:9' } });
    expect([proxyServerOf(context), proxyServerOf(proxied)]).toEqual(['', 'http://127.0.0.1:9']);
    await proxied.close();
  });

  test('_workers and _sessions, which reach a worker before its script runs', async ({ page }) => {
    onPausedWorker(page, (session) => void session.send('Runtime.evaluate', { expression: 'self.first = 7' }));
    const seen = await page.evaluate(
      () =>
        new Promise((done) => {
          new Worker(URL.createObjectURL(new Blob(['postMessage(self.first)']))).onmessage = ({ data }) => done(data);
        }),
    );
    expect(seen).toBe(7);
  });

  test('_timeoutManager, which tells a test from a hook', () => {
    expect(runnableOf(test.info())).toMatchObject({ type: 'test' });
  });

  test('_wrapApiCall, which passes results and errors through', async ({ playwright }) => {
    const error = new Error('Unchanged.');
    expect(await withoutSteps(playwright, async () => 7)).toBe(7);
    await expect(withoutSteps(playwright, () => Promise.reject(error))).rejects.toBe(error);
    expect(error.message).toBe('Unchanged.');
  });
});

const deaf = { addListener() {}, removeListener() {} };
const without = (owner, name, value?) => Object.create(owner, { [name]: { value } });

for (const [name, use] of [
  ['_instrumentation,', (playwright) => hookClients(without(playwright, '_instrumentation'), {})],
  ['_instrumentation.run', (playwright) => hookClients(without(playwright, '_instrumentation', deaf), {})],
  ['_wrapApiCall', (playwright) => withoutSteps(without(playwright, '_wrapApiCall'), async () => {})],
  ['_connection.toImpl', async () => serverSideOf({ _connection: { isRemote: () => false } })],
]) {
  test(`a Playwright without ${name} is refused by that name`, async ({ playwright }) => {
    await expect(use(playwright)).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringContaining(name),
    });
  });
}
