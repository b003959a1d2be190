import { ReeltakeError } from '../base/errors';
import { inspectIn } from '../video/inspect';
import type { VideoSession } from '../video/session';
import type { ReconSettings } from '../video/settings';
import { sourceOf } from '../video/sources/table';
import { type SurveySummary, summarize } from '../video/survey/summary';
import type { Survey } from '../video/survey/types';
import { isOfMainVideo } from '../video/survey/videos';
import { takeScreenshot } from '../web/browser/screenshot';
import type { Reader } from '../web/http/reader';
import type { Call } from '../web/traffic/call';
import { watchLanes } from '../web/traffic/lane-calls';
import { Traffic } from '../web/traffic/traffic';
import { breaking, changeFor, changeForProof, findOutage, findRefusal } from './causes';
import { breakingFirst, type Change, compareSurveys, hasSound, labelOf, SOUND_GONE } from './compare';
import { isSilent } from './listen';
import { type Trial, tryPlayer } from './play';

/** One look at the live site. */
export interface Visit {
  changes: Change[];
  /** A network fault that may explain the changes. */
  fault?: ReeltakeError;
  survey?: SurveySummary;
  calls: Call[];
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

export async function visit(
  session: VideoSession,
  url: string,
  before: SurveySummary,
  settings: ReconSettings,
  wasAudible: () => Promise<boolean>,
): Promise<Visit> {
  const traffic = new Traffic();
  if (before.titleSource !== 'url' || before.playerStart !== 'none') await traffic.watch(await session.context());
  session.lanes.layers.push(watchLanes(traffic));
  const found: Visit = { changes: [], calls: traffic.calls };
  try {
    const survey = await inspectIn(session, url, settings);
    found.survey = summarize(survey);
    found.changes = compareSurveys(before, found.survey);
    // A page that only listed its video then is not asked to play it now.
    const didPlay = before.playerStart !== 'none' || before.best.played;
    const [trial] = await Promise.all([
      didPlay ? tryPlayer(survey) : undefined,
      proveRenditions(survey, before, session.reader('takeover', settings.transfer), found),
    ]);
    if (trial?.hasSound && !trial.problem && hasSound(before) && (await isSilent(survey)) && (await wasAudible()))
      found.changes.push(SOUND_SILENT);
    found.changes = breakingFirst(withTrial(found.changes, trial, before));
  } catch (error) {
    note(found, error, (cause) => changeFor(cause, before));
  } finally {
    session.lanes.layers.pop();
  }
  const isUnexplained = ({ kind }: Change): boolean => kind === 'no-video' || kind === 'playback';
  const refusal = found.changes.some(isUnexplained) && findRefusal(traffic.calls, before);
  if (refusal) found.changes = [refusal];
  if (found.changes.length) found.fault ??= findOutage(traffic.calls, before);
  found.screenshot = session.page && (await takeScreenshot(session.page));
  return { ...found, calls: [...traffic.calls] };
}
