// The Playwright spec that `npm run soak -- apps` runs: once to record, then live, then offline.
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { test } from '../../lib/index';
import { applyChange, type Change, changesTo, SOCKET_CHANGES } from './changes';
import { VISITS } from './visits';

const { APP = '', SEED_LIST = '' } = process.env;
const visit = VISITS[APP] as (typeof VISITS)[string];

test.use({ har: 'app.har', harOptions: { onMiss: 'fail' } });

if (process.env.PW_NET_MODE === 'record')
  test('record', async ({ page }) => {
    const changes = APP === 'socket.io' ? [...SOCKET_CHANGES] : [];
    // A request shows its cookies only to a route.
    await page.route('**/*', (route) => {
      changes.push(...changesTo(route.request()));
      return route.fallback();
    });
    await visit(page);
    writeFileSync('changes.json', `[${[...new Set(changes.map((change) => JSON.stringify(change)))].sort()}]`);
  });
else
  for (const seed of SEED_LIST.split(',').map(Number)) {
    const changes: Change[] = JSON.parse(readFileSync('changes.json', 'utf8'));
    const [change] = seed % 4 ? fc.sample(fc.noBias(fc.constantFrom(...changes)), { seed, numRuns: 1 }) : [];
    test(`seed ${seed}: ${change ? `${change.kind} ${change.name ?? ''} of ${change.target}` : 'unchanged'}`, async ({
      page,
      context,
    }) => {
      if (change) await applyChange(context, change);
      await visit(page);
    });
  }
