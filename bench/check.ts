import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_DEVICES } from '../lib/check/devices';
import { CLI } from './contests';
import { smallPage, WORK } from './inputs';
import { median } from './measure';

const RUNS = 5;
const TARGET_SECONDS = 3;

/** Times the whole command for a healthy page with one video, on the devices that `add` writes. */
export function checkTime(origin: string): string {
  const cwd = join(WORK, 'check');
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd);
  const reeltake = (...args: string[]): unknown => execFileSync(process.execPath, [CLI, ...args, '-q'], { cwd });
  reeltake('add', `${origin}/open/${smallPage()}/page.html`, '--name', 'plain');
  const runs = Array.from({ length: RUNS }, () => {
    const startedAt = performance.now();
    reeltake('check', 'fixtures/sites');
    return (performance.now() - startedAt) / 1000;
  });
  const each = median(runs) / DEFAULT_DEVICES.length;
  const missed = each > TARGET_SECONDS ? ', missed' : '';
  return `A check of a plain page on ${DEFAULT_DEVICES.length} devices: ${median(runs).toFixed(2)} s, or ${each.toFixed(2)} s for each (target ${TARGET_SECONDS} s${missed}). Median of ${RUNS}.`;
}
