import { createHash } from 'node:crypto';
import { constants, existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { MIB } from '../limits';

/** Larger files are hashed on a thread of their own, so that it costs a download or a replay no time. */
const HASHED_INLINE_BYTES = 16 * MIB;

const HASHER = `
  const { parentPort, workerData: { path, algorithm } } = require('node:worker_threads');
  const { openSync, readSync, closeSync } = require('node:fs');
  const hash = require('node:crypto').createHash(algorithm);
  const [fd, block] = [openSync(path), Buffer.allocUnsafe(1 << 20)];
  for (let count; (count = readSync(fd, block)); ) hash.update(block.subarray(0, count));
  closeSync(fd);
  parentPort.postMessage(hash.digest('hex'));`;

export const hashBytes = (bytes: Buffer, algorithm = 'sha256'): string =>
  createHash(algorithm).update(bytes).digest('hex');

export async function hashFile(path: string, algorithm = 'sha256'): Promise<string> {
  if (statSync(path).size <= HASHED_INLINE_BYTES) return hashBytes(readFileSync(path), algorithm);
  return new Promise((resolve, reject) => {
    new Worker(HASHER, { eval: true, workerData: { path, algorithm }, execArgv: [] })
      .once('message', resolve)
      .once('error', reject);
  });
}

export interface StoredBody {
  name: string;
  size: number;
}

/** An extension that helps a reviewer, and that no tool takes for source code to lint or run. */
function extensionOf(contentType = ''): string {
  const known = /html|json|css|svg|png|jpeg|vtt/.exec(contentType)?.[0];
  return known ?? (/^text\/|javascript|xml|mpegurl/i.test(contentType) ? 'txt' : 'bin');
}

/** A folder of bodies named by their SHA-256, so that each is stored once. */
export class BodyFolder {
  readonly path: string;
  private copies = 0;

  constructor(path: string) {
    this.path = path;
    mkdirSync(path, { recursive: true });
  }

  add(bytes: Buffer, contentType?: string): StoredBody {
    const name = `${hashBytes(bytes)}.${extensionOf(contentType)}`;
    if (!existsSync(join(this.path, name))) writeFileSync(join(this.path, name), bytes);
    return { name, size: bytes.length };
  }

  async addFile(path: string): Promise<StoredBody> {
    const { size } = statSync(path);
    if (size <= HASHED_INLINE_BYTES) return this.add(readFileSync(path));
    const copy = join(this.path, `copy-${this.copies++}`);
    const [hash] = await Promise.all([hashFile(path), copyFile(path, copy, constants.COPYFILE_FICLONE)]);
    renameSync(copy, join(this.path, `${hash}.bin`));
    return { name: `${hash}.bin`, size };
  }
}
