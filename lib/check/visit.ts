import { isNetFailure } from '../browser/chromium/net-errors';
import { takeScreenshot } from '../browser/screenshot';
import { ReeltakeError } from '../errors';
import { inspectIn } from '../pipeline/inspect';
import { saverFor } from '../pipeline/savers';
import type { Session } from '../pipeline/session';
import type { ReconSettings } from '../pipeline/settings';
import { ACCESS_WALL } from '../recon/diagnose';
import { type SurveySummary, summarize } from '../survey/summary';
import { displayUrl } from '../text/printable';
import type { Call } from '../traffic/call';
import { watchLanes } from '../traffic/lane-calls';
import { Traffic } from '../traffic/traffic';
import { type Change, compareSurveys, endpointOf, hostFamily, labelOf } from './compare';

/** One look at the live site. */
export interface Visit {
  changes: Change[];
  /** A network fault that may explain the changes. */
  fault?: ReeltakeError;
  survey?: SurveySummary;
  calls: Call[];
  screenshot?: Buffer;
}

/** Undefined for an error that says nothing of the site itself. */
function changeFor(error: ReeltakeError, before: SurveySummary): Change | undefined {
  const common = {
    severity: 'breaking',
    before: `${labelOf(before.best)} ${before.best.kind}`,
    after: error.message,
  } as const;
  if (error.code === 'denied' || error.cause === ACCESS_WALL) {
    return {
      ...common,
      kind: 'access',
      message: 'access to the video is refused',
      advice: "Renew the login state, or check the site's access rules.",
    };
  }
  if (error.code === 'drm' || error.code === 'unsupported') {
    return {
      ...common,
      kind: 'protocol',
      message:
        error.code === 'drm'
          ? 'the video is now protected by DRM'
          : 'the video now comes in a form that cannot be saved',
      advice: 'Check how the site delivers it.',
    };
  }
  const isGone =
    error.code === 'no-video' ||
    error.status === 404 ||
    error.status === 410 ||
    /answered (404|410)/.test(error.message);
  return isGone
    ? {
        ...common,
        kind: 'no-video',
        message: 'the video is gone',
        advice: 'Open the page to see whether it moved. If it needs hints now, add them.',
      }
    : undefined;
}

/** The last response to something that the video depends on, if that was an outage. Ads and analytics fail all the time. */
function findOutage(calls: Call[], before: SurveySummary): ReeltakeError | undefined {
  const endpoints = before.apis.map(endpointOf);
  const hosts = [before.url, before.best.url].map(hostFamily);
  const isNeeded = (call: Call): boolean =>
    call.from !== 'page' ||
    endpoints.includes(endpointOf(call)) ||
    (/document|script|media/.test(call.type) && hosts.includes(hostFamily(call.url)));
  const isConclusive = ({ status, failure }: Call): boolean =>
    Boolean(status || (failure && !isNetFailure(failure, 'aborted', 'blocked')));
  const latest = new Map(
    calls.filter((call) => isNeeded(call) && isConclusive(call)).map((call) => [call.url.split('?')[0], call]),
  );
  const failed = [...latest.values()].find(({ status = 500 }) => status >= 500 || status === 429 || status === 408);
  return (
    failed &&
    new ReeltakeError(
      'network',
      `${displayUrl(failed.url)} failed (${failed.status ?? failed.failure}), so the site could not be compared. Try again later.`,
    )
  );
}

export async function visit(
  session: Session,
  url: string,
  before: SurveySummary,
  settings: ReconSettings,
): Promise<Visit> {
  const traffic = new Traffic();
  if (before.titleSource !== 'url' || before.playerStart !== 'none') await traffic.watch(await session.context());
  session.lanes.layers.push(watchLanes(traffic));
  const found: Visit = { changes: [], calls: traffic.calls };
  try {
    const survey = await inspectIn(session, url, settings);
    found.survey = summarize(survey);
    found.changes = compareSurveys(before, found.survey);
    await saverFor(survey.best).prove(survey.best, session.reader('takeover', settings.transfer));
  } catch (error) {
    if (!(error instanceof ReeltakeError) || /no-browser|bad-input|internal/.test(error.code)) throw error;
    const change = changeFor(error, before);
    if (change) found.changes.unshift(change);
    else found.fault = error;
  } finally {
    session.lanes.layers.pop();
  }
  if (found.changes.length) found.fault ??= findOutage(traffic.calls, before);
  found.screenshot = session.page && (await takeScreenshot(session.page));
  return { ...found, calls: [...traffic.calls] };
}
