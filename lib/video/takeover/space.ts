import { statfsSync } from 'node:fs';
import { ReeltakeError } from '../../base/errors';
import { megabytes } from '../../base/text/units';

export function freeBytes(folder: string): number {
  try {
    const { bavail, bsize, blocks } = statfsSync(folder);
    // Some network and FUSE file systems report no blocks at all.
    return blocks ? bavail * bsize : Infinity;
  } catch {
    return Infinity;
  }
}

export function checkSpace(folder: string, neededBytes: number, free: number = freeBytes(folder)): void {
  if (neededBytes <= free) return;
  const facts = `The download needs ${megabytes(neededBytes)}, and ${folder} has ${megabytes(free)} free`;
  throw new ReeltakeError('disk', `${facts}. Free some space, or choose another folder with -P.`);
}

export function checkFileSize(bytes: number, maxBytes: number = Infinity): void {
  if (bytes <= maxBytes) return;
  const facts = `The video is at least ${megabytes(bytes)}, over --max-filesize of ${megabytes(maxBytes)}`;
  throw new ReeltakeError('limit', `${facts}. Raise the limit, or choose a smaller rendition with -f.`);
}
