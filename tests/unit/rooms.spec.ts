import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';

const FILES = {
  'http/imports-a-stage.ts': [true, "import '../takeover/file';"],
  'takeover/imports-a-type.ts': [true, "export type { Survey } from '../survey/types';"],
  'recon/in-page/requires.ts': [true, "export const load = () => require('../../har/read');"],
  'root-file.ts': [true, "import './http/body';"],
  'check/loads-the-runner.ts': [true, "import { test } from '@playwright/test';\n\ntest.skip();"],
  'lanes/uses-cdp.ts': [true, 'export const open = (context) => context.newCDPSession();'],
  'har/names-an-error.ts': [true, 'export const ABORTED = /net::ERR_ABORTED/;'],
  'recon/imports-its-rooms.ts': [false, "import '../survey/types';\nimport '../text/json';\nimport '../errors';"],
  'browser/chromium/uses-cdp.ts': [false, 'export const open = (context) => context.newCDPSession();'],
  'playwright/loads-the-runner.ts': [false, "import { test } from '@playwright/test';\n\ntest.skip();"],
};

test('the linter keeps each room of lib/ to its own imports', ({ folder }) => {
  for (const name of ['biome.json', 'scripts/rooms.grit']) cpSync(join(packageRoot, name), join(folder, name));
  for (const [name, [, text]] of Object.entries(FILES)) {
    mkdirSync(dirname(join(folder, 'lib', name)), { recursive: true });
    writeFileSync(join(folder, 'lib', name), text);
  }
  const biome = require.resolve('@biomejs/biome/bin/biome');
  const args = [biome, 'lint', '--vcs-enabled=false', '--vcs-use-ignore-file=false', '--reporter=github', 'lib'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  const refused = [...stdout.matchAll(/title=plugin,file=[^,]*lib\/([^,]+)/g)].map(([, name]) => name);
  expect(refused.sort()).toEqual(
    Object.keys(FILES)
      .filter((name) => FILES[name][0])
      .sort(),
  );
});
