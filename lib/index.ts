import { test as base, expect as baseExpect } from '@playwright/test';
import { toBePlayable } from './assemble/matchers';
import { type BrowserFixtures, browserFixtures } from './browser/fixture';
import { defineSiteTests } from './check/site-tests';
import { type HarFixtures, harFixtures } from './har/fixture';
import { type NetworkFixtures, networkFixtures } from './network/fixture';
import { toHaveRequested } from './network/matchers';
import { type SessionFixtures, sessionFixtures } from './pipeline/fixture';
import { type ReconFixtures, reconFixtures } from './recon/fixture';
import { type TakeoverFixtures, takeoverFixtures } from './takeover/fixture';
import { type TrackerFixtures, trackerFixtures } from './tracker/fixture';

export * from './core';
export type { HarOptions, RecordingState } from './har/fixture';
export type { ExpectedCalls } from './network/matchers';
export type { Recon, ReconOptions } from './recon/fixture';
export type { Takeover } from './takeover/fixture';

export type ReeltakeFixtures = SessionFixtures &
  HarFixtures &
  ReconFixtures &
  TrackerFixtures &
  TakeoverFixtures &
  NetworkFixtures;

/** For `defineConfig<ReeltakeOptions>`. */
export type ReeltakeOptions = Pick<
  ReeltakeFixtures,
  'har' | 'harOptions' | 'reconOptions' | 'takeoverOptions' | 'networkOptions' | 'allowPrivateNetwork'
>;

export const test = base
  .extend<object, BrowserFixtures>(browserFixtures)
  .extend<SessionFixtures>(sessionFixtures)
  .extend<HarFixtures>(harFixtures)
  .extend<ReconFixtures>(reconFixtures)
  .extend<TrackerFixtures>(trackerFixtures)
  .extend<TakeoverFixtures>(takeoverFixtures)
  .extend<NetworkFixtures>(networkFixtures);

export const expect = baseExpect.extend({ toBePlayable, toHaveRequested });

/** Turns each site file in a folder into a `@replay` test and a `@live` test. Call it from a spec. */
export function siteTests(folder: string): void {
  defineSiteTests(test, folder);
}
