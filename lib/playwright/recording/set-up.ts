import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { type TestInfo, test } from '@playwright/test';
import type { Runnable } from '../../web/browser/playwright-internals';
import { runnableOf, watchWorkerFixtures } from '../../web/browser/playwright-internals';

/** Code that runs for several tests: a `beforeAll` or `afterAll` hook, or a worker fixture. */
export interface SetUp {
  /** As in `beforeAll`, or `the worker fixture "account"`. */
  title: string;
  /** Its recording's name, without a folder. */
  name: string;
  /** Absent for a worker fixture. */
  spec?: string;
  testInfo: TestInfo;
}

const workerFixtures = watchWorkerFixtures(test);

export function currentTest(): TestInfo | undefined {
  try {
    return test.info();
  } catch {
    return undefined;
  }
}

/** A hook goes by its place among those of its file, so that adding a line above it keeps its recording. */
function numberOf({ type, location }: Runnable): number {
  const before = location ? readFileSync(location.file, 'utf8').split('\n', location.line).join('\n') : '';
  return before.split(new RegExp(`\\b${type}\\s*\\(`)).length - 1;
}

/** Undefined while a test itself runs. */
export function currentSetUp(testInfo = currentTest()): SetUp | undefined {
  const running = testInfo && runnableOf(testInfo);
  if (!running) return undefined;
  const { type, fixture, location } = running;
  if (fixture?.location && workerFixtures.has(fixture.title))
    return {
      title: `the worker fixture "${fixture.title}"`,
      name: `fixture-${fixture.title.replace(/\W+/g, '-').slice(0, 60)}`,
      testInfo,
    };
  if (type !== 'beforeAll' && type !== 'afterAll') return undefined;
  const helper = location && location.file !== testInfo.file ? `-${basename(location.file).replace(/\W.*/, '')}` : '';
  return { title: type, name: `${type}${helper}-${numberOf(running)}`, spec: testInfo.titlePath[0], testInfo };
}
