import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { makeFolder } from '../../base/folders';
import { LIMITS } from '../../base/limits';
import { lockPath } from '../../base/lock';
import type { StoredBody } from '../format/bodies';
import { harChunks } from '../format/har-entry';
import type { RecordingNotes } from '../format/notes';
import { parseHar } from '../format/parse';
import { expiryOf } from '../replay/renewal';
import { Redactor } from '../secrets/redactor';
import type { SecretReport } from '../secrets/report';
import type { Draft } from './draft';
import { entriesOf } from './entries';
import { refuseLeaks } from './proofs';

const BODY_NAME = /^[\da-f]{64}\.\w+$/;
let drafts = 0;

const bodyFolderName = (harPath: string): string => `${basename(harPath).replace(/\.har$/i, '')}.bodies`;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Beside the recording, so that bodies move into place by renaming. Drafts of killed runs are cleared away. */
export function draftFolderFor(harPath: string): string {
  const folder = dirname(resolve(harPath));
  makeFolder(folder);
  for (const name of readdirSync(folder)) {
    const pid = /^\.reeltake-draft-(\d+)-\d+$/.exec(name)?.[1];
    if (pid && !isRunning(Number(pid))) rmSync(join(folder, name), { recursive: true, force: true });
  }
  return join(folder, `.reeltake-draft-${process.pid}-${drafts++}`);
}

function oldNotes(path: string): RecordingNotes | undefined {
  try {
    return parseHar(readFileSync(path), { what: 'recording', path }).notes as RecordingNotes | undefined;
  } catch (error) {
    // A missing, damaged or oversized file is about to be replaced.
    return throwIfBug(error);
  }
}

function oldScreenshot(path: string, notes: RecordingNotes, { screenshot }: Draft): string | undefined {
  const old = oldNotes(path);
  const name = basename(String(old?.screenshot));
  const isThere = BODY_NAME.test(name) && existsSync(join(dirname(path), bodyFolderName(path), name));
  return isThere && old && screenshot?.isUnchanged(old, notes) ? name : undefined;
}

/** Windows refuses to replace a file that is open, as in a parallel replay or a virus scan, so it is tried for 5 s. */
export async function replaceFile(from: string, to: string): Promise<void> {
  for (let tries = process.platform === 'win32' ? 50 : 1; ; await delay(100)) {
    try {
      return renameSync(from, to);
    } catch (error) {
      if (!--tries || !/^E(PERM|ACCES|BUSY)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    }
  }
}

/** New bodies go in first, then the HAR by one rename, and only then do old bodies go. Any moment leaves a whole recording. */
export async function writeRecording(path: string, draft: Draft): Promise<SecretReport> {
  const { bodies, screenshot } = draft;
  const folder = join(dirname(path), bodyFolderName(path));
  const used = new Set<string>();
  const fileOf = (name: string): string => `${bodyFolderName(path)}/${name}`;
  const link = ({ name, size }: StoredBody): object => used.add(name) && { size, _file: fileOf(name) };
  const redactor = new Redactor(draft.secrets, { passwords: draft.passwords, sinceMs: draft.startedAtMs });
  const { entries, suspects, brought } = entriesOf(draft, redactor, link);
  const notes: RecordingNotes = JSON.parse(
    JSON.stringify(draft.notes, (_, value) => (typeof value === 'string' ? redactor.url(value) : value)),
  );
  const expiring = [...redactor.jwtClaims].filter(expiryOf);
  if (expiring.length) notes.jwtClaims = expiring;
  if (brought.length) notes.brought = brought;
  refuseLeaks(entries, notes, bodies.path, redactor);

  const unlock = await lockPath(resolve(path), new AbortController().signal);
  try {
    const picture =
      oldScreenshot(path, notes, draft) ?? (screenshot?.jpeg && bodies.add(screenshot.jpeg, 'image/jpeg').name);
    if (picture) notes.screenshot = used.add(picture) && fileOf(picture);
    const pending = join(bodies.path, 'recording.har');
    await writeFile(pending, harChunks(entries, { _reeltake: notes }));
    if (statSync(pending).size > LIMITS.harBytes)
      throw new ReeltakeError(
        'limit',
        'The recording was not kept, because its WebSocket messages and request bodies come to over 2 GB. Record a shorter run.',
      );
    mkdirSync(folder, { recursive: true });
    for (const name of used)
      if (existsSync(join(bodies.path, name))) await replaceFile(join(bodies.path, name), join(folder, name));
    await replaceFile(pending, path);
    for (const name of readdirSync(folder)) if (BODY_NAME.test(name) && !used.has(name)) rmSync(join(folder, name));
  } finally {
    unlock();
  }
  return { ...redactor.report(), suspects };
}
