import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageRoot } from '../lib/base/package-root';
import { scaffold } from '../lib/check/scaffold';
import { startSite } from '../mock-site/site';
import { standardSite } from '../mock-site/standard';
import { WORK } from './inputs';

const SITES = 100;
const REPO = join(WORK, 'sites');

async function playwright(args: string[], env: NodeJS.ProcessEnv = {}): Promise<string> {
  const cli = require.resolve('@playwright/test/cli');
  return (
    await promisify(execFile)(process.execPath, [cli, ...args], {
      cwd: REPO,
      env: { ...process.env, ...env },
      maxBuffer: 1 << 28,
    })
  ).stdout;
}

/** The shards run one after the other, each on every core, as they would on two machines. */
async function inTwoShards(project: string): Promise<string> {
  const blobs = join(REPO, `blobs-${project}`);
  mkdirSync(blobs);
  const startedAt = performance.now();
  for (const shard of [1, 2]) {
    await playwright(['test', `--project=${project}`, `--shard=${shard}/2`, '--workers=100%', '--reporter=blob']);
    for (const name of readdirSync(join(REPO, 'blob-report')))
      renameSync(join(REPO, 'blob-report', name), join(blobs, name));
  }
  const seconds = (performance.now() - startedAt) / 1000;
  // Through a file, because Playwright exits before a long report has left its pipe.
  const merged = join(REPO, `${project}.json`);
  await playwright(['merge-reports', '--reporter=json', blobs], { PLAYWRIGHT_JSON_OUTPUT_FILE: merged });
  const { stats } = JSON.parse(readFileSync(merged, 'utf8'));
  if (stats.expected !== SITES) throw new Error(`The merged report has ${stats.expected} passed sites.`);
  return `${SITES} sites, ${project}, in two shards merged into one report: ${seconds.toFixed(0)} s, ${(seconds / SITES).toFixed(2)} s a site.`;
}

/** A repo as `reeltake init` makes it, with a hundred noisy sites. */
export async function manySites(): Promise<string> {
  rmSync(REPO, { recursive: true, force: true });
  scaffold(REPO);
  mkdirSync(join(REPO, 'node_modules'));
  symlinkSync(packageRoot, join(REPO, 'node_modules/reeltake'));
  symlinkSync(join(packageRoot, 'node_modules/@playwright'), join(REPO, 'node_modules/@playwright'));
  const site = await startSite(standardSite({ noisy: true }));
  try {
    for (let number = 0; number < SITES; number++) {
      writeFileSync(
        join(REPO, `fixtures/sites/site-${number}.json`),
        JSON.stringify({ url: site.url('/watch/7', `site${number}.localhost`), expect: { minHeight: 720 } }),
      );
    }
    await playwright(['test', '--workers=100%', '--reporter=dot'], { PW_NET_MODE: 'record' });
    return `${await inTwoShards('replay')}\n${await inTwoShards('live')}`;
  } finally {
    await site.close();
  }
}
