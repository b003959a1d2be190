import { ReeltakeError } from '../base/errors';
import { displayUrl } from '../base/text/printable';
import type { Recorded } from '../har/format/read';
import { ACCESS_WALL } from '../video/recon/diagnose';
import type { SurveySummary } from '../video/survey/summary';
import { isNetFailure } from '../web/browser/chromium/net-errors';
import { NotMediaError } from '../web/http/failures';
import type { Call } from '../web/traffic/call';
import { type Change, endpointOf, hostFamily, labelOf } from './compare';

const SIGN_IN =
  /(^|[/._-])(log-?in|log_in|sign-?in|sign_in|signon|sso|oauth2?|authorize|auth|sessions?\/new)([/._-]|$)/i;

export const breaking = (
  before: SurveySummary,
  change: Pick<Change, 'kind' | 'message' | 'after' | 'advice'>,
): Change => ({
  severity: 'breaking',
  before: `${labelOf(before.best)} ${before.best.kind}`,
  ...change,
});

const refused = (before: SurveySummary, after: string): Change =>
  breaking(before, {
    kind: 'access',
    message: 'access to the video is refused',
    after,
    advice: "Renew the login state, or check the site's access rules.",
  });

const isMissing = ({ status, message }: ReeltakeError): boolean =>
  status === 404 || status === 410 || /answered (404|410)/.test(message);

/** Undefined for an error that says nothing of the site itself. */
export function changeFor(error: ReeltakeError, before: SurveySummary): Change | undefined {
  const after = error.message;
  if (error.code === 'denied' || error.cause === ACCESS_WALL) return refused(before, after);
  if (error.code === 'drm' || error.code === 'unsupported') {
    const message =
      error.code === 'drm' ? 'the video is now protected by DRM' : 'the video now comes in a form that cannot be saved';
    return breaking(before, { kind: 'protocol', message, after, advice: 'Check how the site delivers it.' });
  }
  if (error.code !== 'no-video' && !isMissing(error)) return undefined;
  const advice = 'Open the page to see whether it moved. If it needs hints now, add them.';
  return breaking(before, { kind: 'no-video', message: 'the video is gone', after, advice });
}

/** For an error in reading a rendition that the survey found. */
export function changeForProof(error: ReeltakeError, before: SurveySummary, label: string): Change | undefined {
  if (!isMissing(error) && !(error instanceof NotMediaError)) return changeFor(error, before);
  return breaking(before, {
    kind: 'integrity',
    message: `part of ${label} is missing`,
    after: error.message.replace(/ (Try again later|Check the address)\.$/, ''),
    advice: 'Upload it again, or check the CDN.',
  });
}

/** For a video that does not play: the page or its API refused the visitor, or sent them to sign in. */
export function findRefusal(calls: Call[], before: SurveySummary): Change | undefined {
  const endpoints = before.apis.map(endpointOf);
  const page = calls.find(({ type }) => type === 'document');
  // Where no API is known to lead to the video, any of the page's own may be the one.
  const isOwnApi = ({ type, url }: Call): boolean =>
    !endpoints.length && /xhr|fetch/.test(type) && hostFamily(url) === hostFamily(page?.url ?? before.url);
  let next: string | undefined;
  for (const call of calls) {
    const { url, status = 0, headers } = call;
    if (call !== page && url !== next && !endpoints.includes(endpointOf(call)) && !isOwnApi(call)) continue;
    if (status === 401 || status === 403) return refused(before, `${displayUrl(url)} answered ${status}`);
    const target = status >= 300 && status < 400 ? URL.parse(headers.location ?? '', url) : undefined;
    if (target && SIGN_IN.test(target.hostname + target.pathname))
      return refused(before, `${displayUrl(url)} redirects to ${displayUrl(target.href)}`);
    next = target?.href ?? next;
  }
  return undefined;
}

/** The last response to something that the video depends on, if that was an outage. Ads and analytics fail all the time. */
export function findOutage(calls: Call[], before: SurveySummary): ReeltakeError | undefined {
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
      { status: failed.status },
    )
  );
}

/** The requests that failed and did not in the recording, one for each address. */
export function newFailures(calls: Call[], recorded: Recorded[]): Call[] {
  const pathOf = ({ url }: { url: string }): string => endpointOf({ method: '', url });
  const old = new Set(recorded.filter(({ status, cutOff }) => status >= 400 || (!status && !cutOff)).map(pathOf));
  const hasFailed = ({ status = 0, failure }: Call): boolean =>
    (status >= 400 && status !== 416) || Boolean(failure && !isNetFailure(failure, 'aborted', 'blocked'));
  const latest = new Map(
    calls.filter(({ status, failure }) => status || failure).map((call) => [displayUrl(call.url), call]),
  );
  return [...latest.values()].filter(
    (call) => hasFailed(call) && !old.has(pathOf(call)) && !call.url.endsWith('/favicon.ico'),
  );
}

/** What is new in the console and on the network, in words. Origins and numbers differ by chance. */
export function causesOf(failures: Call[], errors: string[], oldErrors: string[]): string[] {
  const gist = (text: string): string => text.replace(/https?:\/\/[^/\s]+|\d+/g, '');
  return [
    ...errors
      .filter((text) => !oldErrors.map(gist).includes(gist(text)))
      .slice(0, 5)
      .map((text) => `console: ${text}`),
    ...failures
      .slice(0, 5)
      .map(
        ({ method, url, status = 0, failure }) =>
          `request: ${method} ${displayUrl(url)} ${status >= 400 ? `answered ${status}` : `failed (${failure})`}`,
      ),
  ];
}
