import { execFileSync } from 'node:child_process';
import { findProgram } from '../lib/base/programs';
import { aptInstall, canUseApt } from '../lib/web/browser/install/apt';
import { isInstallAllowed } from '../lib/web/browser/install/ensure';
import { sayOnStderr as say } from '../lib/web/browser/install/progress';
import { condaInstall, locate as locateIn } from './conda';

export type FfmpegProgram = 'ffmpeg' | 'ffprobe';

export const NO_FFMPEG = 'ffmpeg and ffprobe were not found';

export const locate = (name: FfmpegProgram): string | undefined => locateIn(name, 'ffmpeg');

export const hasFfmpeg = (): boolean => Boolean(locate('ffmpeg') && locate('ffprobe'));

export function ffmpegAdvice(): string {
  const own = findProgram('apt-get')
    ? 'As root, run "apt-get install ffmpeg"'
    : findProgram('brew')
      ? 'Run "brew install ffmpeg"'
      : 'Put them on PATH';
  return `${own}, or install micromamba and run npm test again`;
}

/** Gets Debian's ffmpeg as root, or else conda-forge's. It may end with neither. */
export async function ensureFfmpeg(): Promise<void> {
  const ways = [
    { isOpen: canUseApt(), what: "Debian's with apt-get", install: () => aptInstall('ffmpeg', { say }) },
    // Only the GPL build has x264 and x265, which the specs encode with.
    {
      isOpen: findProgram('micromamba'),
      what: "conda-forge's in .tools/ with micromamba",
      install: () => condaInstall('ffmpeg', '=*=gpl*'),
    },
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
