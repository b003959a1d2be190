import { expect, test } from '@playwright/test';
import fc from 'fast-check';
import { runTrial, trials } from '../../fixtures/download-property';
import { fuzz, PARSERS } from '../../fixtures/fuzz';

test('whatever the sizes, faults and kill points, the file is exact or absent, and a rerun completes it', async () => {
  const endings = new Set();
  await fc.assert(
    fc.asyncProperty(fc.noBias(trials), async (trial) => void endings.add(await runTrial(trial))),
    { seed: 1, numRuns: 40, endOnFailure: true },
  );
  expect([...endings]).toEqual(expect.arrayContaining(['saved', 'killed']));
});

for (const name of Object.keys(PARSERS))
  test(`damaged input to the ${name} parser is read or refused`, () => fuzz(name, 150, 1));
