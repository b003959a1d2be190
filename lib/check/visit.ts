import { ReeltakeError } from '../base/errors';
import type { Recorded } from '../har/format/read';
import { inspectIn } from '../video/inspect';
import { elementOf } from '../video/recon/viewing';
import type { VideoSession } from '../video/session';
import type { ReconSettings } from '../video/settings';
import { sourceOf } from '../video/sources/table';
import { isSameLength } from '../video/survey/agreement';
import { type SurveySummary, summarize } from '../video/survey/summary';
import type { Survey } from '../video/survey/types';
import { isOfMainVideo } from '../video/survey/videos';
import { takeScreenshot } from '../web/browser/screenshot';
import type { Reader } from '../web/http/reader';
import type { Call } from '../web/traffic/call';
import { watchLanes } from '../web/traffic/lane-calls';
import { Traffic } from '../web/traffic/traffic';
import { breaking, changeFor, changeForProof, findOutage, findRefusal, newFailures } from './causes';
import { breakingFirst, type Change, compareSurveys, hasSound, labelOf, otherVideoIn, SOUND_GONE } from './compare';
import { isSilent } from './listen';
import { type Trial, tryPlayer } from './play';
import { deadSubtitles, lagsBehind, lostFiles } from './viewer/delivery';
import { asViewer, type Experience, experienceOf, watchErrors } from './viewer/experience';
import { pictureFault } from './viewer/pictures';

/** One look at the live site. */
export interface Visit {
  changes: Change[];
  /** A network fault that may explain the changes. */
  fault?: ReeltakeError;
  survey?: SurveySummary;
  calls: Call[];
  /** What the page wrote to its console as errors. */
  errors: string[];
  /** Where the page ended up. */
  arrivedAt?: string;
  screenshot?: Buffer;
}

/** How many segments of a track are asked for, and how many renditions beside the best. */
const PROVED = { bestSegments: 200, otherSegments: 20, others: 7 };

const SOUND_SILENT: Change = {
  ...SOUND_GONE,
  message: 'the audio track is silent',
  before: 'sound in the first seconds',
  after: 'silence there, and wherever else it was sampled',
};

function note(found: Visit, error: unknown, explain: (error: ReeltakeError) => Change | undefined): void {
  if (!(error instanceof ReeltakeError) || /no-browser|bad-input|internal/.test(error.code)) throw error;
  const change = explain(error);
  if (change) found.changes.unshift(change);
  else found.fault = error;
}

async function proveRenditions(
  { best, candidates }: Survey,
  before: SurveySummary,
  reader: Reader,
  found: Visit,
): Promise<void> {
  const others = candidates.filter((one) => isOfMainVideo(one) && one !== best && one.hasVideo && !one.problem);
  const prove = (one: Survey['best']): Promise<void> =>
    sourceOf(one)
      .prove(one, reader, one === best ? PROVED.bestSegments : PROVED.otherSegments)
      .catch((error) => note(found, error, (cause) => changeForProof(cause, before, labelOf(one))));
  // A viewer's player moves between a stream's renditions by itself. Other files are only offered.
  const streams = others.filter((one) => sourceOf(one).isAdaptive);
  await Promise.all([best, ...streams.slice(0, PROVED.others)].map(prove));
}

function withTrial(changes: Change[], trial: Trial | undefined, before: SurveySummary): Change[] {
  if (!trial?.problem) {
    const isGone = hasSound(before) && trial?.hasSound === false && !changes.includes(SOUND_GONE);
    return isGone ? [...changes, SOUND_GONE] : changes;
  }
  const after = `it ${trial.problem}`;
  const advice = "Open the page, and look at the player and the browser's console.";
  return [
    ...changes.map((change): Change => (change.kind === 'codec' ? { ...change, severity: 'breaking' } : change)),
    breaking(before, { kind: 'playback', message: `the video ${trial.problem}`, after, advice }),
  ];
}

/** The recording. What needs a replay of it is worked out only when it is asked for. */
export interface Baseline {
  survey: SurveySummary;
  entries: Recorded[];
  wasAudible(): Promise<boolean>;
  experience(device?: string): Promise<Experience>;
}

export function obstacleChange(before: SurveySummary, obstacle: string, device?: string): Change {
  const message = `${device ? `on ${device}, ` : ''}the player ${obstacle}`;
  const advice = `Open the page${device ? ' on that device' : ''}, and look at its styles and at what lies over the player.`;
  return {
    ...breaking(before, { kind: 'player', message, after: `it ${obstacle}`, advice }),
    before: 'a viewer could see it and start it',
  };
}

