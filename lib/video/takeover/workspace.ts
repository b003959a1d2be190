import { existsSync, mkdirSync, renameSync, rmSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder } from '../../base/folders';
import { lockPath, tryLockPath, type Unlock } from '../../base/lock';
import { numberedPaths, withSuffix } from '../save/names/name';

/** On Windows a virus scanner may hold a fresh file for a moment, so removing it is retried. */
const remove = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 5 });

/** The work files of one download. It alone names, locks and deletes them. */
export class Workspace {
  /** The names of its files begin with this. */
  readonly path: string;
  readonly folder: string;
  /** The file that will get the final name. */
  readonly part: string;
  readonly journal: string;
  /** A folder of a stream's segments. */
  readonly pieces: string;
  /** A later run goes on from `resumable` files. What cannot be fetched again lies in a `LiveLog`, beside `scratch` files. */
  holds: 'resumable' | 'scratch' = 'resumable';
  /** How much the files hold. Undefined until a download has looked, as an earlier run may have left some. */
  heldBytes?: number;
  private readonly aside: string;
  private unlock?: Unlock;

  private constructor(path: string) {
    this.path = path;
    this.folder = dirname(path);
    this.part = `${path}.part`;
    this.journal = `${path}.part.journal`;
    this.pieces = `${path}.part.pieces`;
    this.aside = `${path}.part.first`;
  }

  /** Waits until no other run works on this path. */
  static async open(path: string, signal: AbortSignal, onWait: () => void): Promise<Workspace> {
    const work = new Workspace(path);
    makeFolder(work.folder);
    work.unlock = await lockPath(path, signal, { onWait, lockFile: work.journal });
    // Only a run that was killed leaves this behind.
    remove(work.aside);
    return work;
  }

  /** A live stream cannot wait, so it takes the first of this path's numbered names that no other run works on. */
  static async openFree(path: string): Promise<Workspace> {
    makeFolder(dirname(path));
    for (const names = numberedPaths(path); ; ) {
      const own = withSuffix(names.next().value, '.live');
      const work = new Workspace(own);
      work.unlock = await tryLockPath(own, work.journal);
      if (work.unlock) return work;
    }
  }

  /** Deletes what a killed live recording left at the path that `openFree` gave it, unless a run has that again. */
  static async clearLive(path: string): Promise<void> {
    const work = new Workspace(path);
    work.unlock =
      path.endsWith('.live') && existsSync(work.journal) ? await tryLockPath(path, work.journal) : undefined;
    if (!work.unlock) return;
    work.clear();
    work.close();
  }

  /** A path for a file that is made from the fetched one. */
  scratchFile(name: string): string {
    mkdirSync(this.pieces, { recursive: true });
    return join(this.pieces, name);
  }

  /** Moves a finished file out of the way while another rendition is tried, which may use the same names. */
  setAside(file: string): string {
    renameSync(file, this.aside);
    this.clear();
    return this.aside;
  }

  /** Deletes what no later run could go on from. `isSpoilt` says that resuming would only meet the same fault. */
  afterFailure(isSpoilt: boolean): void {
    if (isSpoilt || this.holds === 'scratch' || this.heldBytes === 0) this.clear();
  }

  clear(): void {
    remove(this.part);
    remove(this.pieces);
    // The journal bears the lock, so it is only emptied. Unlocking deletes it then.
    if (process.platform === 'win32') remove(this.journal);
    else if (existsSync(this.journal)) truncateSync(this.journal);
    this.holds = 'resumable';
    this.heldBytes = undefined;
  }

  close(): void {
    remove(this.aside);
    this.unlock?.();
  }
}
