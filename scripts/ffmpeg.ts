import { execFileSync } from 'node:child_process';
import { chmodSync, statSync } from 'node:fs';

/** Dependencies are installed without their scripts, so these binaries may not be executable yet. */
function binaryOf(name: 'ffmpeg' | 'ffprobe'): string {
  const { path }: { path: string } = require(`@${name}-installer/${name}`);
  if (!(statSync(path).mode & 0o100)) chmodSync(path, 0o755);
  return path;
}

/** Runs the copy inside the npm package, and returns what it printed. */
export function run(name: 'ffmpeg' | 'ffprobe', args: string[], cwd?: string): string {
  return execFileSync(binaryOf(name), ['-v', 'error', ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: 1 << 28,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
}
