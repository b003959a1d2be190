import { join } from 'node:path';
import { chromium } from '@playwright/test';
import fc from 'fast-check';
import { check, type DownloadOptions, record } from '../lib/core';
import { ensureBrowser } from '../lib/web/browser/install/ensure';
import { startSite } from '../mock-site/site';
import { makeFilms } from './checks/films';
import { judge } from './checks/judge';
import { PLAYERS, type Player } from './checks/players';
import { firstRelease, HARMFUL, HARMLESS, routesOf } from './checks/releases';

const RUNS = Number(process.env.SEEDS ?? 300);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const AT_ONCE = Number(process.env.JOBS ?? 3);

const edits = fc.record({
  harmless: fc.uniqueArray(fc.constantFrom(...Object.keys(HARMLESS)), { minLength: 1, maxLength: 3 }),
  harmful: fc.option(fc.constantFrom(...Object.keys(HARMFUL)), { freq: 2 }),
});

/** Releases a site on each real player, again and again. The check must fail exactly those that the judge finds broken. */
export async function soakChecks(
  count: (outcome: string, detail?: string) => void,
  options: DownloadOptions & { outputDir: string },
): Promise<void> {
  const films = join(options.outputDir, 'films');
  makeFilms(films);
  const browser = await chromium.launch({ executablePath: (await ensureBrowser()).path });
  const players = Object.entries(PLAYERS);
  const all = Array.from({ length: RUNS }, (_, index) => FIRST_SEED + index);
  const seeds = process.env.SEED_LIST?.split(',').map(Number) ?? all;

  async function soakPlayer(index: number, name: string, player: Player): Promise<void> {
    const own = seeds.filter((seed) => seed % players.length === index);
    if (!own.length) return;
    const [site, har] = [await startSite(routesOf(player, firstRelease(), films)), join(films, `${index}.har`)];
    const first = await judge(browser, site, player);
    if (first.fault) throw new Error(`The first release with ${name} is broken: ${first.fault}.`);
    await record(site.url(), har, { ...options, outputDir: join(films, String(index)), media: 'sample' });
    for (const seed of own) {
      const [{ harmless = [], harmful = null } = {}] = fc.sample(fc.noBias(edits), { seed, numRuns: 1 });
      const release = firstRelease();
      for (const edit of harmless) HARMLESS[edit]?.(release);
      if (harmful) HARMFUL[harmful]?.(release);
      site.routes = routesOf(player, release, films);
      const { fault } = await judge(browser, site, player, first.shots);
      const found = await check(har, { ...options, devices: ['Pixel 7'] }).then(
        ({ changes }) => changes.map(({ severity, kind, message }) => `${severity} ${kind}: ${message}`),
        (error) => [`error: ${error.message}`],
      );
      // The manual makes a moved API a notice.
      const alarms = found.filter((one) => !(one.startsWith('notice api') && harmless.includes('a moved API')));
      const detail = `seed ${seed}, ${name}, ${[...harmless, harmful ?? []].flat().join(' + ')}: ${fault ?? 'it plays'}; ${found.join('; ')}`;
      if (process.env.SHOW) console.error(detail);
      if (fault) alarms.length ? count('broken and failed') : count('BROKEN AND PASSED', detail);
      else if (alarms.length) count('HARMLESS AND FAILED', detail);
      else count(found.length ? 'harmless, with a notice of the moved API' : 'harmless and passed');
    }
    await site.close();
  }

  const queue = players.entries();
  const work = async (): Promise<void> => {
    for (const [index, [name, player]] of queue) await soakPlayer(index, name, player);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work)).finally(() => browser.close());
}
