import { isUtf8 } from 'node:buffer';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Entry } from 'har-format';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { makeFolder } from '../../base/folders';
import { LIMITS } from '../../base/limits';
import { lockPath } from '../../base/lock';
import type { HeaderMap, MediaRequest, Span } from '../../web/http/types';
import type { Call } from '../../web/traffic/call';
import type { BodyFolder, StoredBody } from '../format/bodies';
import { harChunks, harEntry, redactCall } from '../format/har-entry';
import type { EntryNotes, RecordingNotes } from '../format/notes';
import { parseHar } from '../format/parse';
import { expiryOf } from '../replay/renewal';
import { withoutEscapes } from '../secrets/encodings/spellings';
import { Redactor, type UserSecret } from '../secrets/redactor';
import type { SecretReport, Suspect } from '../secrets/report';
import { type NotedCall, withHistory } from './history';
import { refuseDamage, refuseLeaks } from './proofs';
import { findSuspects } from './suspects';
import { inStableOrder, lastingHeaders, lastingRequestHeaders, withoutRepeats } from './tidy';

/** A file of which a replay may cut any range. It is held as one or more runs of bytes. */
export interface RangedFile {
  request: MediaRequest;
  headers: HeaderMap;
  total?: number;
  runs: { span: Span; body: StoredBody }[];
}

/** The one way in which a feature, such as a download, adds to a recording. */
export interface Addition {
  files?: RangedFile[];
  /** Calls that `files` stand for, or that are of no use without them. */
  omits?(call: Call): boolean;
  /** Fields for `log._reeltake`. */
  notes?: object;
  /** The old picture is kept while `isUnchanged` holds for the old notes and the new, to keep diffs small. */
  screenshot?: { jpeg?: Buffer; isUnchanged(old: object, notes: object): boolean };
}

export interface Draft extends Pick<Addition, 'files' | 'screenshot'> {
  calls: Call[];
  bodies: BodyFolder;
  notes: RecordingNotes;
  secrets?: UserSecret[];
  /** What was typed into password fields. */
  passwords?: Iterable<string>;
  startedAtMs?: number;
}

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

function mediaCall({ request, headers }: RangedFile): Call {
  const type = { 'content-type': 'application/octet-stream' };
  return {
    from: 'takeover',
    type: 'media',
    method: 'GET',
    url: request.url,
    requestHeaders: request.headers,
    status: 200,
    headers: { ...type, ...lastingHeaders(headers) },
    startMs: 0,
    isMedia: true,
  };
}

/** A piece of a secret is no longer in the redacted request, and must not stay in its notes. */
function stillGiven({ notes, url, requestBody, frames = [] }: NotedCall): string | undefined {
  const sent = [
    url,
    requestBody,
    ...frames.flatMap(({ direction, payload }) => (direction === 'sent' ? [payload] : [])),
  ];
  const text = notes?.given ? withoutEscapes(sent.join(' ')) : '';
  return (
    notes?.given
      ?.split(' ')
      .filter((token) => text.includes(token))
      .join(' ') || undefined
  );
}

function entriesOf(
  { calls, files = [], bodies }: Draft,
  redactor: Redactor,
  link: (body: StoredBody) => object,
): { entries: Entry[]; suspects: Suspect[] } {
  const fileAt = new Map(files.map((file) => [file.request.url, file]));
  const mediaCalls = inStableOrder(files.map(mediaCall));
  const ordered = inStableOrder(withHistory(calls));
  const isManifest = (call: Call): boolean =>
    call.from === 'takeover' || /mpegurl|dash/i.test(call.headers['content-type'] ?? '');
  // Every header is searched, though not all are kept.
  redactor.learn([...ordered.map((call) => ({ ...call, isMedia: call.isFed || isManifest(call) })), ...mediaCalls]);
  const clean = (call: NotedCall): NotedCall => {
    const redacted = redactCall({ ...call, requestHeaders: lastingRequestHeaders(call) }, redactor);
    refuseDamage(call, redacted, redactor);
    return redacted;
  };
  const cleaned = ordered.map(clean);
  const noted = (entry: Entry, notes: EntryNotes): Entry =>
    Object.values(notes).some(Boolean) ? ({ ...entry, _reeltake: notes } as Entry) : entry;

  const entries = withoutRepeats(cleaned).map((call) => {
    const { body, status = 0, headers, from, method, frames } = call;
    const isAbsent = !body && status >= 200 && status < 300 && status !== 204 && method !== 'HEAD' && !frames;
    const entry = harEntry(call, body?.length ? link(bodies.add(body, headers['content-type'])) : {});
    // HAR has no encoding for a request's body, so one that is not text goes into a file, as Playwright's do.
    if (entry.request.postData && call.requestBody && !isUtf8(call.requestBody))
      Object.assign(
        entry.request.postData,
        { text: '' },
        { ...link(bodies.add(call.requestBody, undefined)), size: undefined },
      );
    return noted(entry, {
      ...call.notes,
      given: stillGiven(call),
      hiddenBody: call.isBodyHidden || undefined,
      lane: from === 'takeover' || undefined,
      unfinished: call.isUnfinished || undefined,
      absent: isAbsent || undefined,
      closed: call.serverClose
        ? { ...call.serverClose, reason: redactor.text(call.serverClose.reason) }
        : call.isClosed || undefined,
    });
  });
  for (const call of mediaCalls) {
    const item = fileAt.get(call.url);
    for (const { span, body } of item?.runs ?? []) {
      const range = { 'content-range': `bytes ${span.start}-${span.end - 1}/${item?.total ?? '*'}` };
      const run = body.size === item?.total ? call : { ...call, status: 206, headers: { ...call.headers, ...range } };
      entries.push(noted(harEntry(clean(run), link(body)), { media: true, rangeQuery: item?.request.rangeQuery }));
    }
  }
  return { entries, suspects: findSuspects(cleaned.toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0))) };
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
async function replaceFile(from: string, to: string): Promise<void> {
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
  const { entries, suspects } = entriesOf(draft, redactor, link);
  const notes: RecordingNotes = JSON.parse(
    JSON.stringify(draft.notes, (_, value) => (typeof value === 'string' ? redactor.url(value) : value)),
  );
  const expiring = [...redactor.jwtClaims].filter(expiryOf);
  if (expiring.length) notes.jwtClaims = expiring;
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
