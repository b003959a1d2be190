import { type Fixtures, type Page, type PlaywrightTestArgs, type PlaywrightTestOptions, test } from '@playwright/test';
import { childScope } from '../abort';
import { lowerCased } from '../http/headers';
import type { LaneAccess } from '../pipeline/lanes';
import { Session } from '../pipeline/session';
import type { Tape } from '../pipeline/tape';

export interface SessionFixtures {
  /** Lets a public page name addresses in the local network. */
  allowPrivateNetwork: boolean;
  _access: LaneAccess;
  _tape: Tape | undefined;
  _session: Session;
}

/** One step in the report. Recon asks the page things many times a second, and each would otherwise be a step too. */
export function stageStep<T>(title: string, page: Page, work: () => Promise<T>): Promise<T> {
  const quietly = Reflect.get(page, '_wrapApiCall') as
    | ((work: () => Promise<unknown>, options: object) => Promise<unknown>)
    | undefined;
  return test.step(title, async () => {
    let outcome: Promise<T> | undefined;
    const start = (): Promise<unknown> => {
      outcome = work();
      return outcome.catch(() => {});
    };
    await quietly?.call(page, start, { internal: true });
    return outcome ?? work();
  });
}

export const sessionFixtures: Fixtures<SessionFixtures, object, PlaywrightTestArgs & PlaywrightTestOptions> = {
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

  _tape: [undefined, { box: true }],

  _session: [
    async ({ page, context, _access, _tape }, use) => {
      const { signal, abort } = childScope();
      const session = new Session({ ..._access, page, getContext: async () => context, signal, tape: _tape });
      await use(session);
      abort();
      await session.lanes.close();
    },
    { box: true },
  ],
};
