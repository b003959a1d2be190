import { appendFileSync, existsSync } from 'node:fs';
import { basename } from 'node:path';
import { runInThisContext } from 'node:vm';
import { expect, type PlaywrightTestArgs, type PlaywrightTestOptions, type TestType } from '@playwright/test';
import { printable } from '../base/text/printable';
import { baseUrlFromEnv, withOrigin } from '../check/base-url';
import { checkRecording } from '../check/check';
import { acceptSurvey, unmetExpectations } from '../check/expectations';
import { attachmentsOf, markdownReport, textReport } from '../check/report';
import { accessOf, liveUrlOf, offlineAccessOf, secretsOf } from '../check/site-access';
import { readSite, type Site, sitePathsIn } from '../check/site-file';
import { isOffline } from '../har/mode';
import type { Recipe } from '../video/recon/hints';
import { summarize } from '../video/survey/summary';
import { givenSecrets } from '../video-har/commands';
import { readDownloadRecording } from '../video-har/notes';
import { parseTypedUrl } from '../web/session/typed-url';
import type { HarFixtures } from './har';
import type { ReconFixtures } from './recon';
import { type SessionFixtures, stageStep } from './session';
import { accessFixtures, type Entry } from './site-access';
import type { TakeoverFixtures } from './takeover';

type Test = TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & SessionFixtures & HarFixtures & ReconFixtures & TakeoverFixtures,
  object
>;

export interface SiteTestOptions {
  /** Default: the test option of that name. */
  recipes?: readonly Recipe[];
}

const SITE_TIMEOUT_MS = 180_000;

function liveEntry(site: Site, origin?: string): Entry {
  const { url, ...login } = parseTypedUrl(liveUrlOf(site));
  return { ...accessOf(site, login), url: origin ? withOrigin(url, origin) : url };
}

/** Runs once the test's fixtures have saved the recording, whose survey holds no secrets. */
function acceptRecording(site: Site): void {
  const survey = readDownloadRecording(site.recording).notes?.surveys[0];
  for (const change of survey ? acceptSurvey(site, survey) : [])
    process.stdout.write(`Accepted in ${site.name}: ${printable(change)}\n`);
}

/** Playwright places a test by the file that declares it, and a report should name the site's. */
const declaredIn = ({ path }: Site, test: Test): Test =>
  runInThisContext('(test) => (...args) => test(...args)', { filename: path })(test);

function replayTest(test: Test, site: Site): void {
  const mode = process.env.PW_NET_MODE?.trim().toLowerCase();
  let isAccepted = false;
  test.use(
    accessFixtures((isOffline) =>
      isOffline ? { ...offlineAccessOf(site), url: parseTypedUrl(site.url).url } : liveEntry(site),
    ),
  );
  test.use({
    har: site.recording,
    _waivesAccess: true,
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    harOptions: ({}, use) => {
      const willRecord = mode ? /^(record|update|verify)$/.test(mode) : !existsSync(site.recording);
      return use({
        media: 'sample',
        secrets: willRecord ? [...secretsOf(site), ...givenSecrets(liveEntry(site))] : [],
      });
    },
  });
  const accepts = mode === 'record' || mode === 'update';
  if (accepts) test.afterAll(() => (isAccepted ? acceptRecording(site) : undefined));
  declaredIn(site, test)('replays from its recording', { tag: '@replay' }, async ({ recon, takeover, recording }) => {
    const survey = await recon.inspect(isOffline(recording.mode) ? site.url : liveUrlOf(site), site.hints);
    if (!accepts) expect(unmetExpectations(site, summarize(survey)), `expectations in ${site.path}`).toEqual([]);
    expect((await takeover.download(survey)).bytes).toBeGreaterThan(0);
    isAccepted = true;
  });
}

function liveTest(test: Test, site: Site): void {
  test.use(accessFixtures(() => liveEntry(site, baseUrlFromEnv())));
  test.use({ har: false });
  test.skip(() => test.info().project.name !== 'live', 'Only the project named "live" visits real sites.');
  declaredIn(site, test)(
    'is as it was recorded',
    { tag: '@live' },
    async ({ _engine, page, context, _session, _reconOptions: { recipes } }, testInfo) => {
      const { hints, ignore, failOn, maxAgeDays, devices } = site;
      const baseUrl = baseUrlFromEnv();
      const { url, ...access } = liveEntry(site, baseUrl);
      const cookies = await context.cookies();
      const checked = await stageStep(`check ${site.access?.url ? site.url : url}`, page, () =>
        checkRecording(
          site.recording,
          { ...hints, ...access, recipes, url, baseUrl, ignore, failOn, maxAgeDays, devices },
          async (address, use) => {
            // Cookies from the first visit would hide a consent dialog on the second.
            await context.clearCookies();
            await context.addCookies(cookies);
            return use(_session, address);
          },
        ),
      );
      for (const { name, ...content } of attachmentsOf(checked)) await testInfo.attach(name, content);
      for (const description of checked.warnings) testInfo.annotations.push({ type: 'warning', description });
      for (const { severity, message } of checked.changes)
        testInfo.annotations.push({ type: severity, description: message });
      if (process.env.GITHUB_STEP_SUMMARY) appendFileSync(process.env.GITHUB_STEP_SUMMARY, markdownReport(checked));
      if (!checked.ok) throw Object.assign(new Error(textReport(checked)), { stack: '' });
      if (checked.visit.survey)
        expect(unmetExpectations(site, checked.visit.survey), `expectations in ${site.path}`).toEqual([]);
    },
  );
}

export function defineSiteTests(test: Test, folder: string, { recipes }: SiteTestOptions): void {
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
      if (recipes) test.use({ recipes: [recipes, { scope: 'test' }] });
      test.describe(() => replayTest(test, site));
      test.describe(() => liveTest(test, site));
    });
  }
}
