import { setTimeout as delay } from 'node:timers/promises';
import { ReeltakeError, throwIfBug } from '../base/errors';
import { displayUrl } from '../base/text/printable';
import { hasPlaceholder } from '../har/secrets/placeholder';
import { DOWNLOAD_RULES, type DownloadOptions } from '../video/download';
import { inspectIn } from '../video/inspect';
import { checkOptions, ofType, oneOf } from '../video/options';
import type { VideoSession } from '../video/session';
import { withVideoSession } from '../video/session';
import { settingsOf } from '../video/settings';
import { type SurveySummary, summarize } from '../video/survey/summary';
import type { Survey } from '../video/survey/types';
import { recordedItems, startOf, withRecordedOptions } from '../video-har/commands';
import { DownloadReplay } from '../video-har/download-replay';
import { type DownloadRecording, readDownloadRecording } from '../video-har/notes';
import { parseTypedUrl } from '../web/session/typed-url';
import { moveSurvey, parseBaseUrl, withOrigin } from './base-url';
import { type Change, hostFamily } from './compare';
import { opensWithSound } from './listen';
import { type Visit, visit } from './visit';

export interface CheckOptions extends DownloadOptions {
  /** The page to visit. Default: the recorded one. */
  url?: string;
  /** An origin to visit in place of the page's own, such as a pull request's preview. */
  baseUrl?: string;
  /** Known changes: a kind, or `kind: text in its message`. */
  ignore?: string[];
  /** Which changes make `ok` false. Default `any`. */
  failOn?: 'any' | 'breaking';
  /** An older recording gets a warning. Default 90. */
  maxAgeDays?: number;
}

export interface CheckResult {
  ok: boolean;
  url: string;
  changes: Change[];
  ignored: Change[];
  warnings: string[];
}

/** All that a report shows. */
export interface Checked extends CheckResult {
  visit: Visit;
  recording: DownloadRecording;
}

const MAX_FAULTS = 3;

function isIgnored({ kind, message }: Change, ignore: string[]): boolean {
  return ignore
    .map((entry) => entry.split(/:(.*)/s).map((part) => part.trim()))
    .some(([name, text = '']) => name === kind && message.includes(text));
}

function ageWarnings({ notes, path }: DownloadRecording, maxAgeDays = 90): string[] {
  const days = (Date.now() - Date.parse(notes?.recordedAt ?? '')) / 86_400_000;
  return days > maxAgeDays
    ? [`The recording ${path} is ${Math.floor(days)} days old, over the limit of ${maxAgeDays}. Record it again.`]
    : [];
}

/** Surveys the recorded page offline, and lends the survey while its page is open. */
async function inReplay<T>(
  recording: DownloadRecording,
  options: CheckOptions,
  use: (survey: Survey) => T,
): Promise<Awaited<T>> {
  const playback = await DownloadReplay.start(recording.path);
  try {
    return await withVideoSession(startOf(recording), options, playback, async (session, url) =>
      use(await inspectIn(session, url, settingsOf(options))),
    );
  } finally {
    await playback.replay.close();
  }
}

/** A change is reported only if two visits in a row show it. A network fault is retried and never counts as a change. */
async function settledVisit(look: () => Promise<Visit>, { retryDelayMs = 1000, signal }: CheckOptions): Promise<Visit> {
  let previous: Visit | undefined;
  for (let faults = 0; ; ) {
    const latest = await look();
    if (latest.fault) {
      if (++faults === MAX_FAULTS) throw latest.fault;
      await delay(retryDelayMs * faults, undefined, { signal });
    } else if (previous || !latest.changes.length) {
      const wasSeen = ({ kind }: Change): boolean => previous?.changes.some((change) => change.kind === kind) ?? false;
      return { ...latest, changes: latest.changes.filter(wasSeen) };
    } else previous = latest;
  }
}

/** A preview may still play production's media, from the very host that was recorded. */
function allowRecordedHost(found: Visit, recorded: SurveySummary): Visit {
  const isSame = found.survey && hostFamily(found.survey.best.url) === hostFamily(recorded.best.url);
  return isSame ? { ...found, changes: found.changes.filter(({ kind }) => kind !== 'host') } : found;
}

/** `inSession` lends a session for one visit. */
export async function checkRecording(
  path: string,
  own: CheckOptions,
  inSession: (url: string, use: (session: VideoSession, url: string) => Promise<Visit>) => Promise<Visit>,
): Promise<Checked> {
  const recording = readDownloadRecording(path);
  await recording.verified;
  if (recordedItems(recording) !== undefined)
    throw new ReeltakeError(
      'bad-input',
      `${path} holds a playlist, and a check is of one page. Record an item's page by itself.`,
    );
  const options = { retries: 2, retryDelayMs: 1000, ...withRecordedOptions(recording, own) };
  const origin = own.baseUrl === undefined ? undefined : parseBaseUrl(own.baseUrl, 'The option "baseUrl"');
  const page = own.url ?? startOf(recording);
  const url = origin ? withOrigin(parseTypedUrl(page).url, origin) : page;
  if (hasPlaceholder(url))
    throw new ReeltakeError(
      'bad-input',
      `The address in ${path} held a secret, which was not recorded. Pass the address with --url.`,
    );
  // Another tool's HAR holds no survey, so one is made by replaying it.
  const recorded = recording.notes?.surveys[0] ?? (await inReplay(recording, options, summarize));
  let hearing: Promise<boolean | undefined> | undefined;
  const wasAudible = async (): Promise<boolean> => {
    hearing ??= inReplay(recording, options, opensWithSound).catch(throwIfBug);
    return (await hearing) ?? false;
  };
  const before = origin ? moveSurvey(recorded, origin) : recorded;
  const found = await settledVisit(
    async () =>
      allowRecordedHost(
        await inSession(url, (session, pageUrl) => visit(session, pageUrl, before, settingsOf(options), wasAudible)),
        recorded,
      ),
    options,
  );
  const ignored = found.changes.filter((change) => isIgnored(change, own.ignore ?? []));
  const changes = found.changes.filter((change) => !ignored.includes(change));
  const ok = !changes.some(({ severity }) => severity === 'breaking' || own.failOn !== 'breaking');
  // A report is published, so it leaves out a token that the recording left out.
  const shown = hasPlaceholder(startOf(recording)) ? displayUrl(url) : url;
  return {
    ok,
    url: shown,
    changes,
    ignored,
    warnings: ageWarnings(recording, own.maxAgeDays),
    visit: found,
    recording,
  };
}

export function checkAlone(path: string, options: CheckOptions): Promise<Checked> {
  checkOptions(options, {
    ...DOWNLOAD_RULES,
    url: ofType('string'),
    baseUrl: ofType('string'),
    ignore: ofType('object'),
    failOn: oneOf('any', 'breaking'),
    maxAgeDays: ofType('number'),
  });
  return checkRecording(path, options, (url, use) => withVideoSession(url, options, {}, use));
}

export const resultOf = ({ ok, url, changes, ignored, warnings }: Checked): CheckResult => ({
  ok,
  url,
  changes,
  ignored,
  warnings,
});

/** Visits the live page and says how it differs from a recording. A network fault rejects, and is never a change. */
export async function check(harPath: string, options: CheckOptions = {}): Promise<CheckResult> {
  return resultOf(await checkAlone(harPath, options));
}
