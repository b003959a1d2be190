import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';

const FILES = {
  'har/match/imports-its-sibling.ts': [true, "import '../../video/save/save';"],
  'har/imports-a-type.ts': [true, "export type { MediaFacts } from '../media/facts';"],
  'video/recon/requires.ts': [true, "export const load = () => require('../../har/format/read');"],
  'media/imports-the-web.ts': [true, "import '../web/http/body';"],
  'base/imports-upwards.ts': [true, "import '../web/http/body';"],
  'web/circle-a.ts': [true, "import type { B } from './circle-b';\n\nexport type A = B[];"],
  'web/circle-b.ts': [true, "import type { A } from './circle-a';\n\nexport type B = { a: A };"],
  'check/loads-the-runner.ts': [true, "import { test } from '@playwright/test';\n\ntest.skip();"],
  'web/lanes/uses-cdp.ts': [true, 'export const open = (context) => context.newCDPSession();'],
  'har/names-an-error.ts': [true, 'export const ABORTED = /net::ERR_ABORTED/;'],
  'video-har/imports-its-rooms.ts': [
    false,
    "import '../har/mode';\nimport '../video/plugin';\nimport '../base/errors';",
  ],
  'web/browser/chromium/uses-cdp.ts': [false, 'export const open = (context) => context.newCDPSession();'],
  'playwright/loads-the-runner.ts': [false, "import { test } from '@playwright/test';\n\ntest.skip();"],
};

test('the linter keeps each room of lib/ to its own imports, and refuses a circle', ({ folder }) => {
  for (const name of ['biome.json', 'scripts/rooms.grit']) cpSync(join(packageRoot, name), join(folder, name));
  for (const [name, [, text]] of Object.entries(FILES)) {
    mkdirSync(dirname(join(folder, 'lib', name)), { recursive: true });
    writeFileSync(join(folder, 'lib', name), text);
  }
  const biome = require.resolve('@biomejs/biome/bin/biome');
  const args = [biome, 'lint', '--vcs-enabled=false', '--vcs-use-ignore-file=false', '--reporter=github', 'lib'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  const refused = [...stdout.matchAll(/title=(?:plugin|lint\/suspicious\/noImportCycles),file=[^,]*lib\/([^,]+)/g)].map(
    ([, name]) => name,
  );
  expect(refused.sort()).toEqual(
    Object.keys(FILES)
      .filter((name) => FILES[name][0])
      .sort(),
  );
});
