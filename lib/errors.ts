export type ErrorCode =
  | 'no-video'
  | 'drm'
  | 'denied'
  | 'network'
  | 'incomplete'
  | 'unsupported'
  | 'disk'
  | 'limit'
  | 'no-browser'
  | 'replay-miss'
  | 'bad-recording'
  | 'bad-input';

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

/** Gives any thrown value one of the contract's codes. */
export function toReeltakeError(error: unknown): ReeltakeError {
  if (error instanceof ReeltakeError) return error;
  const { code = '', path } = (error ?? {}) as NodeJS.ErrnoException;
  const advice = DISK_ADVICE[code];
  if (advice) return new ReeltakeError('disk', `Cannot write ${path ?? 'the download'}: ${advice}.`, { cause: error });
  const message = `The run stopped early: ${firstLine(error)}. Run the same command again to go on.`;
  return new ReeltakeError('incomplete', message, { cause: error });
}

export function drmError(system: string): ReeltakeError {
  return new ReeltakeError(
    'drm',
    `The video is protected by DRM (${system}), which reeltake does not remove. Use the site's own offline feature.`,
  );
}
