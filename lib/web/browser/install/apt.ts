import { findProgram, runProgram } from '../../../base/programs';
import { type InstallContext, progressLines } from './progress';

const OPTIONS = ['APT::Status-Fd=1', 'DPkg::Lock::Timeout=300', 'Acquire::Retries=1', 'Acquire::http::Timeout=15'];
const ENV = { DEBIAN_FRONTEND: 'noninteractive', LC_ALL: 'C' };

/** We never raise our own rights, so only root installs a system package. */
export const canUseApt = (): boolean => process.getuid?.() === 0 && findProgram('apt-get') !== undefined;

/** Installs one Debian package. Resolves to the reason that it could not, if any. */
export async function aptInstall(name: string, { say, signal }: InstallContext): Promise<string | undefined> {
  let problem: string | undefined;
  let progress: Record<string, (percent: number) => void> = {};
  const onLine = (line: string): void => {
    const [, phase = '', percent] = /^(dlstatus|pmstatus):.+?:([\d.]+):/.exec(line) ?? [];
    progress[phase]?.(Number(percent));
    problem ??= /^(?:E: |W: (?=Failed to fetch))(.*?)\.?$/.exec(line)?.[1];
  };
  // The signal is not passed on: a killed dpkg leaves the system's packages half configured.
  const aptGet = (...args: string[]): Promise<boolean> =>
    runProgram('apt-get', [...args, ...OPTIONS.flatMap((option) => ['-o', option])], { env: ENV, onLine });

  // One broken source fails the update, and the package may still be in another.
  await aptGet('update');
  signal?.throwIfAborted();
  progress = { dlstatus: progressLines('downloading', say), pmstatus: progressLines('installing', say) };
  const isInstalled = await aptGet('install', '-y', '--no-install-recommends', name);
  signal?.throwIfAborted();
  return isInstalled ? undefined : (problem ?? 'apt-get failed');
}
