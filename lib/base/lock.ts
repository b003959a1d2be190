import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, constants, fstatSync, openSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

export type Unlock = () => void;

const BSD_O_EXLOCK = 0x20;
const HAS_LOCK_NAMES = ['linux', 'android', 'win32'].includes(process.platform);

/** A name that only one process can listen on: an abstract socket on Linux, a pipe on Windows. */
async function claimName(path: string): Promise<Unlock | undefined> {
  const { dev, ino } = statSync(dirname(path));
  const id = createHash('sha256')
    .update(`${dev}:${ino}:${basename(path).toLowerCase()}`)
    .digest('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  server.listen({
    path: process.platform === 'win32' ? `\\\\.\\pipe\\reeltake-${id}` : `\0reeltake-${id}`,
    exclusive: true,
  });
  try {
    await once(server, 'listening');
    return () => void server.close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined;
    throw error;
  }
}

/** Opens a file and locks it. Undefined if another process holds it. */
function openLocked(path: string): number | undefined {
  const flags = constants.O_CREAT | constants.O_RDWR | (constants.O_NOFOLLOW ?? 0);
  if (HAS_LOCK_NAMES) {
    const fd = openSync(path, flags);
    // Node has no flock(2). The lock belongs to the open file, so it stays ours when the program has ended.
    const { status, stderr } = spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'pipe', fd] });
    // Where the program or the file system has no locks, the name alone keeps this machine's runs apart.
    return status === 1 && !stderr.length ? void closeSync(fd) : fd;
  }
  try {
    return openSync(path, flags | constants.O_NONBLOCK | BSD_O_EXLOCK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EAGAIN') return undefined;
    // Some network shares have no locks, which is no reason to refuse the download.
    if (code === 'ENOTSUP' || code === 'EOPNOTSUPP') return openSync(path, flags);
    throw error;
  }
}

/** A lock on a file also holds between containers that share its volume. The file goes with the lock if it is empty. */
function claimFile(path: string): Unlock | undefined {
  const fd = openLocked(path);
  if (fd === undefined) return undefined;
  // The last holder may have deleted this file just as we opened it.
  if (statSync(path, { throwIfNoEntry: false })?.ino !== fstatSync(fd).ino) return void closeSync(fd);
  return () => {
    if (!fstatSync(fd).size) rmSync(path, { force: true });
    closeSync(fd);
  };
}

/** Undefined if another run has it. */
export async function tryLockPath(path: string, lockFile: string | undefined): Promise<Unlock | undefined> {
  if (!HAS_LOCK_NAMES) return claimFile(lockFile ?? `${path}.lock`);
  const releaseName = await claimName(path);
  if (!releaseName || !lockFile || process.platform === 'win32') return releaseName;
  let releaseFile: Unlock | undefined;
  try {
    releaseFile = claimFile(lockFile);
  } finally {
    if (!releaseFile) releaseName();
  }
  return (
    releaseFile &&
    (() => {
      releaseFile();
      releaseName();
    })
  );
}

export interface LockOptions {
  onWait?(): void;
  /** A file to lock as well. It must not be deleted or replaced meanwhile. */
  lockFile?: string;
}

/** Waits to be the only run that works on a path. The system holds the lock, so even `kill -9` leaves none stale. */
export async function lockPath(path: string, signal: AbortSignal, options: LockOptions = {}): Promise<Unlock> {
  for (let tries = 0; ; tries++) {
    const unlock = await tryLockPath(path, options.lockFile);
    if (unlock) return unlock;
    if (!tries) options.onWait?.();
    await delay(100, undefined, { signal });
  }
}
