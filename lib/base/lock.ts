import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, constants, fstatSync, openSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

export type Unlock = () => void;

const BSD_O_EXLOCK = 0x20;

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

/** macOS and the BSDs can lock a file as they open it. */
function claimFile(path: string): Unlock | undefined {
  const lockPath = `${path}.lock`;
  let fd: number;
  try {
    fd = openSync(lockPath, constants.O_CREAT | constants.O_RDWR | constants.O_NONBLOCK | BSD_O_EXLOCK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EAGAIN') return undefined;
    // Some network shares have no locks, which is no reason to refuse the download.
    if (code === 'ENOTSUP' || code === 'EOPNOTSUPP') return () => rmSync(lockPath, { force: true });
    throw error;
  }
  // The last holder may have deleted this file just as we opened it.
  if (statSync(lockPath, { throwIfNoEntry: false })?.ino !== fstatSync(fd).ino) return void closeSync(fd);
  return () => {
    rmSync(lockPath, { force: true });
    closeSync(fd);
  };
}

/** Waits to be the only run that works on a path. The system holds the lock, so even `kill -9` leaves none stale. */
export async function lockPath(path: string, signal: AbortSignal, onWait: () => void = () => {}): Promise<Unlock> {
  for (let tries = 0; ; tries++) {
    const unlock = ['linux', 'android', 'win32'].includes(process.platform) ? await claimName(path) : claimFile(path);
    if (unlock) return unlock;
    if (!tries) onWait();
    await delay(100, undefined, { signal });
  }
}
