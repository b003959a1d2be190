import type { Fixtures, PlaywrightTestOptions } from '@playwright/test';
import { isOffline } from '../har/mode';
import { readCookieFile } from '../web/browser/login/cookie-file';
import { readStorageState } from '../web/browser/login/storage-state';
import { proxyFor } from '../web/browser/proxy';
import { filterHeaders } from '../web/http/headers';
import type { AccessOptions } from '../web/session/visit';
import { headerCookies } from '../web/session/visit';
import type { HarFixtures } from './har';
import type { SessionFixtures } from './session';

/** The page that a test opens, and how it gets in. */
export type Entry = AccessOptions & { url: string };

/** Lays a site's access options over the project's own. `entryFor` runs in the test, so its errors fail only that test. */
export function accessFixtures(
  entryFor: (isOffline: boolean) => Entry,
): Fixtures<object, object, PlaywrightTestOptions & SessionFixtures & HarFixtures> {
  const entryIn = ({ mode }: HarFixtures['recording']): Entry => entryFor(isOffline(mode));
  return {
    storageState: ({ recording }, use) => {
      const { url, storageState, cookies: cookieFile, headers } = entryIn(recording);
      const state = storageState ? readStorageState(storageState) : undefined;
      const cookies = [
        ...(state?.cookies ?? []),
        ...(cookieFile ? readCookieFile(cookieFile) : []),
        ...headerCookies(headers?.cookie, url),
      ];
      return use(state || cookies.length ? { cookies, origins: state?.origins ?? [] } : undefined);
    },
    // As in `withVideoSession`: a Cookie header becomes cookies, and only the lanes send an Origin.
    extraHTTPHeaders: ({ recording, extraHTTPHeaders }, use) =>
      use({
        ...extraHTTPHeaders,
        ...filterHeaders(entryIn(recording).headers ?? {}, (name) => name !== 'cookie' && name !== 'origin'),
      }),
    _access: ({ recording, _access }, use) => {
      const origin = entryIn(recording).headers?.origin;
      return use(origin ? { ..._access, headers: { ..._access.headers, origin } } : _access);
    },
    userAgent: ({ recording, userAgent }, use) => use(entryIn(recording).headers?.['user-agent'] ?? userAgent),
    httpCredentials: ({ recording, httpCredentials }, use) => {
      const { url, username, password = '' } = entryIn(recording);
      return use(username ? { username, password, origin: new URL(url).origin } : httpCredentials);
    },
    proxy: ({ recording, proxy }, use) => {
      const { url, proxy: chosen } = entryIn(recording);
      return use(chosen ? proxyFor(url, chosen) : proxy);
    },
    ignoreHTTPSErrors: ({ recording, ignoreHTTPSErrors }, use) =>
      use(entryIn(recording).ignoreHTTPSErrors || ignoreHTTPSErrors),
    allowPrivateNetwork: ({ recording, allowPrivateNetwork }, use) =>
      use(entryIn(recording).allowPrivateNetwork || allowPrivateNetwork),
    serviceWorkers: ({ recording, serviceWorkers }, use) => use(entryIn(recording).serviceWorkers ?? serviceWorkers),
  };
}