/** Only what a viewer got in the recording is held against the site. */
async function viewersChanges(survey: Survey, baseline: Baseline, reader: Reader): Promise<Change[]> {
  const before = baseline.survey;
  const fault = (kind: Change['kind'], what: string, advice: string): Change[] => [
    breaking(before, { kind, message: what, after: what, advice }),
  ];
  const element = survey.viewing && survey.playerStart !== 'none' ? await elementOf(survey.viewing) : undefined;
  if (element && !survey.best.live && (await lagsBehind(element)))
    return fault(
      'playback',
      'the video arrives more slowly than it plays',
      'Check the server, the CDN and the bit rate.',
    );
  const isAsLong = isSameLength(before.best.durationSeconds ?? 0, survey.best.durationSeconds ?? 0);
  const seen = await experienceOf(survey, isAsLong);
  if (survey.best.live && (await sourceOf(survey.best).hasStalled?.(survey.best, reader)))
    return fault('playback', 'the live stream has stopped advancing', 'Check its encoder.');
  const recorded =
    seen?.obstacle || seen?.pictures.length || seen?.canPause === false ? await baseline.experience() : undefined;
  if (!seen || !recorded || recorded.obstacle) return [];
  if (seen.obstacle) return [obstacleChange(before, seen.obstacle)];
  if (seen.canPause === false && recorded.canPause !== false) return [obstacleChange(before, 'has lost its controls')];
  const picture = pictureFault(recorded.pictures, seen.pictures);
  return picture
    ? fault('picture', `the picture ${picture}`, 'Upload the video again. If this is intended, record the site again.')
    : [];
}

/** By a viewer's means, unless those did not start the recorded page either. */
async function surveyAsViewer(
  session: VideoSession,
  url: string,
  settings: ReconSettings,
  baseline: Baseline,
): Promise<Survey> {
  const needsMore = async (): Promise<boolean> => Boolean((await baseline.experience()).obstacle);
  const survey = await inspectIn(session, url, asViewer(settings)).catch(async (error) => {
    if (error?.code !== 'no-video' || !(await needsMore())) throw error;
  });
  const hasStopped = survey?.viewing && survey.playerStart === 'none' && baseline.survey.playerStart !== 'none';
  if (survey && !(hasStopped && (await needsMore()))) return survey;
  await session.leavePage();
  return inspectIn(session, url, settings);
}

export async function visit(
  session: VideoSession,
  url: string,
  baseline: Baseline,
  settings: ReconSettings,
): Promise<Visit> {
  const before = baseline.survey;
  const traffic = new Traffic();
  const context = before.titleSource !== 'url' || before.playerStart !== 'none' ? await session.context() : undefined;
  const errors = context && watchErrors(context);
  if (context) await traffic.watch(context);
  session.lanes.layers.push(watchLanes(traffic));
  const found: Visit = { changes: [], calls: traffic.calls, errors: [] };
  try {
    const survey = await surveyAsViewer(session, url, settings, baseline);
    const reader = session.reader('takeover', settings.transfer);
    found.survey = summarize(survey);
    const other = otherVideoIn(before, found.survey.best);
    if (other)
      throw new ReeltakeError(
        'no-video',
        `Video ${other} of the page is now its main one. The first is hidden, broken or moved.`,
      );
    found.changes = compareSurveys(before, found.survey);
    // A page that only listed its video then is not asked to play it now.
    const didPlay = before.playerStart !== 'none' || before.best.played;
    const noticed = didPlay ? await viewersChanges(survey, baseline, reader) : [];
    const [trial, subtitles] = await Promise.all([
      didPlay ? tryPlayer(survey) : undefined,
      deadSubtitles(survey, reader),
      proveRenditions(survey, before, reader, found),
    ]);
    if (
      trial?.hasSound &&
      !trial.problem &&
      hasSound(before) &&
      (await isSilent(survey)) &&
      (await baseline.wasAudible())
    )
      found.changes.push(SOUND_SILENT);
    // A video that does not play at all explains why a click did not start it.
    found.changes.push(
      ...(trial?.problem ? [] : noticed),
      ...subtitles,
      ...lostFiles(before, survey, newFailures(traffic.calls, baseline.entries)),
    );
    found.changes = breakingFirst(withTrial(found.changes, trial, before));
  } catch (error) {
    note(found, error, (cause) => changeFor(cause, before));
  } finally {
    session.lanes.layers.pop();
    found.errors = errors?.() ?? [];
  }
  const isUnexplained = ({ kind }: Change): boolean => kind === 'no-video' || kind === 'playback';
  const refusal = found.changes.some(isUnexplained) && findRefusal(traffic.calls, before);
  if (refusal) found.changes = [refusal];
  // A request that the browser itself refused, for CORS or a policy, is the release's fault and no outage.
  const isRefusedByBrowser = found.errors.some((text) => /CORS|Content Security Policy|MIME type/.test(text));
  if (found.changes.length)
    found.fault ??= findOutage(
      traffic.calls.filter(({ status }) => status || !isRefusedByBrowser),
      before,
    );
  found.screenshot = session.page && (await takeScreenshot(session.page));
  return { ...found, calls: [...traffic.calls], arrivedAt: session.page?.url() };
}
