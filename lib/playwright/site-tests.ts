import { appendFileSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, type PlaywrightTestArgs, type PlaywrightTestOptions, type TestType } from '@playwright/test';
import { readStorageState } from '../browser/storage-state';
import { checkRecording } from '../check/check';
import { attachmentsOf, markdownReport, textReport } from '../check/report';
import { readSite, type Site, sitePathsIn, unmetExpectations } from '../check/site-file';
import { parseTypedUrl } from '../pipeline/typed-url';
import { summarize } from '../survey/summary';
import type { HarFixtures } from './har';
import type { ReconFixtures } from './recon';
import { type SessionFixtures, stageStep } from './session';
import type { TakeoverFixtures } from './takeover';

type Test = TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & SessionFixtures & HarFixtures & ReconFixtures & TakeoverFixtures,
  object
>;

const SITE_TIMEOUT_MS = 180_000;

function replayTest(test: Test, site: Site): void {
  test.use({
    har: site.recording,
    harOptions: { media: 'sample' },
    // A replay needs no login, and a pull request has none.
    storageState: ({ recording }, use) =>
      use(site.storageState && recording.mode !== 'playback' ? readStorageState(site.storageState) : undefined),
  });
  test('replays from its recording', { tag: '@replay' }, async ({ recon, takeover }) => {
    const survey = await recon.inspect(site.url, site.hints);
    expect(unmetExpectations(site, summarize(survey)), `expectations in ${site.path}`).toEqual([]);
    expect((await takeover.download(survey)).bytes).toBeGreaterThan(0);
  });
}

function liveTest(test: Test, site: Site): void {
  test.use({
    har: false,
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    storageState: ({}, use) => use(site.storageState ? readStorageState(site.storageState) : undefined),
  });
  test.skip(() => test.info().project.name !== 'live', 'Only the project named "live" visits real sites.');
  test('is as it was recorded', { tag: '@live' }, async ({ _engine, page, context, _session }, testInfo) => {
    const { hints, ignore, failOn, maxAgeDays } = site;
    const { url } = parseTypedUrl(site.url);
    const cookies = await context.cookies();
    const checked = await stageStep(`check ${url}`, page, () =>
      checkRecording(site.recording, { ...hints, url, ignore, failOn, maxAgeDays }, async (address, use) => {
        // Cookies from the first visit would hide a consent dialog on the second.
        await context.clearCookies();
        await context.addCookies(cookies);
        return use(_session, address);
      }),
    );
    for (const { name, ...content } of attachmentsOf(checked)) await testInfo.attach(name, content);
    for (const description of checked.warnings) testInfo.annotations.push({ type: 'warning', description });
    for (const { severity, message } of checked.changes)
      testInfo.annotations.push({ type: severity, description: message });
    if (process.env.GITHUB_STEP_SUMMARY) appendFileSync(process.env.GITHUB_STEP_SUMMARY, markdownReport(checked));
    if (!checked.ok) throw Object.assign(new Error(textReport(checked)), { stack: '' });
    if (checked.visit.survey)
      expect(unmetExpectations(site, checked.visit.survey), `expectations in ${site.path}`).toEqual([]);
  });
}

export function defineSiteTests(test: Test, folder: string): void {
  for (const path of sitePathsIn(folder)) {
    test.describe(basename(path).replace(/\.json$/i, ''), () => {
      test.describe.configure({ mode: 'parallel', timeout: SITE_TIMEOUT_MS });
      let site: Site;
      try {
        site = readSite(path);
      } catch (error) {
        // One bad file must not keep the other sites from running.
        return test('has a valid site file', { tag: ['@replay', '@live'] }, () => Promise.reject(error));
      }
      test.describe(() => replayTest(test, site));
      test.describe(() => liveTest(test, site));
    });
  }
}
