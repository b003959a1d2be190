import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { CLI, start } from '../../fixtures/cli';
import { playwright, writeFiles } from '../../fixtures/project';
import { test as base, expect } from '../../fixtures/test';
import { findBrowser } from '../../lib/web/browser/find';
import { chromium } from '../../lib/web/browser/playwright';
import { file, status } from '../../mock-site/answers';

const PAGE = { '/watch': '<video controls src="/clips/main-360.mp4"></video>' };
const script = (body) => `#!/bin/sh\nPATH='${process.env.PATH}'\n${body}\n`;
const realBrowser = () => script(`exec '${findBrowser().path}' "$@"`);

/** What Playwright's download host serves, with `program` as the browser. */
function archiveOf(program) {
  const name = chromium().executablePath().split('/').slice(-2).join('/');
  return file(Buffer.from(zipSync({ [name]: [Buffer.from(program), { os: 3, attrs: 0o100755 * 2 ** 16 }] })));
}

const test = base.extend({
  /** A machine with no browser. Its download host is on loopback, and its apt-get is a script that logs its calls. */
  async bare({ folder, serve }, use) {
    test.skip(process.platform !== 'linux', 'Only on Linux can PATH hide the browser.');
    const temporary = mkdtempSync(join(tmpdir(), 'rt-'));
    await use(async ({ download = status(404), uid = 0, aptWorks = true, system = 'debian' } = {}) => {
      const [bin, log] = [join(folder, 'bin'), join(folder, 'apt.log')];
      const installs = `echo pmstatus:chromium:50.0:Unpacking; cp '${folder}/packaged' '${bin}/chromium'`;
      writeFiles(folder, {
        packaged: realBrowser(),
        'system.js': `process.getuid = () => ${uid};
          const fs = require('node:fs'), { readFileSync } = fs;
          // Playwright's installer keeps the real answer, which it chooses its download by.
          if (!process.argv.includes('install'))
            fs.readFileSync = (path, ...more) => (path === '/etc/os-release' ? 'ID=${system}' : readFileSync(path, ...more));`,
        'bin/apt-get': script(
          `echo "$1" >> '${log}'\n[ "$1" = install ] || exit 0\n${aptWorks ? installs : 'echo "E: No such package" >&2; exit 100'}`,
        ),
      });
      for (const name of ['packaged', 'bin/apt-get']) chmodSync(join(folder, name), 0o755);
      mkdirSync(join(folder, 'browsers'));
      const site = await serve({ ...PAGE, '/builds/*': download });
      const env = {
        PATH: bin,
        TMPDIR: temporary,
        NODE_OPTIONS: `--require "${folder}/system.js"`,
        PLAYWRIGHT_BROWSERS_PATH: join(folder, 'browsers'),
        PLAYWRIGHT_DOWNLOAD_HOST: site.url(''),
        REELTAKE_BROWSER: undefined,
        REELTAKE_INSTALL: undefined,
      };
      return {
        site,
        env,
        run: (args, more = {}) => start(process.execPath, [CLI, ...args], folder, { ...env, ...more }),
        aptCalls: () => (existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : []),
        downloads: () => site.hits.filter(({ url }) => /chrom/.test(url.pathname)).length,
      };
    });
    rmSync(temporary, { recursive: true, force: true });
  },
});

