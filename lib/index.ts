import {
  test as base,
  expect as baseExpect,
  type Expect,
  type PlaywrightTestArgs,
  type PlaywrightTestOptions,
  type PlaywrightWorkerArgs,
  type PlaywrightWorkerOptions,
  type TestType,
} from '@playwright/test';
import { type BrowserFixtures, browserFixtures } from './playwright/browser';
import type { HarWorkerFixtures } from './playwright/har';
import { type HarFixtures, harFixtures } from './playwright/har';
import { type NetworkFixtures, networkFixtures } from './playwright/network';
import { type ReconFixtures, reconFixtures } from './playwright/recon';
import { type SessionFixtures, sessionFixtures } from './playwright/session';
import type { SiteTestOptions } from './playwright/site-tests';
import { defineSiteTests } from './playwright/site-tests';
import { type TakeoverFixtures, takeoverFixtures } from './playwright/takeover';
import { toBePlayable } from './playwright/to-be-playable';
import { toHaveRequested } from './playwright/to-have-requested';
import { type TrackerFixtures, trackerFixtures } from './playwright/tracker';

export * from './core';
export type { RecordingState } from './playwright/har';
export type { Recon, ReconOptions } from './playwright/recon';
export type { HarOptions } from './playwright/recording/options';
export type { Takeover } from './playwright/takeover';
export type { ExpectedCalls } from './playwright/to-have-requested';

/** An interface, so that a project's declaration files can name it. TypeScript would take an intersection apart. */
export interface ReeltakeFixtures
  extends SessionFixtures,
    HarFixtures,
    ReconFixtures,
    TrackerFixtures,
    TakeoverFixtures,
    NetworkFixtures {}

/** For `defineConfig<ReeltakeOptions>`. */
export type ReeltakeOptions = Pick<
  ReeltakeFixtures,
  'har' | 'harOptions' | 'reconOptions' | 'recipes' | 'takeoverOptions' | 'networkOptions' | 'allowPrivateNetwork'
>;

export const test: TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & ReeltakeFixtures,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
> = base
  .extend<object, BrowserFixtures>(browserFixtures)
  .extend<SessionFixtures>(sessionFixtures)
  .extend<HarFixtures, HarWorkerFixtures>(harFixtures)
  .extend<ReconFixtures>(reconFixtures)
  .extend<TrackerFixtures>(trackerFixtures)
  .extend<TakeoverFixtures>(takeoverFixtures)
  .extend<NetworkFixtures>(networkFixtures);

/** Named for the same reason as `ReeltakeFixtures`. */
export interface ReeltakeMatchers {
  toBePlayable: typeof toBePlayable;
  toHaveRequested: typeof toHaveRequested;
}

export const expect: Expect<ReeltakeMatchers> = baseExpect.extend({ toBePlayable, toHaveRequested });

/** Turns each site file in a folder into a `@replay` test and a `@live` test. Call it from a spec. */
export function siteTests(folder: string, options: SiteTestOptions = {}): void {
  defineSiteTests(test, folder, options);
}
