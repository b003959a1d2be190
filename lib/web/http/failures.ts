import { type ErrorDetails, firstLine, isBug, ReeltakeError, toReeltakeError } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import { msAfterResponse, parseHttpDate } from './date';
import type { HeaderMap, Reply } from './types';

/** Seconds or a date (RFC 9110, section 10.2.3). Some servers write the date in ISO 8601. */
function retryAfterMs(headers: HeaderMap): number | undefined {
  const header = headers['retry-after'];
  if (!header) return undefined;
  const ms = /^\s*-?[\d.]+\s*$/.test(header)
    ? Number(header) * 1000
    : msAfterResponse(parseHttpDate(header) ?? Date.parse(header), headers);
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

export function statusError({ status, url, headers }: Pick<Reply, 'status' | 'url' | 'headers'>): ReeltakeError {
  const answered = `The server answered ${status} for ${displayUrl(url)}`;
  if (status === 407) {
    return new ReeltakeError('denied', 'The proxy wants a login (407). Pass --proxy http://USER:PASSWORD@HOST:PORT.');
  }
  if ([401, 402, 403, 451].includes(status)) {
    const advice = 'If the video needs a login, run "reeltake login URL" or pass --cookies';
    return new ReeltakeError('denied', `${answered}: access is refused. ${advice}.`, { status });
  }
  const transient = status === 408 || status === 425 || status === 429 || (status >= 500 && status !== 501);
  return new ReeltakeError('network', `${answered}. ${transient ? 'Try again later' : 'Check the address'}.`, {
    status,
    transient,
    retryAfterMs: retryAfterMs(headers),
  });
}

const BAD_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/;

export function certificateError(url: string, reason: string): ReeltakeError {
  const advice = 'If you trust this server, pass --no-check-certificates';
  return new ReeltakeError('network', `The certificate of ${displayUrl(url)} is not trusted (${reason}). ${advice}.`);
}

export function unreachableError(url: string, reason: string, details: ErrorDetails): ReeltakeError {
  const message = `Cannot reach ${displayUrl(url)} (${reason}). Check the address and your connection.`;
  return new ReeltakeError('network', message, details);
}

/** For whatever Node throws when a connection fails. */
export function connectionError(error: unknown, url: string): ReeltakeError {
  if (error instanceof ReeltakeError || isBug(error)) return toReeltakeError(error);
  const code = String((error as NodeJS.ErrnoException)?.code ?? '');
  const reason = firstLine(error) || code;
  if (BAD_CERTIFICATE.test(`${code} ${reason}`)) return certificateError(url, reason);
  return unreachableError(url, reason, { transient: !code.includes('INVALID_ARG'), cause: error });
}

export function cutShortError(url: string, cause?: unknown): ReeltakeError {
  const message = `The server cut ${displayUrl(url)} short. Run the same command again to go on.`;
  return new ReeltakeError('incomplete', message, { transient: true, cause });
}

/** What a server sent wrongly, so that a retry which brings the same is noticed. */
export interface Fault {
  signature: string;
  /** A page may say "busy" for a while, and a file may still be growing. Damaged media stays as it is. */
  mayPass: boolean;
}

export class BadResponseError extends ReeltakeError {
  fault: Fault;

  constructor(message: string) {
    super('incomplete', message, { transient: true });
    this.fault = { signature: message, mayPass: true };
  }
}

/** Often a login or error page under status 200, so it may also mean that access has expired. */
export class NotMediaError extends BadResponseError {
  constructor(url: string, problem = 'is a page or message, not media') {
    super(`What the server sent for ${displayUrl(url)} ${problem}. Try again later.`);
  }
}

/** Nothing listens at the URL, or it has no such name. */
export function isUnreachable(error: unknown): boolean {
  return /ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(firstLine(error));
}
