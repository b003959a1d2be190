import {
  type Fixtures,
  type Page,
  type PlaywrightTestArgs,
  type PlaywrightTestOptions,
  type PlaywrightWorkerOptions,
  test,
} from '@playwright/test';
import { childScope } from '../base/abort';
import type { SaveOptions } from '../video/options';
import type { DownloadPlugin } from '../video/plugin';
import { VideoSession } from '../video/session';
import { checkEngine } from '../web/browser/engine';
import { withoutSteps } from '../web/browser/playwright-internals';
import { lowerCased } from '../web/http/headers';
import type { LaneAccess } from '../web/lanes/lanes';

export interface SessionFixtures {
  /** Lets a public page name addresses in the local network. */
  allowPrivateNetwork: boolean;
  _access: LaneAccess;
  _plugin: DownloadPlugin | undefined;
  /** Laid over every download's own options. */
  _saveOverrides: SaveOptions;
  _session: VideoSession;
  /** Fails in a project that is not Chromium's. */
  _engine: undefined;
}

/** One step in the report. Recon asks the page things many times a second, and each would otherwise be a step too. */
export function stageStep<T>(title: string, page: Page, work: () => Promise<T>): Promise<T> {
  return test.step(title, () => withoutSteps(page, work));
}

export const sessionFixtures: Fixtures<
  SessionFixtures,
  object,
  PlaywrightTestArgs & PlaywrightTestOptions,
  PlaywrightWorkerOptions
> = {
  allowPrivateNetwork: [false, { option: true }],

  _access: [
    ({ proxy, ignoreHTTPSErrors, extraHTTPHeaders, httpCredentials, allowPrivateNetwork }, use) =>
      use({
        proxy,
        ignoreHTTPSErrors,
        headers: lowerCased(extraHTTPHeaders),
        credentials: [httpCredentials].flat()[0],
        allowPrivateNetwork,
      }),
    { box: true },
  ],

  _engine: [
    ({ browserName }, use) => {
      checkEngine(browserName);
      return use(undefined);
    },
    { box: true },
  ],

  _plugin: [undefined, { box: true }],
  _saveOverrides: [{}, { box: true }],

  _session: [
    async ({ _engine, page, context, _access, _plugin }, use) => {
      const { signal, abort } = childScope();
      const session = new VideoSession({ ..._access, page, getContext: async () => context, signal }, _plugin);
      await use(session);
      abort();
      await session.lanes.close();
    },
    { box: true },
  ],
};
