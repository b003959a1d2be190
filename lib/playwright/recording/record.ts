import { existsSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { BrowserContext, TestInfo } from '@playwright/test';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import { counted } from '../../base/text/units';
import type { RecordingChange } from '../../har/compare/compare';
import { changeLines, compareRecordings } from '../../har/compare/compare';
import type { Recording } from '../../har/format/read';
import { readRecording } from '../../har/format/read';
import { observeProcess, processDraws } from '../../har/observe/process';
import type { Passthrough } from '../../har/passthrough';
import type { RecorderOptions } from '../../har/record/recorder';
import { describeSecrets } from '../../har/secrets/report';
import { settingsOf } from '../../video/settings';
import { DownloadRecorder } from '../../video-har/download-recorder';
import type { DownloadNotes } from '../../video-har/notes';
import type { LaneAccess } from '../../web/lanes/lanes';
import { compileFilter } from '../../web/network/filter';
import { Session } from '../../web/session/session';
import type { HarOptions } from './options';
import type { Place } from './place';
import { hasPassed, recordCommand } from './place';

/** What a recorder or a replay is started with. */
export interface Setting {
  options: HarOptions & { waivesAccess?: boolean };
  baseURL?: string;
  only?: Passthrough;
  testInfo: TestInfo;
}

/** Gathers a context's last bodies, while it is still open. */
export async function complete(
  recorder: DownloadRecorder,
  context: BrowserContext,
  access: LaneAccess,
  lane?: 'direct',
): Promise<void> {
  const { signal } = new AbortController();
  const session = new Session({ ...access, getContext: async () => context, signal, plugin: recorder });
  await session.context();
  await recorder
    .complete(session.reader('takeover', settingsOf({ lane }).transfer), context)
    .finally(() => session.lanes.close());
}

/** A download's recording also holds what its surveys found. */
function videoChanges(old: Recording, next: Recording): RecordingChange[] {
  const [was, is] = [old, next].map(({ notes }) =>
    JSON.stringify((notes as Partial<DownloadNotes> | undefined)?.surveys ?? []),
  );
  return was === is
    ? []
    : [{ kind: 'video', request: displayUrl(next.url ?? ''), message: 'its videos have changed', isStale: false }];
}

/** Holds the new recording against the old. `update` has it written only if they differ, and `verify` never. */
function reviewFor({ path, mode }: Place, { options, testInfo }: Setting): RecorderOptions['review'] {
  const shown = relative('.', path);
  const tell = (lines: string[]): void => {
    testInfo.annotations.push({ type: mode, description: lines.join('\n  ') });
    if (mode === 'update') process.stdout.write(`${shown}: ${lines.join('\n  ')}\n`);
  };
  return async (next) => {
    // A project's first recording of its own starts from the one that it shared.
    const oldPath = [path, path.replace(/(-[\da-f]{8})\.[\w-]+\.har$/, '$1.har')].find(existsSync);
    const old =
      oldPath &&
      (await (async () => readRecording(oldPath))().catch((error) =>
        mode === 'verify' ? Promise.reject(error) : throwIfBug(error),
      ));
    if (!old) return mode === 'update';
    const { changes, otherValues } = await compareRecordings(old, next, options.ignore);
    changes.push(...videoChanges(old, next));
    const stale = changes.filter(({ isStale }) => isStale);
    if (mode === 'verify' && stale.length) {
      const command = recordCommand(testInfo).replace('record', 'update');
      throw new ReeltakeError(
        'bad-recording',
        [`The server no longer answers as ${shown} has it.`, ...changeLines(stale), `To accept that: ${command}`].join(
          '\n  ',
        ),
      );
    }
    if (changes.length)
      tell([
        mode === 'update' ? 'updated.' : 'the server answers in its shape, and these differ:',
        ...changeLines(changes),
      ]);
    else if (otherValues.length) tell([`kept, as only values differ, in ${counted(otherValues.length, 'response')}.`]);
    return mode === 'update' && changes.length > 0;
  };
}

export function startRecorder(place: Place, setting: Setting): DownloadRecorder {
  const { options, only, baseURL, testInfo } = setting;
  observeProcess();
  const [reads, longPolls] = [options.reads, options.longPolls].map((filter) =>
    filter ? compileFilter(filter) : undefined,
  );
  const test = { process: processDraws, specText: readFileSync(testInfo.file, 'utf8') };
  const review = place.mode === 'record' ? undefined : reviewFor(place, setting);
  return new DownloadRecorder(place.path, {
    ...options,
    only,
    baseURL,
    test,
    stated: { reads, longPolls },
    sharedBodies: place.sharedBodies,
    review,
  });
}

/** Writes the recording if `isKept`, and clears its draft away. */
export async function endRecorder(
  recorder: DownloadRecorder,
  { path, mode }: Place,
  testInfo: TestInfo,
  isKept = hasPassed(testInfo),
): Promise<void> {
  try {
    const report = isKept ? await recorder.save() : undefined;
    const description = mode !== 'verify' && report && describeSecrets(report);
    if (!description) return;
    testInfo.annotations.push({ type: 'secrets', description });
    // Annotations show only in the HTML report, and this must be read before the recording is committed.
    if (report?.suspects?.length) process.stderr.write(`${relative('.', path)}: ${description}\n`);
  } finally {
    recorder.recorder.close();
  }
}
