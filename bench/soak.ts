// `npm run soak` runs everything. `npm run soak -- PATTERN` runs the parts whose name matches.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { runTrial, trials } from '../fixtures/download-property';
import { fuzz, PARSERS } from '../fixtures/fuzz';
import { within } from '../lib/base/clock';
import { type DownloadOptions, record, replay, SharedBrowser } from '../lib/core';
import { SCENARIOS } from '../mock-site/scenarios/index';
import { startScenario } from '../mock-site/scenarios/scenario';
import { soakApps } from './soak-apps';
import { soakChecks } from './soak-checks';
import { soakLive } from './soak-live';
import { soakStreams } from './soak-streams';

const SEEDS = Number(process.env.SEEDS ?? 1000);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const REPLAYS = Number(process.env.REPLAYS ?? 20);
const HANG_MS = 60_000;

type Tally = Record<string, number>;
type Part = (
  count: (outcome: string, detail?: string) => void,
  options: DownloadOptions & { outputDir: string; sharedBrowser: SharedBrowser },
) => Promise<void>;

const PARTS: Record<string, Part> = {
  async downloads(count) {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const [trial] = fc.sample(fc.noBias(trials), { seed, numRuns: 1 });
      const ending =
        trial &&
        (await within(
          HANG_MS,
          runTrial(trial).catch((error: Error) => error),
        ));
      if (typeof ending === 'string') count(ending);
      else count(ending ? 'WRONG' : 'HUNG', `seed ${seed}: ${ending?.message} ${JSON.stringify(trial)}`);
    }
  },

  streams: soakStreams,
  live: soakLive,
  apps: soakApps,
  checks: soakChecks,

  async parsers(count) {
    for (const name of Object.keys(PARSERS)) {
      await fuzz(name, 10 * SEEDS, FIRST_SEED).then(
        () => count(`passed ${10 * SEEDS} inputs`),
        (error) => count('CRASHED', `${name}: ${error.message} ${error.cause?.stack}`),
      );
    }
  },

  async replays(count, options) {
    const har = join(options.outputDir, 'site.har');
    for (const [name, scenario] of Object.entries(SCENARIOS)) {
      const { site, url } = await startScenario(scenario);
      const bytes = readFileSync(
        (await record(url, har, { ...options, ignoreHTTPSErrors: true }).finally(site.close)).file,
      );
      for (let run = 0; run < REPLAYS; run++) {
        const outputDir = join(options.outputDir, 'again');
        await replay(har, { ...options, outputDir })
          .then(({ file }) => assert(readFileSync(file).equals(bytes)))
          .then(
            () => count('identical'),
            (error) => count('DIFFERENT', `${name}: ${error.message}`),
          );
        rmSync(outputDir, { recursive: true, force: true });
      }
    }
  },
};

async function main(pattern: RegExp): Promise<void> {
  const sharedBrowser = new SharedBrowser({});
  let faults = 0;
  for (const [name, part] of Object.entries(PARTS).filter(([name]) => pattern.test(name))) {
    const [tally, startedAt, outputDir] = [
      {} as Tally,
      performance.now(),
      mkdtempSync(join(tmpdir(), 'reeltake-soak-')),
    ];
    const count = (outcome: string, detail?: string): void => {
      tally[outcome] = (tally[outcome] ?? 0) + 1;
      if (detail) console.error(`${++faults}. ${outcome} ${detail}`);
    };
    await part(count, { sharedBrowser, outputDir, proxy: '' }).finally(() => rmSync(outputDir, { recursive: true }));
    console.log(
      `${name}: ${Object.entries(tally)
        .map(([outcome, times]) => `${times} ${outcome}`)
        .join(', ')} (${Math.round((performance.now() - startedAt) / 1000)} s)`,
    );
  }
  await sharedBrowser.close();
  process.exit(faults ? 1 : 0);
}

void main(new RegExp(process.argv.slice(2).join(' ')));
