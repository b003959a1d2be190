// Preloaded into a command, so that its disk is full after FREE_BYTES have been written to files.
import fs from 'node:fs';

let freeBytes = Number(process.env.FREE_BYTES);

function metered<Name extends 'writeSync' | 'writevSync'>(name: Name): void {
  const write = fs[name] as (...args: unknown[]) => number;
  Reflect.set(fs, name, (fd: number, ...args: unknown[]): number => {
    if (fd > 2 && freeBytes <= 0)
      throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC', syscall: 'write' });
    const bytes = write(fd, ...args);
    if (fd > 2) freeBytes -= bytes;
    return bytes;
  });
}

metered('writeSync');
metered('writevSync');
