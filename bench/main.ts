// `npm run bench` runs everything. `npm run bench -- PATTERN` runs the rows whose name matches.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { ensureBrowser } from '../lib/browser/install/ensure';
import { type Contest, contests } from './contests';
import { WORK } from './inputs';
import { type Figure, isInstalled, measure, median } from './measure';
import { startNginx } from './nginx';
import { reconDelay } from './recon';
import { manySites } from './sites';

const RUNS = Number(process.env.RUNS ?? 3);
const INSTALL = 'apt-get install nginx-light ffmpeg time aria2 yt-dlp curl';

function versionOf(program: string, flag = '--version'): string {
  const { stdout, stderr } = spawnSync(program, [flag], { encoding: 'utf8' });
  return /\d+\.\d+[\d.]*/.exec(`${stdout}${stderr}`)?.[0] ?? 'not installed';
}

/** The two commands take turns, so that a slow minute costs both alike. */
function row(name: string, { target, commands }: Contest): string {
  const [peer, ours] = commands();
  const hasPeer = isInstalled(peer.argv[0] ?? '');
  if (ours.needs) measure(ours.needs);
  const runs = Array.from({ length: RUNS }, () => {
    if (!ours.needs) rmSync(join(WORK, 'recording'), { recursive: true, force: true });
    return [hasPeer ? measure(peer) : undefined, measure(ours)];
  });
  const [theirs, mine] = [0, 1].map((side): Figure => {
    const figures = runs.flatMap((run) => run[side] ?? []);
    return {
      seconds: median(figures.map(({ seconds }) => seconds)),
      megabytes: Math.max(...figures.map(({ megabytes }) => megabytes)),
    };
  }) as [Figure, Figure];
  const shown = ({ seconds, megabytes }: Figure): string => `${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`;
  if (!hasPeer) return `| ${name} | ${shown(mine)} | ${peer.name} skipped: ${INSTALL} | | |`;
  const ratio = mine.seconds / theirs.seconds;
  return `| ${name} | ${shown(mine)} | ${peer.name}: ${shown(theirs)} | ${ratio.toFixed(2)}× | ${target ? `${target}×${ratio > target ? ', missed' : ''}` : ''} |`;
}

async function main(pattern: RegExp): Promise<void> {
  const missing = ['nginx', 'ffmpeg', 'time'].filter((program) => !isInstalled(program));
  if (missing.length) throw new Error(`The benchmark needs ${missing.join(' and ')}. On Debian: ${INSTALL}`);
  const tools = {
    Chromium: versionOf((await ensureBrowser()).path),
    nginx: versionOf('nginx', '-v'),
    aria2: versionOf('aria2c'),
    'yt-dlp': versionOf('yt-dlp'),
    ffmpeg: versionOf('ffmpeg', '-version'),
    curl: versionOf('curl'),
  };
  console.log(
    `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB. Node ${process.versions.node}, ${Object.entries(
      tools,
    )
      .map((tool) => tool.join(' '))
      .join(', ')}. Median of ${RUNS}.`,
  );
  console.log('\n| work | reeltake | beside | ratio | target |\n|---|---|---|---|---|');
  const nginx = await startNginx();
  try {
    for (const [name, contest] of Object.entries(contests(nginx.origin)))
      if (pattern.test(name)) console.log(row(name, contest));
  } finally {
    nginx.stop();
    rmSync(join(WORK, 'recording'), { recursive: true, force: true });
  }
  if (pattern.test('recon')) console.log(`\n${await reconDelay()}`);
  if (pattern.test('sites')) console.log(`\n${await manySites()}`);
}

main(new RegExp(process.argv.slice(2).join(' '))).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
