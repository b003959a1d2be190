/** `specs` is the lines that say where the spec is. */
export const configText = (specs: string): string => `import { defineConfig } from '@playwright/test';

// The live project visits real sites, so it runs only when it is named. Workers learn that from the environment.
if (/--project[= ]live\\b/.test(process.argv.join(' '))) process.env.REELTAKE_LIVE = '1';

export default defineConfig({
  ${specs}
  fullyParallel: true,
  reporter: process.env.CI ? [['list'], ['blob'], ['junit', { outputFile: 'test-results/junit.xml' }]] : [['list'], ['html', { open: 'never' }]],
  projects: [
    { name: 'replay', grepInvert: /is as it was recorded/ },
    ...(process.env.REELTAKE_LIVE ? [{ name: 'live', grep: /@live/ }] : []),
  ],
});
`;

export const SPEC = `import { siteTests } from 'reeltake';

siteTests('fixtures/sites');
`;

const INSTALL_STEPS = `      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: npm ci`;

export const workflowText = (command: string): string => `name: sites
on:
  pull_request:
  deployment_status:
  workflow_dispatch:
  schedule:
    - cron: '17 5 * * *'

# Pass each variable that a site file names, like this:
# env:
#   REELTAKE_TIDES_PASSWORD: \${{ secrets.TIDES_PASSWORD }}

jobs:
  sites:
    if: github.event_name != 'deployment_status'
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2]
    steps:
${INSTALL_STEPS}
      # Pull requests replay offline. The schedule visits the live sites.
      - run: >-
          ${command} --pass-with-no-tests --shard=\${{ matrix.shard }}/2
          --project=\${{ github.event_name == 'pull_request' && 'replay' || 'live' }}
      - if: \${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: blob-\${{ matrix.shard }}
          path: blob-report

  # Starts your site as the pull request has it, and checks its videos. A replay alone cannot see what a pull request breaks.
  # Set the repository's variables SITE_COMMAND, such as "npm start", and SITE_ORIGIN, such as http://localhost:3000.
  own-site:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    env:
      SITE_COMMAND: \${{ vars.SITE_COMMAND }}
      SITE_ORIGIN: \${{ vars.SITE_ORIGIN }}
    steps:
${INSTALL_STEPS}
      - if: vars.SITE_COMMAND == ''
        run: echo "::warning::SITE_COMMAND is not set, so this pull request's own site was not checked."
      - if: vars.SITE_COMMAND != ''
        run: |
          sh -c "$SITE_COMMAND" &
          curl --silent --output /dev/null --retry 60 --retry-delay 2 --retry-connrefused "$SITE_ORIGIN"
          npx reeltake check fixtures/sites --jobs 2 --base-url "$SITE_ORIGIN" --markdown "$GITHUB_STEP_SUMMARY"

  # Checks a pull request's preview against the recordings of production, once your host reports it as deployed.
  # If you deploy from a workflow of your own, put the last two steps after that deploy, with its address.
  preview:
    if: >-
      github.event.deployment_status.state == 'success' && github.event.deployment_status.environment_url
      && !startsWith(github.event.deployment.environment, 'prod')
    runs-on: ubuntu-latest
    steps:
${INSTALL_STEPS}
      - run: ${command} --pass-with-no-tests --project=live --reporter="list,html"
        env:
          REELTAKE_BASE_URL: \${{ github.event.deployment_status.environment_url }}
      - if: \${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: preview-report
          path: playwright-report

  # Says each night whether the recordings of your app's tests have gone stale.
  # Set the repository's variable VERIFY_COMMAND to the command that runs those tests, such as "npx playwright test".
  verify:
    if: github.event_name == 'schedule' && vars.VERIFY_COMMAND != ''
    runs-on: ubuntu-latest
    env:
      PW_NET_MODE: verify
      VERIFY_COMMAND: \${{ vars.VERIFY_COMMAND }}
    steps:
${INSTALL_STEPS}
      - run: sh -c "$VERIFY_COMMAND"

  report:
    if: \${{ !cancelled() && needs.sites.result != 'skipped' }}
    needs: sites
    runs-on: ubuntu-latest
    steps:
${INSTALL_STEPS}
      - uses: actions/download-artifact@v8
        with:
          pattern: blob-*
          path: blobs
          merge-multiple: true
      - run: npx playwright merge-reports --reporter html blobs
      - uses: actions/upload-artifact@v7
        with:
          name: report
          path: playwright-report
`;
