import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { aptInstall, canUseApt } from '../lib/browser/install/apt';
import { isInstallAllowed } from '../lib/browser/install/ensure';
import { sayOnStderr as say } from '../lib/browser/install/progress';
import { packageRoot } from '../lib/package-root';
import { findProgram, isProgram, runProgram } from '../lib/programs';

export type FfmpegProgram = 'ffmpeg' | 'ffprobe';

export const NO_FFMPEG = 'ffmpeg and ffprobe were not found';
const CONDA_PREFIX = join(packageRoot, '.tools', 'ffmpeg');

function locate(name: FfmpegProgram): string | undefined {
  const inPrefix = [join(CONDA_PREFIX, 'bin', name), join(CONDA_PREFIX, 'Library', 'bin', `${name}.exe`)];
  return findProgram(name) ?? inPrefix.find(isProgram);
}

export const hasFfmpeg = (): boolean => Boolean(locate('ffmpeg') && locate('ffprobe'));

export function ffmpegAdvice(): string {
  const own = findProgram('apt-get')
    ? 'As root, run "apt-get install ffmpeg"'
    : findProgram('brew')
      ? 'Run "brew install ffmpeg"'
      : 'Put them on PATH';
  return `${own}, or install micromamba and run npm test again`;
}

async function condaInstall(): Promise<string | undefined> {
  let last = 'micromamba failed';
  const onLine = (line: string): void => {
    last = line || last;
  };
  // Only the GPL build has x264 and x265, which the specs encode with.
  const args = ['create', '-y', '-p', CONDA_PREFIX, '--override-channels', '-c', 'conda-forge', 'ffmpeg=*=gpl*'];
  if (await runProgram('micromamba', args, { onLine })) return undefined;
  rmSync(CONDA_PREFIX, { recursive: true, force: true });
  return last;
}

/** Gets Debian's ffmpeg as root, or else conda-forge's. It may end with neither. */
export async function ensureFfmpeg(): Promise<void> {
  const ways = [
    { isOpen: canUseApt(), what: "Debian's with apt-get", install: () => aptInstall('ffmpeg', { say }) },
    { isOpen: findProgram('micromamba'), what: "conda-forge's in .tools/ with micromamba", install: condaInstall },
  ];
  for (const { isOpen, what, install } of ways) {
    if (!isOpen || hasFfmpeg() || !isInstallAllowed()) continue;
    say(`The specs need ffmpeg and ffprobe. Installing ${what}.`);
    const problem = await install();
    say(problem ? `That failed (${problem}).` : `Installed ${locate('ffmpeg')}.`);
  }
}

/** Returns what the program printed. */
export function runFfmpeg(name: FfmpegProgram, args: string[], cwd?: string): string {
  const path = locate(name);
  if (!path) throw new Error(`${NO_FFMPEG}. ${ffmpegAdvice()}.`);
  return execFileSync(path, ['-v', 'error', ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: 1 << 28,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
}
