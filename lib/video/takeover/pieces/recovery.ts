import { isBug, ReeltakeError, throwIfBug } from '../../../base/errors';
import { KIB, MIB } from '../../../base/limits';
import { displayUrl } from '../../../base/text/printable';
import { counted } from '../../../base/text/units';
import { exchange, StallError } from '../../../web/http/exchange';
import { BadResponseError, NotMediaError } from '../../../web/http/failures';
import { withRange } from '../../../web/http/ranges/range';
import { type RetryPolicy, retryDelayMs } from '../../../web/http/retry';
import type { Fetch } from '../../../web/http/types';
import type { Resource } from '../../plan/types';
import { LostPacketsError } from '../packet-losses';
import { ReplacedError } from './part';
import type { Attempt, Job, Piece } from './piece';

const SMALLEST_RANGE = 4 * KIB;
const FIRST_REDUCED_RANGE = 16 * MIB;
/** A CDN node may lack a segment for a moment, so a 404 is retried, but only briefly. */
const NOT_FOUND_RETRIES = 2;
/** Retries for a fault that comes back the same. Damaged media gets its second only in case a renewal helps. */
const SAME_FAULT_RETRIES = { lasting: 2, passing: 3 };

/** What to do about a failed attempt. Giving up is a throw. */
export type Remedy = { action: 'retry' | 'slow-down' | 'poll'; afterMs: number } | { action: 'skip' };

const AT_ONCE: Remedy = { action: 'retry', afterMs: 0 };
const POLL: Remedy = { action: 'poll', afterMs: 500 };

export interface RecoveryOptions {
  fetch: Fetch;
  policy: RetryPolicy;
  signal: AbortSignal;
  /** Opens the page again and gives every job its new URL. */
  renew?: () => Promise<void>;
  /** Gives every job its URL at another mirror, if that may help, and starts a new generation. */
  failOver?(resource: Resource, error: ReeltakeError): Promise<boolean>;
  /** For a live stream: whether a resource that is not found may just be late. */
  mayStillCome?(resource: Resource): boolean;
}

/**
 * Only what the server refuses or sends damaged is given up: a lost network would make a hole of all the rest.
 * A live segment is given up after any failure of the transfer, and is asked for again while its playlist lists it.
 */
export function skipIfExpendable({ job }: Piece, error: unknown, isLive: boolean): (last: unknown) => Remedy {
  const status = error instanceof ReeltakeError ? error.status : undefined;
  const isOfServer = error instanceof NotMediaError || (status && status !== 429);
  return (last) => {
    if (!(last instanceof ReeltakeError) || isBug(last)) throw last;
    const isExpendable = isLive
      ? !['drm', 'disk', 'limit', 'replay-miss'].includes(last.code)
      : isOfServer && job.resource.isExpendable && !(last instanceof ReplacedError);
    if (!isExpendable) throw last;
    return { action: 'skip' };
  };
}

/** The one retry policy for files and streams, on both lanes. */
export class Recovery {
  /** The most that the server will take in one range. */
  largestRange = Infinity;
  generation = 0;
  private readonly options: RecoveryOptions;
  private renewal?: Promise<void>;
  private hasProgressSinceRenewal = true;
  private progressMark = 0;
  private readonly markAtLastFailure = new WeakMap<Piece, number>();

  private readonly lastFaults = new WeakMap<Job, string>();

  constructor(options: RecoveryOptions) {
    this.options = options;
  }

  noteProgress(attempt: Attempt): void {
    this.progressMark++;
    if (attempt.generation === this.generation) this.hasProgressSinceRenewal = true;
  }

  async remedy(piece: Piece, attempt: Attempt, error: unknown, othersRunning: number): Promise<Remedy> {
    if (!(error instanceof ReeltakeError)) throw error;
    const { failOver } = this.options;
    const mayFailOver =
      failOver && !attempt.newBytes && (error.transient || error.status || error.code === 'replay-miss');
    if (mayFailOver && (attempt.generation < this.generation || (await failOver(piece.job.resource, error))))
      return AT_ONCE;
    const status = error.status ?? 0;
    if (status === 429 || status === 503) return this.slowDown(piece, error, othersRunning);
    if (status >= 400 && !error.transient) return this.afterRefusal(piece, attempt, error);
    if (!error.transient) throw error;
    if (attempt.newBytes || error instanceof LostPacketsError) return AT_ONCE;
    const repeat = this.repeatOf(piece.job, error);
    const afterMs = this.countFailure(piece, error, repeat && SAME_FAULT_RETRIES[repeat]);
    if (error instanceof StallError) return AT_ONCE;
    // Expired access often shows as a login page under status 200.
    if (
      error instanceof NotMediaError &&
      piece.failures === 2 &&
      !piece.job.resource.optional &&
      (await this.renewed(attempt))
    )
      return AT_ONCE;
    // Some servers choke on a large range rather than refuse it.
    if (piece.failures === 2 && (await this.reducedRange(piece, attempt, MIB))) return AT_ONCE;
    return repeat === 'lasting' ? AT_ONCE : { action: 'retry', afterMs };
  }

