import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MIB } from '../../base/limits';
import { type HashJob, HashThread } from './hash-thread';

/** Less than this is hashed before a thread could start. */
const HASHED_INLINE_BYTES = 16 * MIB;

export const hashBytes = (bytes: Buffer, algorithm = 'sha256'): string =>
  createHash(algorithm).update(bytes).digest('hex');

export async function hashFiles(files: (HashJob & { size: number })[]): Promise<string[]> {
  if (files.reduce((sum, { size }) => sum + size, 0) <= HASHED_INLINE_BYTES)
    return files.map(({ path, algorithm }) => hashBytes(readFileSync(path), algorithm));
  const thread = new HashThread();
  return Promise.all(files.map((file) => thread.finish(file))).finally(() => thread.close());
}

export const BODY_NAME = /^[\da-f]{64}\.\w+$/;
/** In `har/`, it holds the bodies of all the recordings that are filed by spec and title. */
export const SHARED_BODIES = 'shared.bodies';

export interface StoredBody {
  name: string;
  size: number;
}

/** A file on its way into the folder, while it is still being written. */
export interface GrowingBody {
  /** The file's first `bytes` are final. */
  reach(bytes: number): void;
  /** All of it is. */
  store(): Promise<StoredBody>;
  close(): Promise<void>;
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

  addFile(path: string): Promise<StoredBody> {
    const body = this.follow(path);
    return body.store().finally(body.close);
  }

  /** It is copied, not linked: editing the video must not damage the recording. */
  follow(path: string): GrowingBody {
    const job = { path, algorithm: 'sha256', copyPath: join(this.path, `copy-${this.copies++}`) };
    let thread: HashThread | undefined;
    let reached = 0;
    return {
      reach(bytes) {
        if (bytes - reached <= HASHED_INLINE_BYTES) return;
        reached = bytes;
        thread ??= new HashThread();
        thread.advance(job, bytes);
      },
      store: async () => {
        const { size } = statSync(path);
        if (size <= HASHED_INLINE_BYTES) return this.add(readFileSync(path));
        thread ??= new HashThread();
        const name = `${await thread.finish(job)}.bin`;
        renameSync(job.copyPath, join(this.path, name));
        return { name, size };
      },
      async close() {
        if (!thread) return;
        await thread.close();
        rmSync(job.copyPath, { force: true });
      },
    };
  }
}
