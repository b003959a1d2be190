import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { file, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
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
  expect(readdirSync(join(folder, 'har/film'))).toEqual([expect.stringMatching(/^downloads-\w{8}\.har$/)]);
  site.hits.length = 0;
  expect((await playwright(folder, ['-g', 'downloads'], { PW_NET_MODE: 'Playback', PROXY: site.url() })).code).toBe(0);
  expect(site.hits).toEqual([]);
});

test('two videos that one test saved under one name replay as themselves, or are not recorded', async ({
  serve,
  folder,
}) => {
  const clips = ['main-720.mp4', 'other-720.mp4'];
  let asked = 0;
  const site = await serve({
    '/0/film.mp4': file(clip(clips[0])),
    '/1/film.mp4': file(clip(clips[1])),
    '/next': (...call) => {
      asked++;
      return status(204)(...call);
    },
    '/both/film.mp4': (...call) => file(clip(clips[asked]))(...call),
  });
  writeFiles(folder, {
    'playwright.config.js': 'module.exports = {};',
    'films.spec.js': `const { test, expect } = require('reeltake');
      const { readFileSync } = require('node:fs');
      test.use({ har: true });
      test('downloads both', async ({ recon, takeover }) => {
        for (const [index, source] of ${JSON.stringify(clips.map((name) => clipPath(name)))}.entries()) {
          const { file } = await takeover.download(await recon.inspect('${site.url('/')}' + index + '/film.mp4'));
          expect(readFileSync(file).equals(readFileSync(source))).toBe(true);
        }
      });
      test('downloads one address twice', async ({ recon, takeover }) => {
        await takeover.download(await recon.inspect('${site.url('/both/film.mp4')}'));
        await fetch('${site.url('/next')}');
        await takeover.download(await recon.inspect('${site.url('/both/film.mp4')}'));
      });`,
  });
  for (const mode of ['record', 'playback'])
    expect((await playwright(folder, ['-g', 'both'], { PW_NET_MODE: mode })).stdout, mode).toContain('1 passed');
  expect((await playwright(folder, ['-g', 'twice'], { PW_NET_MODE: 'record' })).stdout).toContain(
    'two different files',
  );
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
    version: 2,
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

test('a Firefox project is told that it needs Chromium, before any browser starts', async ({ folder }) => {
  writeFiles(folder, {
    'playwright.config.js': "module.exports = { use: { browserName: 'firefox' } };",
    'film.spec.js': `const { test } = require('reeltake');
      test('recon', async ({ recon, takeover }) => {});
      test('network', async ({ network }) => {});`,
  });
  const { stdout } = await playwright(folder);
  expect(stdout.match(/needs a Chromium-based browser, and this project uses firefox/g)).toHaveLength(2);
  expect(stdout).not.toContain("Executable doesn't exist");
});
