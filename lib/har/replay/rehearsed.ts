import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Entry } from 'har-format';
import { ReeltakeError } from '../../base/errors';
import { lockPath } from '../../base/lock';
import { harChunks, noteVaries } from '../format/har-entry';
import type { EntryNotes } from '../format/notes';
import { parseHar } from '../format/parse';
import type { Recording } from '../format/read';
import { replaceFile } from '../record/write';

type Noted = Entry & { _reeltake?: EntryNotes };

/** Notes in the recording's file what a rehearsal found to vary. Nothing else in it changes. */
export async function keepRehearsal({ path, entries, notes }: Recording): Promise<void> {
  const unlock = await lockPath(resolve(path), new AbortController().signal);
  try {
    const log = parseHar(readFileSync(path), { what: 'recording', path, code: 'bad-recording' });
    const stored = Array.from(log.entries as Iterable<Noted>);
    if (JSON.stringify(log.notes) !== JSON.stringify(notes) || stored.length !== entries.length)
      throw new ReeltakeError(
        'bad-recording',
        `${path} changed during its rehearsal, so nothing was noted in it. Rehearse again.`,
      );
    for (const [index, entry] of stored.entries()) noteVaries(entry, entries[index]);
    const pending = `${path}.${process.pid}.tmp`;
    await writeFile(pending, harChunks(stored, { _reeltake: notes }));
    await replaceFile(pending, path);
  } finally {
    unlock();
  }
}
