import type { Fixtures } from '@playwright/test';
import { Tracker } from '../video/tracker/tracker';

export interface TrackerFixtures {
  tracker: Tracker;
}

export const trackerFixtures: Fixtures<TrackerFixtures> = {
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  tracker: ({}, use) => use(new Tracker()),
};
