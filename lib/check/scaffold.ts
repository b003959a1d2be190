import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder } from '../folders';
import { version } from '../package-root';

const PACKAGE = {
  private: true,
  scripts: { test: 'playwright test', live: 'playwright test --project=live' },
  devDependencies: { '@playwright/test': '^1.57.0', reeltake: `^${version}` },
};

const CONFIG = `import { defineConfig } from '@playwright/test';

// The live project visits real sites, so it runs only when it is named. Workers learn that from the environment.
if (/--project[= ]live\\b/.test(process.argv.join(' '))) process.env.REELTAKE_LIVE = '1';

export default defineConfig({
  testDir: 'tests',
  fullyParallel: true,
  reporter: process.env.CI ? [['list'], ['blob']] : [['list'], ['html', { open: 'never' }]],
  projects: [
    { name: 'replay', grepInvert: /is as it was recorded/ },
    ...(process.env.REELTAKE_LIVE ? [{ name: 'live', grep: /@live/ }] : []),
  ],
});
`;

const SPEC = `import { siteTests } from 'reeltake';

siteTests('fixtures/sites');
`;

const WORKFLOW = `name: sites
on:
  pull_request:
  workflow_dispatch:
  schedule:
    - cron: '17 5 * * *'

jobs:
  sites:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      # Pull requests replay offline. The schedule visits the live sites.
      - run: >-
          npx playwright test --pass-with-no-tests --shard=\${{ matrix.shard }}/2
          --project=\${{ github.event_name == 'pull_request' && 'replay' || 'live' }}
      - if: \${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: blob-\${{ matrix.shard }}
          path: blob-report

  report:
    if: \${{ !cancelled() }}
    needs: sites
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      - uses: actions/download-artifact@v4
        with:
          pattern: blob-*
          path: blobs
          merge-multiple: true
      - run: npx playwright merge-reports --reporter html blobs
      - uses: actions/upload-artifact@v4
        with:
          name: report
          path: playwright-report
`;

const FILES = {
  'package.json': `${JSON.stringify(PACKAGE, null, 2)}\n`,
  'playwright.config.ts': CONFIG,
  'tests/sites.spec.ts': SPEC,
  'fixtures/sites/.gitkeep': '',
  '.github/workflows/sites.yml': WORKFLOW,
  '.gitignore': 'node_modules/\ntest-results/\nplaywright-report/\nblob-report/\nlogin*.json\n',
  '.gitattributes':
    '# Bodies are named by their hash, so not one byte may change on checkout.\nhar/**/*.bodies/** -text\n',
};

/** Writes a repo that checks sites. A file that exists is left as it is. */
export function scaffold(folder: string): { written: string[]; kept: string[] } {
  const kept = Object.keys(FILES).filter((name) => existsSync(join(folder, name)));
  const fresh = Object.entries(FILES).filter(([name]) => !kept.includes(name));
  for (const [name, text] of fresh) {
    makeFolder(dirname(join(folder, name)));
    writeFileSync(join(folder, name), text, { flag: 'wx' });
  }
  return { written: fresh.map(([name]) => name), kept };
}
