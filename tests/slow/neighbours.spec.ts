import { chmodSync, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { start } from '../../fixtures/cli';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';
import { findBrowser } from '../../lib/web/browser/find';
import { ensureCondaProgram } from '../../scripts/conda';

test.describe("where Playwright's headless shell is installed", () => {
  test.skip(process.platform !== 'linux', 'The stand-ins are shell scripts.');

  /** Each stand-in leaves a mark when it starts. Gives the marks that one test's run has left. */
  async function browsersStarted(folder, { shell = '', spec = '' }) {
    const env = { PLAYWRIGHT_BROWSERS_PATH: join(folder, 'browsers'), REELTAKE_BROWSER: undefined };
    const launch = "require('@playwright/test').chromium.launch().catch((error) => console.log(error.message))";
    const [, shellPath] = /exist at (.+)/.exec((await start(process.execPath, ['-e', launch], folder, env)).stdout);
    const programs = { shell: [shellPath, shell], system: [join(folder, 'bin/google-chrome'), ''] };
    for (const [name, [path, first]] of Object.entries(programs)) {
      writeFiles('/', {
        [path]: `#!/bin/sh\ntouch '${folder}/${name}'\n${first}\nexec '${findBrowser().path}' "$@"\n`,
      });
      chmodSync(path, 0o755);
    }
    writeFiles(folder, {
      'playwright.config.js': '',
      'own.spec.js': `const { test } = require('reeltake'); ${spec}; test('opens a page', ({ page }) => page.title());`,
    });
    const { stdout } = await playwright(folder, [], { ...env, PATH: `${folder}/bin:${process.env.PATH}` });
    expect(stdout).toContain('1 passed');
    return Object.keys(programs).filter((name) => existsSync(join(folder, name)));
  }

  test('a test gets it, as it would under @playwright/test', async ({ folder }) => {
    expect(await browsersStarted(folder, {})).toEqual(['shell']);
  });

  test("a test gets the system's browser if the shell cannot run", async ({ folder }) => {
    const shell = 'echo "error while loading shared libraries: libnss3.so" >&2; exit 127';
    expect(await browsersStarted(folder, { shell })).toEqual(['shell', 'system']);
  });

  test("a test gets the system's browser if the shell plays no H.264", async ({ folder }) => {
    const spec = `require('${packageRoot}/dist/lib/web/browser/decoders/codecs').supportedCodecs = async () => ({ 'H.264': false })`;
    expect(await browsersStarted(folder, { spec })).toEqual(['shell', 'system']);
  });
});

test('the workflow that init writes passes actionlint', async ({ cli, folder }) => {
  test.slow();
  const actionlint = await ensureCondaProgram('actionlint');
  test.skip(!actionlint, 'actionlint was not found, and nor was micromamba.');
  await cli('init');
  const workflow = join(folder, '.github/workflows/sites.yml');
  expect(await start(actionlint, [workflow], dirname(workflow))).toMatchObject({ code: 0, stdout: '' });
});