test("with no browser, Playwright's installer gets one, once for two runs", async ({ bare }) => {
  const { site, run, aptCalls, downloads } = await bare({ download: archiveOf(realBrowser()) });
  const runs = await Promise.all(['a', 'b'].map((name) => run([site.url('/watch'), '-P', name, '--json'])));
  expect(runs.map(({ lines }) => lines)).toMatchObject([[{ height: 360 }], [{ height: 360 }]]);
  expect(runs.map(({ stderr }) => stderr).join('')).toMatch(/Installing Playwright's.*downloading: 100%.*Installed /s);
  expect([downloads(), aptCalls()]).toEqual([1, []]);
});

for (const [what, download, words] of [
  ['never answers', () => {}, 'no answer in 7 s'],
  ['has no such build', status(404), '404'],
]) {
  test(`where the download host ${what}, root gets Debian's chromium`, async ({ bare }) => {
    const { site, run, aptCalls } = await bare({ download });
    const { stderr, lines } = await run([site.url('/watch'), '--json']);
    expect(stderr).toMatch(new RegExp(`That failed \\(.*${words}.*Debian's chromium.*installing: 50%`, 's'));
    expect([lines[0].height, aptCalls()]).toEqual([360, ['update', 'install']]);
  });
}

test("on Ubuntu, whose chromium is only a snap, root gets Google's package", async ({ bare, folder }) => {
  test.skip(existsSync('/opt/google/chrome'), "Playwright's installer would find this machine's Chrome.");
  const { site, run } = await bare({ system: 'ubuntu' });
  // Playwright installs Chrome by a bash script, which would fetch it from Google.
  writeFiles(folder, {
    'bin/bash': script(`echo "$1" > '${folder}/ran'; cp '${folder}/packaged' '${folder}/bin/google-chrome'`),
  });
  chmodSync(join(folder, 'bin/bash'), 0o755);
  symlinkSync('/bin/sh', join(folder, 'bin/sh'));
  const { stderr, lines } = await run([site.url('/watch'), '--json']);
  expect(stderr).toMatch(/Google's Chrome package.*Installed .*google-chrome/s);
  expect(readFileSync(join(folder, 'ran'), 'utf8')).toContain('reinstall_chrome_stable_linux');
  expect(lines[0].height).toBe(360);
});

test('another user is told the one command, and apt-get is not run', async ({ bare }) => {
  const { site, run, aptCalls } = await bare({ uid: 1000, download: archiveOf(script('exit 127')) });
  const { code, lines } = await run([site.url('/watch'), '--json']);
  expect([code, lines[0].error.code, aptCalls()]).toEqual([1, 'no-browser', []]);
  expect(lines[0].error.message).toMatch(/does not start.*As root, run "/);
});

test('REELTAKE_INSTALL=0, a media address, --help and doctor install nothing', async ({ bare }) => {
  const { site, run, aptCalls, downloads } = await bare();
  expect(await run([site.url('/watch')], { REELTAKE_INSTALL: '0' })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no-browser.*REELTAKE_INSTALL=0/),
  });
  expect(await run(['doctor'])).toMatchObject({ code: 1, stdout: expect.stringContaining('Fix: As root') });
  for (const arg of [site.url('/clips/main-360.mp4'), site.url('/clips/ts-360/index.m3u8'), '--help'])
    expect(await run([arg])).toMatchObject({ code: 0 });
  expect([downloads(), aptCalls()]).toEqual([0, []]);
});

const project = (url) => ({
  'playwright.config.js': 'module.exports = { fullyParallel: true };',
  'own.spec.ts': `import { expect, test } from 'reeltake';
    test('plain', () => expect(test.info().title).toBe('plain'));
    for (const name of ['one', 'two', 'three'])
      test(name, async ({ recon }) => expect((await recon.inspect('${url}')).best.height).toBe(360));`,
});

test('the fixtures install once for all workers, and only for a test that needs a browser', async ({
  bare,
  folder,
}) => {
  const { site, env, aptCalls, downloads } = await bare({ download: archiveOf(realBrowser()) });
  writeFiles(folder, project(site.url('/watch')));
  expect((await playwright(folder, ['-g', 'plain$'], env)).stdout).toContain('1 passed');
  expect(downloads()).toBe(0);
  const { stdout, stderr } = await playwright(folder, ['--workers=2'], env);
  expect([stdout, stderr]).toEqual([expect.stringContaining('4 passed'), expect.stringContaining('Installed ')]);
  expect([downloads(), aptCalls()]).toEqual([1, []]);
});

test('an install that fails is tried once in a test run, and each test says why', async ({ bare, folder }) => {
  const { site, env, aptCalls } = await bare({ aptWorks: false });
  writeFiles(folder, project(site.url('/watch')));
  const { stdout } = await playwright(folder, ['--workers=2'], env);
  expect(stdout.match(/none could be installed \(No such package\)/g).length).toBeGreaterThanOrEqual(3);
  expect(aptCalls()).toEqual(['update', 'install']);
});
