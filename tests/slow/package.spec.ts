import { existsSync, lstatSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { start } from '../../fixtures/cli';
import { ffprobe } from '../../fixtures/judge';
import { writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';
import { standardSite } from '../../mock-site/standard';

const { devDependencies } = require('../../package.json');
const TOOLS = ['@playwright/test', 'typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`);

async function run(folder, command, ...args) {
  const finished = await start(command, args, folder, { npm_config_loglevel: 'error' });
  expect(finished.code, finished.stdout + finished.stderr).toBe(0);
  return finished;
}

const spec = (url) => `import { expect, test } from 'reeltake';
import { download } from 'reeltake/core';

test('downloads', async ({ recon, takeover }) => {
  const video = await takeover.download(await recon.inspect('${url}'));
  const height: number | undefined = video.height;
  // @ts-expect-error The types are real, not any.
  video.heigth;
  expect([height, typeof download]).toEqual([720, 'function']);
  await expect(video).toBePlayable();
});
`;

const OWN_FIXTURES = `import { mergeTests, test as plain } from '@playwright/test';
import { expect as baseExpect, test as base } from 'reeltake';

export const test = base.extend<{ user: string }>({ user: 'ada' });
export const merged = mergeTests(base, plain.extend<{ team: string }>({ team: 'tides' }));
export const expect = baseExpect.extend({ toBeFine: () => ({ pass: true, message: () => '' }) });
`;

const SOURCES = {
  'npm pack': async (folder) =>
    join(
      folder,
      (await run(packageRoot, 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder)).stdout
        .trim()
        .split('\n')
        .pop(),
    ),
  'a git URL': async () => `git+${pathToFileURL(packageRoot)}`,
};

for (const [name, sourceIn] of Object.entries(SOURCES)) {
  test(`installed from ${name}, the CLI and the fixtures work`, async ({ serve }) => {
    test.skip(name.includes('git') && !existsSync(join(packageRoot, '.git')), 'This is not a git checkout.');
    const url = (await serve(standardSite())).url('/watch/7');
    const folder = mkdtempSync(join(tmpdir(), 'reeltake-user-'));
    try {
      writeFiles(folder, {
        'package.json': '{"private":true}',
        'esm.spec.mts': spec(url),
        'cjs.spec.cts': spec(url),
        'own.mts': OWN_FIXTURES,
      });
      await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', await sourceIn(folder), ...TOOLS);
      expect(
        readdirSync(join(folder, 'node_modules/reeltake'))
          .filter((one) => one !== 'node_modules')
          .sort(),
      ).toEqual(['LICENSE', 'README.md', 'dist', 'fixtures', 'package.json', 'site.schema.json']);

      for (const target of ['--demo', url.replace('/7', '/8')]) {
        expect(ffprobe((await run(folder, 'npx', 'reeltake', target, '--json')).lines[0].file).video.frames).toBe(60);
      }
      await run(
        folder,
        'npx',
        'tsc',
        '--noEmit',
        '--declaration',
        '--strict',
        '--module',
        'nodenext',
        '--types',
        'node',
        'esm.spec.mts',
        'cjs.spec.cts',
        'own.mts',
      );
      expect((await run(folder, 'npx', 'playwright', 'test')).stdout).toContain('2 passed');
      writeFiles(folder, {
        'playwright.config.mjs': "export default { use: { har: true, takeoverOptions: { lane: 'browser' } } };",
      });
      expect((await run(folder, 'npx', 'playwright', 'test')).stdout).toContain('2 passed');
      expect(readdirSync(join(folder, 'har')).sort()).toEqual(['cjs', 'esm', 'shared.bodies']);

      // tsx is not installed here.
      writeFiles(folder, {
        'site.ts':
          "import { url } from './url'; export default { name: 'site', match: /./, sources: async (): Promise<object[]> => [{ url }] };",
        'url.ts': "export const url: string = '/clips/main-360.mp4';",
      });
      expect((await run(folder, 'npx', 'reeltake', url, '--recipe', 'site.ts', '--json')).lines[0].height).toBe(360);

      const loaded =
        "require('reeltake/core'); console.log(Object.keys(require.cache).some((path) => /node_modules.@?playwright/.test(path)))";
      expect((await run(folder, process.execPath, '-e', loaded)).stdout).toBe('false\n');
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

test("a user's install, with Playwright, takes at most 75 MB of disk", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'reeltake-user-'));
  try {
    writeFiles(folder, { 'package.json': '{"private":true}' });
    await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', await SOURCES['npm pack'](folder), TOOLS[0]);
    const modules = join(folder, 'node_modules');
    const blocks = readdirSync(modules, { recursive: true }).map((name) => lstatSync(join(modules, name)).blocks);
    expect(blocks.reduce((sum, count) => sum + count * 512, 0)).toBeLessThanOrEqual(75_000_000);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
});
