import { setTimeout as delay } from 'node:timers/promises';
import { ReeltakeError, throwIfBug } from '../base/errors';
import { lazy } from '../base/lazy';
import { displayUrl } from '../base/text/printable';
import { hasPlaceholder } from '../har/secrets/placeholder';
import { DOWNLOAD_RULES, type DownloadOptions } from '../video/download';
import { inspectIn } from '../video/inspect';
import { checkOptions, ofType, oneOf } from '../video/options';
import type { VideoSession } from '../video/session';
import { withVideoSession } from '../video/session';
import { settingsOf } from '../video/settings';
import { type CandidateSummary, type SurveySummary, summarize } from '../video/survey/summary';
import type { Survey } from '../video/survey/types';
import { recordedItems, startOf, withRecordedOptions } from '../video-har/commands';
import { DownloadReplay } from '../video-har/download-replay';
import { type DownloadRecording, readDownloadRecording } from '../video-har/notes';
import { parseTypedUrl } from '../web/session/typed-url';
import { moveSurvey, parseBaseUrl, withOrigin } from './base-url';
import { breaking, causesOf, newFailures } from './causes';
import { type Change, hostFamily, otherVideoIn } from './compare';
import { DESKTOP, deviceNamed } from './devices';
import { opensWithSound } from './listen';
import { type Experience, tryToWatch } from './viewer/experience';
import { type Baseline, obstacleChange, type Visit, visit } from './visit';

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
  /** Playwright's devices to visit as. On each but the desktop, the video must be seen and start. */
  devices?: string[];
}

