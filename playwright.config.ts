import { defineConfig } from '@playwright/test';
import { PLAIN_PORT, STANDARD_PORT } from './mock-site/standard';

const named = [...process.argv.join(' ').matchAll(/--project[= ](\S+)/g)].map(([, name]) => name);
// Two projects run only when they are named. Workers learn of that from the environment.
process.env.REELTAKE_PROJECTS ??= named.join();
const optIn = [
  { name: 'live', testMatch: 'sites.spec.ts', grep: /@live/ },
  { name: 'slow', testMatch: ['slow/*.spec.ts', 'mock/*.spec.ts'], grep: /slow\/|@slow/, timeout: 600_000 },
].filter(({ name }) => process.env.REELTAKE_PROJECTS?.includes(name));
const goesLive = /record|update|verify|disabled/i.test(process.env.PW_NET_MODE ?? '');
const isOffline = named.length > 0 && named.every((name) => name === 'unit' || (name === 'replay' && !goesLive));

export default defineConfig({
  testDir: 'tests',
  fullyParallel: true,
  forbidOnly: Boolean(process.env.CI),
  workers: '100%',
  timeout: 60_000,
  reporter: [
    ['list'],
    ['html', { open: 'never' }],
    ['./fixtures/skipped-reporter.ts'],
    ...(process.env.PLAYWRIGHT_JSON_OUTPUT_FILE ? [['json'] as const] : []),
  ],
  use: { baseURL: `http://127.0.0.1:${STANDARD_PORT}` },
  projects: [
    { name: 'unit', testMatch: 'unit/*.spec.ts' },
    { name: 'mock', testMatch: 'mock/*.spec.ts', grepInvert: /@slow/ },
    { name: 'replay', testMatch: ['replay/*.spec.ts', 'sites.spec.ts'], grepInvert: /is as it was recorded/ },
    ...optIn,
  ],
  globalSetup: './fixtures/prepare.ts',
  webServer: isOffline
    ? []
    : [
        { command: 'npx tsx mock-site/main.ts', port: STANDARD_PORT, reuseExistingServer: true },
        {
          command: `npx http-server fixtures/clips -a 127.0.0.1 -p ${PLAIN_PORT} --silent`,
          port: PLAIN_PORT,
          reuseExistingServer: true,
        },
      ],
});
