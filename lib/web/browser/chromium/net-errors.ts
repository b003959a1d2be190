import { firstLine, isBug, ReeltakeError, toReeltakeError } from '../../../base/errors';
import { certificateError, connectionError, unreachableError } from '../../http/failures';

/** Chromium's names (net/base/net_error_list.h), and Playwright's message for a navigation that becomes a download. */
const NET_FAILURES = {
  aborted: /ERR_ABORTED/,
  download: /Download is starting/,
  blocked: /ERR_BLOCKED/,
  unreachable: /ERR_CONNECTION_REFUSED|ERR_NAME_NOT_RESOLVED/,
  certificate: /ERR_CERT|ERR_SSL_\w*CERT/,
  'not-sent': /ERR_UNSAFE_PORT|ERR_INVALID_ARGUMENT/,
  'redirect-loop': /ERR_TOO_MANY_REDIRECTS/,
  'bare-status': /ERR_HTTP_RESPONSE_CODE_FAILURE/,
  login: /AUTH_CREDENTIALS/,
  'content-decoding': /ERR_CONTENT_DECODING_FAILED/,
};

export type NetFailure = keyof typeof NET_FAILURES;

/** What the browser reports, for the lanes to report the same. */
export const FAILURE_TEXT = {
  failed: 'net::ERR_FAILED',
  aborted: 'net::ERR_ABORTED',
  offline: 'net::ERR_INTERNET_DISCONNECTED',
};

/** Whether an error, or a request's failure text, is of one of these kinds. */
export function isNetFailure(error: unknown, ...kinds: NetFailure[]): boolean {
  return kinds.some((kind) => NET_FAILURES[kind].test(firstLine(error)));
}

/** For whatever the browser throws when a navigation or a request fails. */
export function browserConnectionError(error: unknown, url: string): ReeltakeError {
  if (error instanceof ReeltakeError || isBug(error)) return toReeltakeError(error);
  const reason = /net::\w+/.exec(firstLine(error))?.[0];
  if (!reason) return connectionError(error, url);
  if (isNetFailure(reason, 'certificate')) return certificateError(url, reason);
  return unreachableError(url, reason, { transient: !isNetFailure(reason, 'not-sent'), cause: error });
}
