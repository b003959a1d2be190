// `npm run bench` runs everything. `npm run bench -- PATTERN` runs the rows whose name matches.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { ensureBrowser } from '../lib/web/browser/install/ensure';
import { checkTime } from './check';
import { type Contest, contests } from './contests';
import { WORK } from './inputs';
import { lineTo } from './line';
import { lineContests } from './line-contests';
import { longLive } from './long-live';
import { type Figure, isInstalled, measure, median } from './measure';
import { startNginx } from './nginx';
import { reconDelay } from './recon';
import { manySites } from './sites';
import { suiteCosts } from './suite';

const RUNS = Number(process.env.RUNS ?? 3);
const INSTALL = 'apt-get install nginx-light ffmpeg time aria2 curl streamlink';

function versionOf(program: string, flag = '--version'): string {
  const { stdout, stderr } = spawnSync(program, [flag], { encoding: 'utf8' });
  return /\d+\.\d+[\d.]*/.exec(`${stdout}${stderr}`)?.[0] ?? 'not installed';
}

function figureOf(runs: Figure[]): Figure {
  return {
    seconds: median(runs.map(({ seconds }) => seconds)),
    sentBytes: median(runs.map(({ sentBytes }) => sentBytes)),
    megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)),
  };
}

/** The commands take turns, so that a slow minute costs all alike. The ratio is to the fastest peer. */
function row(name: string, { target, targetPeer, commands }: Contest): string {
  const all = commands();
  const present = all.filter(({ argv: [program = ''] }) => isInstalled(program));
  const needs = all.at(-1)?.needs;
  if (needs) measure(needs);
  const runs = Array.from({ length: RUNS }, () => {
    if (!needs) rmSync(join(WORK, 'recording'), { recursive: true, force: true });
    return present.map(measure);
  });
  const results = present.map(({ name }, index) => ({ name, ...figureOf(runs.flatMap((run) => run[index] ?? [])) }));
  const mine = results.pop() as Figure;
  const [fastest, ...slower] = results.sort((a, b) => a.seconds - b.seconds);
  const shown = ({ seconds, megabytes, sentBytes }: Figure): string =>
    `${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB${sentBytes ? `, ${(sentBytes / 1e6).toFixed(0)} MB sent` : ''}`;
  const peers = [
    ...(fastest ? [`${fastest.name}: ${shown(fastest)}`] : []),
    ...slower.map((peer) => `${peer.name}: ${peer.seconds.toFixed(2)} s`),
    ...all.filter((command) => !present.includes(command)).map((peer) => `${peer.name} is not installed`),
  ].join('; ');
  if (!fastest) return `| ${name} | ${shown(mine)} | ${peers} | | |`;
  const ratioTo = (peer: Figure): string => `${(mine.seconds / peer.seconds).toFixed(2)}×`;
  const mark = targetPeer ? results.find((peer) => peer.name === targetPeer) : fastest;
  const cells = `| ${name} | ${shown(mine)} | ${peers} | ${ratioTo(fastest)} |`;
  if (!target || !mark) return `${cells}  |`;
  const against = targetPeer ? ` ${targetPeer} (${ratioTo(mark)})` : '';
  const missed = mine.seconds > target * mark.seconds ? ', missed' : '';
  return `${cells} ${target}×${against}${missed} |`;
}

async function main(pattern: RegExp): Promise<void> {
  const missing = ['nginx', 'ffmpeg', 'time'].filter((program) => !isInstalled(program));
  if (missing.length) throw new Error(`The benchmark needs ${missing.join(' and ')}. On Debian: ${INSTALL}`);
  const tools = {
    Chromium: versionOf((await ensureBrowser()).path),
    nginx: versionOf('nginx', '-v'),
    aria2: versionOf('aria2c'),
    'yt-dlp': versionOf('yt-dlp'),
    streamlink: versionOf('streamlink'),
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
    const all = { ...lineContests(await lineTo(nginx.tlsPort)), ...contests(nginx.origin) };
    for (const [name, contest] of Object.entries(all)) if (pattern.test(name)) console.log(row(name, contest));
    if (pattern.test('suite')) console.log(suiteCosts(nginx.origin, (await ensureBrowser()).path));
    if (pattern.test('check')) console.log(`\n${checkTime(nginx.origin)}`);
  } finally {
    nginx.stop();
    rmSync(join(WORK, 'recording'), { recursive: true, force: true });
  }
  if (pattern.test('recon')) console.log(`\n${await reconDelay()}`);
  if (pattern.test('live')) console.log(`\n${await longLive()}`);
  if (pattern.test('sites')) console.log(`\n${await manySites()}`);
}

main(new RegExp(process.argv.slice(2).join(' '))).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
