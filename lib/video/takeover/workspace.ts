import { existsSync, mkdirSync, renameSync, rmSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder } from '../../base/folders';
import { lockPath, type Unlock } from '../../base/lock';

/** On Windows a virus scanner may hold a fresh file for a moment, so removing it is retried. */
const remove = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 5 });

/** The work files of one download. It alone names, locks and deletes them. */
export class Workspace {
  readonly folder: string;
  /** The file that will get the final name. */
  readonly part: string;
  readonly journal: string;
  /** A folder of a stream's segments. */
  readonly pieces: string;
  /** A later run goes on from `resumable` files. A live stream's are `irreplaceable`, and a capture's are `scratch`. */
  holds: 'resumable' | 'irreplaceable' | 'scratch' = 'resumable';
  /** How much the files hold. Undefined until a download has looked, as an earlier run may have left some. */
  heldBytes?: number;
  private readonly aside: string;
  private unlock?: Unlock;

  private constructor(path: string) {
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
    const isUseless = this.holds === 'scratch' || (isSpoilt && this.holds === 'resumable');
    if (isUseless || this.heldBytes === 0) this.clear();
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
