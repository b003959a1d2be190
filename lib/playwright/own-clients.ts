import type { APIRequestContext, BrowserContext, BrowserContextOptions, PlaywrightWorkerArgs } from '@playwright/test';
import { ReeltakeError } from '../errors';

type ClientOptions = Pick<BrowserContextOptions, 'proxy' | 'ignoreHTTPSErrors'>;

/** Named as Playwright calls them. Its test runner applies `use` options and tracing through the same hooks. */
export interface ClientHooks {
  runBeforeCreateBrowserContext?(options: ClientOptions): Promise<void>;
  runBeforeCreateRequestContext?(options: ClientOptions): Promise<void>;
  runAfterCreateBrowserContext?(context: BrowserContext): Promise<void>;
  runAfterCreateRequestContext?(api: APIRequestContext): Promise<void>;
  runBeforeCloseBrowserContext?(context: BrowserContext): Promise<void>;
}

interface Instrumentation {
  addListener(hooks: ClientHooks): void;
  removeListener(hooks: ClientHooks): void;
}

/** Hooks every context and API client that is opened, however that is done, until the returned function is called. */
export function hookClients(playwright: PlaywrightWorkerArgs['playwright'], hooks: ClientHooks): () => void {
  const instrumentation = Reflect.get(playwright, '_instrumentation') as Instrumentation | undefined;
  if (!instrumentation) {
    throw new ReeltakeError(
      'unsupported',
      'With this version of Playwright, reeltake cannot record or replay the contexts that a test opens itself. Update reeltake, or use Playwright 1.66.',
    );
  }
  instrumentation.addListener(hooks);
  return () => instrumentation.removeListener(hooks);
}
