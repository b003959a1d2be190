import {
  appendFileSync,
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { readAt } from '../../../base/bytes/byte-source';
import { throwIfBug } from '../../../base/errors';
import { makeFolder } from '../../../base/folders';
import { MIB } from '../../../base/limits';
import type { Unlock } from '../../../base/lock';
import { tryLockPath } from '../../../base/lock';
import { isRecord, tryJson } from '../../../base/text/json';
import { numberedPaths, withSuffix } from '../../save/names/name';

export const LIVE_LOG_VERSION = 1;

const SUFFIX = '.part.live';
const [LOG, LIVE_MARK] = ['log.jsonl', 'is-live'];

/** The first line. Like the others, it holds no URL, header or key. */
export interface LogHeader {
  reeltakeLiveLog: number;
  kind: 'segments' | 'muxed' | 'capture';
  /** A hash by which a later run knows the same stream. */
  stream: string;
  title: string;
  /** Where the file belongs and where its work files are, from the folder that the log lies in. */
  file: string;
  work: string;
  /** What its kind needs to read it. */
  details?: unknown;
}

/** A torn or damaged line is passed over. */
function* recordsIn(path: string): Generator<Record<string, unknown>> {
  const fd = openSync(path, 'r');
  try {
    let rest: Buffer = Buffer.alloc(0);
    for (let position = 0, isLast = false; !isLast; position += MIB) {
      const block = readAt(fd, position, position + MIB);
      isLast = block.length < MIB;
      const bytes = Buffer.concat([rest, block]);
      const end = isLast ? bytes.length : bytes.lastIndexOf('\n') + 1;
      rest = bytes.subarray(end);
      yield* bytes.toString('utf8', 0, end).split('\n').map(tryJson).filter(isRecord);
    }
  } finally {
    closeSync(fd);
  }
}

/**
 * A folder of media that cannot be fetched again, with the lines that say how to make a file of it. It is locked while
 * a run has it, and is deleted only once that file has its name.
 */
export class LiveLog {
  readonly folder: string;
  readonly header: LogHeader;
  private unlock?: Unlock;

  private constructor(folder: string, header: LogHeader, unlock: Unlock) {
    this.folder = folder;
    this.header = header;
    this.unlock = unlock;
  }

  /** Takes the first free name beside `path`. */
  static async start(path: string, header: Omit<LogHeader, 'reeltakeLiveLog'>): Promise<LiveLog> {
    makeFolder(dirname(path));
    for (const names = numberedPaths(path); ; ) {
      const folder = withSuffix(names.next().value, SUFFIX);
      if (lstatSync(folder, { throwIfNoEntry: false })) continue;
      makeFolder(folder);
      const unlock = await tryLockPath(folder, join(folder, LOG));
      if (!unlock) continue;
      const log = new LiveLog(folder, { reeltakeLiveLog: LIVE_LOG_VERSION, ...header }, unlock);
      try {
        log.append(log.header);
      } catch (error) {
        log.remove();
        throw error;
      }
      return log;
    }
  }

  /** Those in a folder that no run is working on. Each comes locked. */
  static async *leftIn(parent: string, stream?: string): AsyncGenerator<LiveLog> {
    const entries = existsSync(parent) ? readdirSync(parent, { withFileTypes: true }) : [];
    for (const { name } of entries.filter((entry) => entry.name.endsWith(SUFFIX) && entry.isDirectory())) {
      const [folder, path] = [join(parent, name), join(parent, name, LOG)];
      const [header] = existsSync(path) ? recordsIn(path) : [];
      if (!header?.reeltakeLiveLog || (stream && header.stream !== stream)) continue;
      // Another run may finish it meanwhile.
      const unlock = await tryLockPath(folder, path).catch(throwIfBug);
      if (unlock) yield new LiveLog(folder, header as unknown as LogHeader, unlock);
    }
  }

  /** False for the capture of a video with a fixed length, which a whole file makes needless. */
  get isLive(): boolean {
    return this.header.kind !== 'capture' || existsSync(this.pathOf(LIVE_MARK));
  }

  get isOpen(): boolean {
    return this.unlock !== undefined;
  }

  get writtenAtMs(): number {
    return statSync(this.pathOf(LOG)).mtimeMs;
  }

  markLive(): void {
    writeFileSync(this.pathOf(LIVE_MARK), '');
  }

  pathOf(name: string): string {
    return join(this.folder, basename(name));
  }

  /** The line break comes first, so that a line that a kill tore spoils no later one. */
  append(record: object): void {
    appendFileSync(this.pathOf(LOG), `\n${JSON.stringify(record)}`);
  }

  *records(): Generator<Record<string, unknown>> {
    for (const record of recordsIn(this.pathOf(LOG))) if (!record.reeltakeLiveLog) yield record;
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
    this.close();
  }

  close(): void {
    this.unlock?.();
    this.unlock = undefined;
  }
}
