import { channel } from 'node:diagnostics_channel';

export type ErrorCode =
  /** The page showed no video. A screenshot is saved in the output folder. */
  | 'no-video'
  /** The video is protected by DRM. */
  | 'drm'
  /** The server refused access. */
  | 'denied'
  /** The server could not be reached, kept failing, or has no such file. */
  | 'network'
  /** The download is not whole. The good bytes are kept, so the same command resumes. */
  | 'incomplete'
  /** A format that cannot be saved, or traffic that cannot be recorded or replayed. */
  | 'unsupported'
  /** The folder cannot be written, or the disk is full. */
  | 'disk'
  /** The run went past one of the limits. */
  | 'limit'
  /** No browser was found, it did not start, or there is no display for its window. */
  | 'no-browser'
  /** The recording lacks a request. */
  | 'replay-miss'
  /** The recording is missing or broken, or `verify` found it stale. */
  | 'bad-recording'
  /** A URL, option or file of yours is wrong. */
  | 'bad-input'
  /** A recipe threw an error, took too long, or returned something else than it should. */
  | 'recipe'
  /** A bug in reeltake. `-v` prints its stack, for your report. */
  | 'internal';

export interface ErrorDetails {
  /** Whether the same request may succeed later. Default: no. */
  transient?: boolean;
  /** The HTTP status that caused it. */
  status?: number;
  /** How long the server asked us to stay away. */
  retryAfterMs?: number;
  cause?: unknown;
}

/** Every failure we report. The message says what happened and what to try. */
export class ReeltakeError extends Error {
  override readonly name: string = 'ReeltakeError';
  readonly code: ErrorCode;
  readonly transient: boolean;
  readonly status?: number;
  readonly retryAfterMs?: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.transient = details.transient ?? false;
    this.status = details.status;
    this.retryAfterMs = details.retryAfterMs;
  }
}

const DISK_ADVICE: Record<string, string> = {
  ENOSPC: 'the disk is full. Free some space and run the same command to go on',
  EDQUOT: 'the disk quota is used up. Free some space and run the same command to go on',
  EFBIG: 'the file is larger than this system allows. Choose another folder with -P',
  EACCES: 'permission is denied. Choose another folder with -P',
  EPERM: 'permission is denied. Choose another folder with -P',
  EROFS: 'the file system is read-only. Choose another folder with -P',
  ENOTDIR: 'part of the path is a file, not a folder. Choose another folder with -P',
  EEXIST: 'a file is in the way. Choose another folder with -P',
  EISDIR: 'a folder is in the way. Choose another name',
  ENOENT: 'the folder does not exist and cannot be made. Choose another folder with -P',
  ENAMETOOLONG: 'the path is too long. Choose a shorter one with -P or -o',
  EIO: 'the device reported an error. Check the disk',
};

export function firstLine(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).split('\n', 1)[0] ?? '';
}

const callersErrors = new WeakSet<Error>();

/** Wraps a function that the user passed in, so that what it throws is not taken for a bug of ours. */
export function fromCaller<Args extends unknown[], Result>(
  callback: (...args: Args) => Result,
): (...args: Args) => Result {
  const mark = (error: unknown): never => {
    if (error instanceof Error) callersErrors.add(error);
    throw error;
  };
  return (...args) => {
    try {
      const result = callback(...args);
      return result instanceof Promise ? (result.catch(mark) as Result) : result;
    } catch (error) {
      return mark(error);
    }
  };
}

/** Node throws a TypeError or a RangeError for a bad URL, header or port, and when memory runs out. */
const BAD_VALUE_CODES = /^ERR_(INVALID_(URL|CHAR|HTTP_TOKEN|PROTOCOL)|SOCKET_BAD_PORT|MEMORY_ALLOCATION_FAILED)$/;
const OUT_OF_MEMORY = /allocation failed/i;
/** Node cannot hold text of over 512 MB, or read a file of over 2 GB at once. */
const TOO_LARGE = /^(Invalid string length|Cannot create a string longer|File size \(\d+\) is greater than)/;
/** Playwright exports no class for these. It starts a message with the call's name, except inside a boxed step. */
const BROWSER_FAILURE =
  /^\w+\.\w+: |has been closed|Target closed|crashed|Protocol error|context was destroyed|was detached|Test ended/;

