import type { Clock } from '../../../base/clock';
import { firstLine, isBug, type ReeltakeError, toReeltakeError } from '../../../base/errors';
import { duration } from '../../../base/text/units';

export const OUTAGE_WAIT_MS = 5 * 60_000;
const PAUSE_MS = { least: 1000, most: 5000 };

/** Waiting cannot mend these. */
const isFinal = ({ code }: ReeltakeError): boolean =>
  ['drm', 'disk', 'limit', 'replay-miss', 'bad-recording', 'bad-input', 'no-browser', 'internal'].includes(code);

/** The server says that the stream is not there, which most often means that it is over. */
const isGone = ({ code, status = 0, transient }: ReeltakeError): boolean =>
  code === 'no-video' || code === 'denied' || (status >= 400 && status < 500 && !transient);

/** One stretch of time in which a live stream cannot be reached. */
export class Outage {
  private readonly clock: Clock;
  private readonly waitMs: { down: number; gone: number };
  private readonly notice: (message: string) => void;
  private since?: number;
  private failures = 0;

  /** `askedMs` is the user's own limit, which also holds for a stream that seems to be over. */
  constructor(clock: Clock, askedMs: number | undefined, silenceMs: number, notice: (message: string) => void) {
    this.clock = clock;
    this.waitMs = { down: askedMs ?? OUTAGE_WAIT_MS, gone: askedMs ?? silenceMs };
    this.notice = notice;
  }

  /** Pauses before the next try, or throws the failure if there is to be none. */
  async sitOut(failure: unknown, signal: AbortSignal): Promise<void> {
    const [error, now] = [toReeltakeError(failure), this.clock.now()];
    this.since ??= now;
    const leftMs = this.since + (isGone(error) ? this.waitMs.gone : this.waitMs.down) - now;
    if (signal.aborted || isFinal(error) || leftMs <= 0) throw error;
    if (++this.failures === 2)
      this.notice(
        `${firstLine(error).split('. ', 1)[0]}. Waiting up to ${duration(leftMs / 1000)} for the stream (Ctrl-C ends the recording).`,
      );
    const pauseMs = Math.max(error.retryAfterMs ?? 0, Math.min(PAUSE_MS.most, PAUSE_MS.least * this.failures));
    await this.clock.sleep(Math.min(leftMs, pauseMs), signal);
  }
}

/** What to tell the user of a failure that ends a recording which has something to save. */
export function endWarning(failure: unknown): string {
  const error = toReeltakeError(failure);
  if (isBug(error)) return `The recording ends early. ${error.message}`;
  const reason = `${firstLine(error).split('. ', 1)[0]?.replace(/\.$/, '')}.`;
  return /disk|limit/.test(error.code)
    ? `The recording ends early: ${reason}`
    : `The live stream was lost, so the recording ends there: ${reason}`;
}
