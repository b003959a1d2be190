import type {
  PlaywrightTestArgs,
  PlaywrightTestOptions,
  PlaywrightWorkerArgs,
  PlaywrightWorkerOptions,
  TestType,
} from '@playwright/test';
import { test as base, type ReeltakeFixtures } from './index';
import { NetworkRecorder } from './playwright/network-recorder/recorder';
import { listenToClients } from './web/browser/playwright-internals';

export { expect } from './index';
export type { NetworkRecorderConfig } from './playwright/network-recorder/config';
export type { NetworkRecorderContext } from './playwright/network-recorder/recorder';

export interface NetworkRecorderFixtures {
  networkRecorder: Omit<NetworkRecorder, 'hooks' | 'close'>;
}

/** For specs that were written for playwright-utils' recorder. */
export const test: TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & ReeltakeFixtures & NetworkRecorderFixtures,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
> = base.extend<NetworkRecorderFixtures>({
  networkRecorder: [
    async ({ playwright, har, harOptions, baseURL, _access: access }, use, testInfo) => {
      const recorder = new NetworkRecorder({ harOptions, baseURL, access, testInfo });
      const unhook = har ? undefined : listenToClients(playwright, recorder.hooks);
      await use(recorder);
      unhook?.();
      await recorder.close();
    },
    // It must be there before the test's context is opened.
    { auto: true, box: true, timeout: 600_000 },
  ],
});
