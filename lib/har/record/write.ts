import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Entry } from 'har-format';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { makeFolder } from '../../base/folders';
import { LIMITS } from '../../base/limits';
import { lockPath } from '../../base/lock';
import { fileContent } from '../../web/http/ranges/serve-file';
import type { StoredBody } from '../format/bodies';
import { BODY_NAME } from '../format/bodies';
import { harChunks, noteVaries } from '../format/har-entry';
import type { RecordingNotes } from '../format/notes';
import { parseHar } from '../format/parse';
import { recordingOf } from '../format/read';
import { expiryOf } from '../replay/renewal';
import { Redactor } from '../secrets/redactor';
import type { SecretReport } from '../secrets/report';
import type { Draft } from './draft';
import { entriesOf } from './entries';
import { refuseLeaks } from './proofs';

let drafts = 0;

const bodyFolderName = (harPath: string): string => `${basename(harPath).replace(/\.har$/i, '')}.bodies`;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

const DRAFT = /^\.reeltake-draft-(\d+)-\d+$/;

export const isLiveDraft = (name: string): boolean => DRAFT.test(name) && isRunning(Number(DRAFT.exec(name)?.[1]));

/** Beside the recording, so that bodies move into place by renaming. Drafts of killed runs are cleared away. */
export function draftFolderFor(harPath: string): string {
  const folder = dirname(resolve(harPath));
  makeFolder(folder);
  for (const name of readdirSync(folder))
    if (DRAFT.test(name) && !isLiveDraft(name)) rmSync(join(folder, name), { recursive: true, force: true });
  return join(folder, `.reeltake-draft-${process.pid}-${drafts++}`);
}

export function oldNotes(path: string): RecordingNotes | undefined {
  try {
    return parseHar(readFileSync(path), { what: 'recording', path }).notes as RecordingNotes | undefined;
  } catch (error) {
    // A missing, damaged or oversized file is about to be replaced.
    return throwIfBug(error);
  }
}

function oldScreenshot(path: string, folder: string, notes: RecordingNotes, { screenshot }: Draft): string | undefined {
  const old = oldNotes(path);
  const name = basename(String(old?.screenshot));
  const isThere = BODY_NAME.test(name) && existsSync(join(folder, name));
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

/** Shows the draft to its reviewer, who may add to what varies in it. */
async function isAccepted(
  path: string,
  entries: Entry[],
  notes: RecordingNotes,
  { bodies, review }: Draft,
): Promise<boolean> {
  const placeOf = (file: string): string => join(bodies.path, basename(file));
  const next = recordingOf(
    path,
    { entries, notes },
    {
      harBytes: Buffer.alloc(0),
      content: (file) => fileContent(placeOf(file), statSync(placeOf(file)).size),
      bytes: (file) => readFileSync(placeOf(file)),
      verify: async () => {},
    },
  );
  const isWanted = Boolean(await review?.(next));
  for (const [index, entry] of entries.entries()) noteVaries(entry, next.entries[index]);
  return isWanted;
}

/** New bodies go in first, then the HAR by one rename, and only then do old bodies go. Any moment leaves a whole recording. */
export async function writeRecording(path: string, draft: Draft): Promise<SecretReport> {
  const { bodies, screenshot } = draft;
  const ownFolder = join(dirname(path), bodyFolderName(path));
  const folder = draft.sharedBodies ?? ownFolder;
  const used = new Set<string>();
  const fileOf = (name: string): string => relative(dirname(path), join(folder, name)).replaceAll('\\', '/');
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
  const report = { ...redactor.report(), suspects };
  if (draft.review && !(await isAccepted(path, entries, notes, draft))) return report;

  const unlock = await lockPath(resolve(path), new AbortController().signal);
  try {
    const picture =
      oldScreenshot(path, folder, notes, draft) ?? (screenshot?.jpeg && bodies.add(screenshot.jpeg, 'image/jpeg').name);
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
    // Another recording may need a shared body, so only `prune` removes those.
    for (const name of existsSync(ownFolder) ? readdirSync(ownFolder) : [])
      if (BODY_NAME.test(name) && (folder !== ownFolder || !used.has(name))) rmSync(join(ownFolder, name));
    if (folder !== ownFolder && existsSync(ownFolder) && !readdirSync(ownFolder).length) rmdirSync(ownFolder);
  } finally {
    unlock();
  }
  return report;
}
