import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { standardSite } from '../../mock-site/standard';

test("a user's spec records when it has no recording, replays when it has, and fails in CI without", async ({
  serve,
  folder,
}) => {
  const site = await serve(standardSite());
  writeFiles(folder, {
    'playwright.config.js':
      'module.exports = { use: { ignoreHTTPSErrors: false, proxy: process.env.PROXY && { server: process.env.PROXY } } };',
    'film.spec.js': `const { test, expect } = require('reeltake');
      test.use({ har: true });
      test('downloads', async ({ recon, takeover }) => {
        await expect(await takeover.download(await recon.inspect('${site.url('/watch/7')}'))).toBePlayable();
      });
      test('breaks', async ({ page }) => { await page.goto('${site.url()}'); expect(1).toBe(2); });`,
  });
  expect((await playwright(folder, ['-g', 'downloads'], { CI: 'true' })).stdout).toContain(
    'PW_NET_MODE=record npx playwright test film.spec.js -g downloads',
  );
  expect(existsSync(join(folder, 'har'))).toBe(false);

  expect((await playwright(folder)).stdout).toMatch(/1 failed.*1 passed/s);
  expect(readdirSync(join(folder, 'har/film'))).toEqual([
    expect.stringMatching(/^downloads-\w{8}\.bodies$/),
    expect.stringMatching(/^downloads-\w{8}\.har$/),
  ]);
  site.hits.length = 0;
  expect((await playwright(folder, ['-g', 'downloads'], { PW_NET_MODE: 'Playback', PROXY: site.url() })).code).toBe(0);
  expect(site.hits).toEqual([]);
});

test('init and add make a repo that replays offline, and whose live project reports a change', async ({
  serve,
  cli,
  folder,
}) => {
  const switches = {};
  const site = await serve(standardSite(switches));
  // With no package.json of its own, the repo finds "reeltake" in this one.
  await cli('init');
  rmSync(join(folder, 'package.json'));
  expect((await cli('add', site.url('/watch/7'), '--name', 'tides')).code).toBe(0);
  expect(JSON.parse(readFileSync(join(folder, 'fixtures/sites/tides.json'), 'utf8'))).toMatchObject({
    version: 1,
    expect: { minHeight: 720, title: 'How tides work', durationSeconds: 6 },
  });

  writeFiles(folder, { 'fixtures/sites/typo.json': '{"url":"localhost","expct":{}}' });
  site.hits.length = 0;
  expect((await playwright(folder)).stdout).toMatch(/Unrecognized key: "expct".*1 failed.*1 passed/s);
  expect(site.hits).toEqual([]);

  switches.heights = [360];
  writeFileSync(join(folder, 'summary.md'), '');
  const { stdout } = await playwright(folder, ['--project=live', '--reporter=json', '-g', 'tides'], {
    GITHUB_STEP_SUMMARY: 'summary.md',
  });
  for (const part of ['best is now 360p', 'page then', 'page now', 'request waterfall']) expect(stdout).toContain(part);
  expect(readFileSync(join(folder, 'summary.md'), 'utf8')).toContain('| breaking | rendition |');
});
