// The soak's `streams` part. `SEED=n` runs that seed alone, and keeps its files.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PLAYER_PAGE } from '../fixtures/streams/player';
import { describeRecipe, drawRecipe } from '../fixtures/streams/recipe';
import { runStreamTrial } from '../fixtures/streams/trial';
import { within } from '../lib/base/clock';
import type { DownloadOptions, SharedBrowser } from '../lib/core';
import { SHELVES } from '../mock-site/answers';
import { startSite } from '../mock-site/site';

/** A player spends most of its time waiting for the clock, so several share the cores. */
const PLAYERS = 3;
const HANG_MS = 120_000;

export async function soakStreams(
  count: (outcome: string, detail?: string) => void,
  options: DownloadOptions & { outputDir: string; sharedBrowser: SharedBrowser },
): Promise<void> {
  const { SEED, SEEDS = 500, FIRST_SEED = 1, VERBOSE = SEED } = process.env;
  const seeds = SEED ? [Number(SEED)] : Array.from({ length: Number(SEEDS) }, (_, index) => Number(FIRST_SEED) + index);
  const kept = SEED && mkdtempSync(join(tmpdir(), `reeltake-seed-${SEED}-`));
  const site = await startSite({ ...SHELVES, '/': PLAYER_PAGE });
  const browser = await options.sharedBrowser.get();
  const work = async (): Promise<void> => {
    const page = await browser.newPage();
    await page.goto(site.url());
    for (let seed = seeds.shift(); seed !== undefined; seed = seeds.shift()) {
      const [recipe, outputDir] = [drawRecipe(seed), kept || join(options.outputDir, String(seed))];
      const rig = { site, page, options: { ...options, outputDir, retryDelayMs: 5 }, keepIn: kept };
      const verdict = await within(HANG_MS, runStreamTrial(recipe, rig));
      const line = `seed ${seed} (${describeRecipe(recipe)})`;
      if (verdict) count(verdict.outcome, verdict.fault && `${line}: ${verdict.fault}`);
      else count('HUNG', line);
      if (VERBOSE) console.log(`${line}: ${verdict?.outcome}. The player: ${JSON.stringify(verdict?.played)}`);
      if (!kept) rmSync(outputDir, { recursive: true, force: true });
      site.hits.length = 0;
    }
    await page.close();
  };
  await Promise.all(Array.from({ length: Math.min(PLAYERS, seeds.length) }, work)).finally(site.close);
  if (kept) console.log(`The stream and the saved file are in ${kept}`);
}