/** Whether it can only be a mistake in our code. A `catch` that expects failures must let these through. */
export function isBug(error: unknown): boolean {
  if (error instanceof ReeltakeError) return error.code === 'internal';
  if (!(error instanceof Error) || callersErrors.has(error)) return false;
  if (BAD_VALUE_CODES.test(String((error as NodeJS.ErrnoException).code)) || OUT_OF_MEMORY.test(error.message))
    return false;
  if (TOO_LARGE.test(error.message)) return false;
  return [TypeError, RangeError, ReferenceError, SyntaxError, URIError].some((type) => error instanceof type);
}

const ignoredErrors = channel('reeltake:ignored');

/** Reports every error in this process that is swallowed on purpose, until the returned function is called. */
export function onIgnored(listener: (line: string) => void): () => void {
  const onMessage = (line: unknown): void => listener(String(line));
  ignoredErrors.subscribe(onMessage);
  return () => void ignoredErrors.unsubscribe(onMessage);
}

/** For clean-up and other work that nobody waits for: `work.catch(ignore('closing a page'))`. `-v` shows the error. */
export function ignore(work: string): (error: unknown) => undefined {
  return (error) => {
    // An abort is our own doing.
    if (ignoredErrors.hasSubscribers && (error as Error | undefined)?.name !== 'AbortError')
      ignoredErrors.publish(`${work} failed: ${firstLine(error)}`);
  };
}

/** For work that is allowed to fail: `work.catch(throwIfBug)` gives undefined for any other failure. `-v` shows it. */
export function throwIfBug(error: unknown): undefined {
  if (isBug(error)) throw error;
  return ignore('a step')(error);
}

/** A failure of the system, the network or the browser, or an abort. */
function isFromOutside(error: Error): boolean {
  const { code = '', errno, syscall } = error as NodeJS.ErrnoException;
  return (
    errno !== undefined ||
    syscall !== undefined ||
    /^(E[A-Z0-9]+$|EAI_|UND_ERR_|ERR_STREAM_PREMATURE_CLOSE|ERR_WORKER_OUT_OF_MEMORY)/.test(code) ||
    BAD_VALUE_CODES.test(code) ||
    /^(Abort|Timeout)Error$/.test(error.name) ||
    OUT_OF_MEMORY.test(error.message) ||
    BROWSER_FAILURE.test(error.message)
  );
}

/** Gives any thrown value one of the contract's codes. What nothing explains is a bug of ours. */
export function toReeltakeError(error: unknown): ReeltakeError {
  if (error instanceof ReeltakeError) return error;
  const { code = '', path } = (error ?? {}) as NodeJS.ErrnoException;
  const advice = DISK_ADVICE[code];
  if (advice) return new ReeltakeError('disk', `Cannot write ${path ?? 'the download'}: ${advice}.`, { cause: error });
  const reason = firstLine(error).replace(/\.$/, '');
  const details = { cause: error };
  if (TOO_LARGE.test(reason))
    return new ReeltakeError(
      'limit',
      'A file, body or WebSocket is too large to hold in memory: text may be 512 MB at most. Use a smaller input, or record a shorter run.',
      details,
    );
  // We throw nothing but errors, so any other value is the user's, such as the reason for an abort.
  if (!(error instanceof Error) || (!isBug(error) && isFromOutside(error)))
    return new ReeltakeError(
      'incomplete',
      `The run stopped early: ${reason}. Run the same command again to go on.`,
      details,
    );
  if (callersErrors.has(error))
    return new ReeltakeError('bad-input', `A function that you passed in failed: ${reason}. Correct it.`, details);
  const report = 'Run the same command with -v to see the stack, and report it';
  return new ReeltakeError('internal', `${error.name}: ${reason}. This is a bug in reeltake. ${report}.`, details);
}

/** Where a bug happened. Undefined for any other failure. */
export function bugStack({ code, cause, stack }: ReeltakeError): string | undefined {
  if (code !== 'internal') return undefined;
  return cause instanceof Error ? cause.stack : stack;
}

export function drmError(system: string): ReeltakeError {
  return new ReeltakeError(
    'drm',
    `The video is protected by DRM (${system}), which reeltake does not remove. Use the site's own offline feature.`,
  );
}