export interface CheckResult {
  ok: boolean;
  url: string;
  changes: Change[];
  ignored: Change[];
  /** With a breaking change: the console's errors and the failed requests that are new since the recording. */
  causes?: string[];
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

/** Lends a session on a replay of the recording. */
async function inReplay<T>(
  recording: DownloadRecording,
  options: CheckOptions,
  device: string | undefined,
  use: (session: VideoSession, url: string) => Promise<T>,
): Promise<T> {
  const playback = Object.assign(await DownloadReplay.start(recording.path), {
    device: device ? deviceNamed(device) : undefined,
  });
  try {
    return await withVideoSession(startOf(recording), options, playback, use);
  } finally {
    await playback.replay.close();
  }
}

async function baselineOf(recording: DownloadRecording, options: CheckOptions): Promise<Baseline> {
  const settings = settingsOf(options);
  const surveyed = <T>(use: (survey: Survey) => T): Promise<Awaited<T>> =>
    inReplay(recording, options, undefined, async (session, url) =>
      use(await inspectIn(session, url, settings)),
    ) as Promise<Awaited<T>>;
  const experiences = new Map<string | undefined, Promise<Experience>>();
  return {
    // Another tool's HAR holds no survey, so one is made by replaying it.
    survey: recording.notes?.surveys[0] ?? (await surveyed(summarize)),
    entries: recording.entries,
    wasAudible: lazy(async () => (await surveyed(opensWithSound).catch(throwIfBug)) ?? false),
    experience(device) {
      const known =
        experiences.get(device) ??
        inReplay(recording, options, device, (session, url) => tryToWatch(session, url, settings, !device)).catch(
          (error): Experience => throwIfBug(error) ?? { obstacle: 'cannot be replayed', pictures: [], errors: [] },
        );
      experiences.set(device, known);
      return known;
    },
  };
}

const isBreaking = ({ severity }: Change): boolean => severity === 'breaking';

/**
 * A change is reported only if two visits in a row show it, and a breaking one is cleared only by a visit with none.
 * A network fault is retried, and the last visit then holds it.
 */
async function settledVisit(look: () => Promise<Visit>, { retryDelayMs = 1000, signal }: CheckOptions): Promise<Visit> {
  let previous: Visit | undefined;
  for (let faults = 0; ; ) {
    const latest = await look();
    if (latest.fault) {
      if (++faults === MAX_FAULTS) return latest;
      await delay(retryDelayMs * faults, undefined, { signal });
    } else if (previous || !latest.changes.length) {
      const wasSeen = (change: Change): boolean =>
        previous?.changes.some((old) => old.kind === change.kind || (isBreaking(old) && isBreaking(change))) ?? false;
      return { ...latest, changes: latest.changes.filter(wasSeen) };
    } else previous = latest;
  }
}

/** A preview is the release itself, so its lasting server error is a change. So is its sending visitors to production. */
function asPreview(found: Visit, recorded: SurveySummary, origin: string): Visit {
  const { fault, arrivedAt = '', calls } = found;
  const failed = fault && calls.findLast(({ status = 0, url }) => status >= 500 && url.startsWith(`${origin}/`));
  const production = URL.parse(recorded.url)?.origin;
  const change = (kind: Change['kind'], message: string, after: string, advice: string): Visit => ({
    ...found,
    fault: undefined,
    changes: [breaking(recorded, { kind, message, after, advice })],
  });
  if (production !== origin && arrivedAt.startsWith(`${production}/`))
    return change(
      'host',
      'the preview redirects to production, so it was not checked',
      displayUrl(arrivedAt),
      "Set the site's own address to the preview's.",
    );
  return failed
    ? change(
        'no-video',
        `the preview answers ${failed.status} on every visit`,
        `${displayUrl(failed.url)} answered ${failed.status}`,
        "Read the preview's server log.",
      )
    : found;
}

/** A device's obstacle counts if two visits meet it, and the recording does not. */
async function deviceChanges(
  device: string,
  url: string,
  baseline: Baseline,
  options: CheckOptions,
): Promise<Change[]> {
  const isOther = (candidate?: CandidateSummary): boolean =>
    Boolean(candidate && otherVideoIn(baseline.survey, candidate));
  // On a small screen another video may always have led, and the recorded one must then still be on show.
  const harmOf = ({ obstacle, best, shown = [] }: Experience): number =>
    isOther(best) ? (shown.every(isOther) ? 2 : 1) : obstacle ? 2 : 0;
  const look = async (): Promise<string | undefined> => {
    const now = await withVideoSession(url, options, { device: deviceNamed(device) }, (session, pageUrl) =>
      tryToWatch(session, pageUrl, settingsOf(options), false),
    );
    if (!harmOf(now) || harmOf(now) <= harmOf(await baseline.experience(device))) return undefined;
    return isOther(now.best) ? 'is hidden or broken, and another video takes its place' : now.obstacle;
  };
  const obstacle = (await look()) && (await look());
  return obstacle ? [obstacleChange(baseline.survey, obstacle, device)] : [];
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
  const others = (own.devices ?? []).filter((name) => deviceNamed(name) && name !== DESKTOP);
  const baseline = await baselineOf(recording, options);
  const recorded = baseline.survey;
  const moved = { ...baseline, survey: origin ? moveSurvey(recorded, origin) : recorded };
  const look = async (): Promise<Visit> =>
    allowRecordedHost(
      await inSession(url, (session, pageUrl) => visit(session, pageUrl, moved, settingsOf(options))),
      recorded,
    );
  const settled = await settledVisit(look, options);
  const found = origin ? asPreview(settled, recorded, origin) : settled;
  if (found.fault) throw found.fault;
  const isPage = Boolean(found.survey?.viewing);
  for (const device of isPage && !found.changes.some(isBreaking) ? others : [])
    found.changes.unshift(...(await deviceChanges(device, url, baseline, options)));
  const ignored = found.changes.filter((change) => isIgnored(change, own.ignore ?? []));
  const changes = found.changes.filter((change) => !ignored.includes(change));
  const ok = !changes.some(({ severity }) => severity === 'breaking' || own.failOn !== 'breaking');
  const oldErrors = changes.some(isBreaking) && found.errors.length ? (await baseline.experience()).errors : [];
  const causes = changes.some(isBreaking)
    ? causesOf(newFailures(found.calls, recording.entries), found.errors, oldErrors)
    : [];
  // A report is published, so it leaves out a token that the recording left out.
  const shown = hasPlaceholder(startOf(recording)) ? displayUrl(url) : url;
  return {
    ok,
    url: shown,
    changes,
    ignored,
    causes: causes.length ? causes : undefined,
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
    devices: ofType('object'),
  });
  return checkRecording(path, options, (url, use) => withVideoSession(url, options, {}, use));
}

export const resultOf = ({ ok, url, changes, ignored, causes, warnings }: Checked): CheckResult => ({
  ok,
  url,
  changes,
  ignored,
  causes,
  warnings,
});

/** Visits the live page and says how it differs from a recording. A network fault rejects, and is never a change. */
export async function check(harPath: string, options: CheckOptions = {}): Promise<CheckResult> {
  return resultOf(await checkAlone(harPath, options));
}
