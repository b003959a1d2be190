import { linkSync, lstatSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { areIdentical } from '../../../base/bytes/identical';
import { makeFolder } from '../../../base/folders';
import { numberedPaths } from './name';

const isTaken = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** A link fails if the name is taken, where a rename would overwrite. */
function moveIfFree(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    rmSync(from);
  } catch {
    if (isTaken(to)) return false;
    // FAT and some network file systems have no links.
    renameSync(from, to);
  }
  return true;
}

/** The files under this name and its numbered ones. */
export function* filesNamed(path: string): Generator<string> {
  for (const existing of numberedPaths(path)) {
    if (!isTaken(existing)) break;
    if (isFile(existing)) yield existing;
  }
}

/** Gives a verified file its name, or the next free one. It never replaces a different file. */
export async function publish(workFile: string, path: string): Promise<string> {
  makeFolder(dirname(path));
  for (const twin of filesNamed(path)) {
    if (!(await areIdentical(twin, workFile))) continue;
    rmSync(workFile);
    return twin;
  }
  const names = numberedPaths(path);
  for (;;) {
    const name = names.next().value;
    if (moveIfFree(workFile, name)) return name;
  }
}

export async function publishBytes(bytes: Buffer | string, path: string): Promise<string> {
  makeFolder(dirname(path));
  writeFileSync(`${path}.part`, bytes);
  return publish(`${path}.part`, path);
}