  /** The kind of fault, if it is the same as the job's last. */
  private repeatOf(job: Job, error: ReeltakeError): keyof typeof SAME_FAULT_RETRIES | undefined {
    const fault = error instanceof BadResponseError ? error.fault : undefined;
    const isRepeat = fault && fault.signature === this.lastFaults.get(job);
    this.lastFaults.set(job, fault?.signature ?? '');
    if (!isRepeat) return undefined;
    return fault.mayPass ? 'passing' : 'lasting';
  }

  private countFailure(piece: Piece, error: ReeltakeError, mostRetries = Infinity): number {
    const { policy } = this.options;
    if (piece.failures >= Math.min(policy.retries, mostRetries)) {
      // It keeps its class, by which damaged media is told from a lost network.
      const message = `${error.message} (Gave up after ${counted(piece.failures + 1, 'attempt')}.)`;
      throw Object.assign(error, { message, transient: false });
    }
    return retryDelayMs(++piece.failures, error, policy);
  }

  /** A 429 or 503 while other pieces advance means too many connections, so it does not count as a retry. */
  private slowDown(piece: Piece, error: ReeltakeError, othersRunning: number): Remedy {
    const hasAdvanced = this.progressMark > (this.markAtLastFailure.get(piece) ?? 0);
    this.markAtLastFailure.set(piece, this.progressMark);
    if (!hasAdvanced && !(othersRunning && !piece.failures))
      return { action: 'slow-down', afterMs: this.countFailure(piece, error) };
    const afterMs = retryDelayMs(1, error, this.options.policy);
    return { action: 'slow-down', afterMs: othersRunning && !error.retryAfterMs ? afterMs / 8 : afterMs };
  }

  private async afterRefusal(piece: Piece, attempt: Attempt, error: ReeltakeError): Promise<Remedy> {
    const { resource } = piece.job;
    const status = error.status ?? 0;
    const isMissing = status === 404 || status === 410;
    if (!isMissing && (await this.reducedRange(piece, attempt, SMALLEST_RANGE))) return AT_ONCE;
    const { retries, retryDelayMs, hasFixedResponses } = this.options.policy;
    const mayBeLate = !hasFixedResponses && this.options.mayStillCome?.(resource);
    if (status === 404 && mayBeLate) return POLL;
    if (status === 404 && piece.failures < Math.min(retries, NOT_FOUND_RETRIES)) {
      return { action: 'retry', afterMs: (++piece.failures * retryDelayMs) / 8 };
    }
    if (resource.optional && (isMissing || status === 416 || resource.isText)) return { action: 'skip' };
    if (await this.renewed(attempt)) return AT_ONCE;
    // Amazon S3 answers 403 for a missing object when the caller may not list the bucket.
    if (resource.optional && !piece.job.part.held.bytes && status === 403 && this.generation)
      return mayBeLate ? POLL : { action: 'skip' };
    if (!isMissing && status !== 416) throw error;
    const advice = 'What has arrived is kept: run the same command again to go on';
    throw new ReeltakeError(
      'incomplete',
      `The server no longer has ${displayUrl(resource.request.url)} (${status}). ${advice}.`,
      { status },
    );
  }

  /** Some servers refuse large ranges. If a 1 KiB range works, later ranges are made smaller. */
  private async reducedRange(piece: Piece, { requestedBytes }: Attempt, floorBytes: number): Promise<boolean> {
    if (requestedBytes > this.largestRange) return true;
    if (requestedBytes <= floorBytes || (floorBytes > SMALLEST_RANGE && requestedBytes === Infinity)) return false;
    const { fetch, policy, signal } = this.options;
    const { request, byteRange } = piece.job.resource;
    const start = (byteRange?.start ?? 0) + piece.position;
    const tiny = { ...withRange(request, { start, end: start + KIB }), signal };
    if (!(await exchange(fetch, tiny, policy.stallMs, async ({ status }) => status === 206).catch(throwIfBug)))
      return false;
    const reduced = Math.min(FIRST_REDUCED_RANGE, 2 ** Math.ceil(Math.log2(requestedBytes) - 1));
    this.largestRange = Math.min(this.largestRange, Math.max(SMALLEST_RANGE, reduced));
    return true;
  }

  /** Whether there is a newer URL than the attempt used. Pieces that fail together share one renewal. */
  async renewed(attempt: Pick<Attempt, 'generation'>): Promise<boolean> {
    const { renew } = this.options;
    if (attempt.generation < this.generation) return true;
    if (!renew || (!this.renewal && !this.hasProgressSinceRenewal)) return false;
    this.renewal ??= renew()
      .then(() => {
        this.generation++;
        this.hasProgressSinceRenewal = false;
      })
      .finally(() => {
        this.renewal = undefined;
      });
    await this.renewal;
    return true;
  }
}
