import { childScope, type Scope } from '../../../base/abort';
import { ReeltakeError, throwIfBug } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import { exchange, patienceMs } from '../../../web/http/exchange';
import type { Placement } from '../../../web/http/ranges/range';
import type { Throttle } from '../../../web/http/throttle';
import type { LaneName, Reply, Span } from '../../../web/http/types';
import { missingRanges } from '../../plan/ranges';
import type { Resource } from '../../plan/types';
import type { Concurrency } from './concurrency';
import type { Journal } from './journal';
import { cutBytes, type Pacing, type PacingOptions, pacingFor } from './pacing';
import type { Part } from './part';
import { type Attempt, addPiece, dropPiece, isDropped, type Job, OVERLAP_BYTES, type Piece, splitPiece } from './piece';
import { PieceQueue } from './piece-queue';
import { Recovery, type RecoveryOptions, skipIfExpendable } from './recovery';
import { chooseTail, rateOf } from './steal';
import { requestFor, transfer } from './transfer';

const TICK_MS = 50;
const JOURNAL_MS = 250;
/** Chromium opens six connections to a host, and the paused player may hold one. */
const BROWSER_CONNECTIONS = 5;
/** One slow piece holds up all that follow it. The browser lane is exempt: it can start only a few downloads a second. */
const LARGEST_ORDERLY_PIECE = 8 * MIB;

export interface SchedulerOptions extends RecoveryOptions, PacingOptions {
  journal: Pick<Journal, 'touch' | 'discard' | 'flush'>;
  /** Overrides the size that pieces are cut to. */
  pieceBytes?: number;
  /** Keeps pieces small, so that the finished start of the file grows steadily for a listener. */
  fillsInOrder?: boolean;
  throttle?: Throttle;
  /** How many downloads share `connections` at the moment. */
  sharers?(): number;
  /** Runs when a resource is whole. A transient error from it has the resource fetched again. */
  inspect?(resource: Resource, part: Part): Promise<void>;
  /** Runs for each usable response, and may throw to stop the download. */
  onReply?(part: Part, reply: Reply, isSample: boolean): void;
  /** Negative where bytes were thrown away. */
  onBytes?(bytes: number): void;
  onRetry?(error: ReeltakeError, afterMs: number): void;
  /** An optional resource does not exist. */
  onSkip?(resource: Resource, error: ReeltakeError): void;
}

/** Brings resources to disk, a piece to each connection. Files and streams differ only in what they add to it. */
export class Scheduler {
  lane?: LaneName;
  readonly recovery: Recovery;
  private readonly options: SchedulerOptions;
  private readonly scope: Scope;
  private readonly pacing: Pacing;
  private readonly concurrency: Concurrency;
  private readonly queue = new PieceQueue();
  private readonly running = new Set<Piece>();
  private readonly tasks = new Set<Promise<void>>();
  private readonly jobs = new Map<Job, (reason: unknown) => void>();
  private readonly ticker: NodeJS.Timeout;
  private pauses = 0;
  private bestRate = 0;
  private journaledAt = 0;

  constructor(options: SchedulerOptions) {
    this.options = options;
    this.scope = childScope(options.signal);
    this.pacing = pacingFor(options);
    this.concurrency = this.pacing.concurrency;
    this.recovery = new Recovery({ ...options, signal: this.scope.signal });
    this.ticker = setInterval(() => this.guarded(async () => this.tick()), TICK_MS);
    this.scope.signal.addEventListener('abort', () => {
      for (const reject of this.jobs.values()) reject(this.scope.signal.reason);
    });
  }

  /** How many the server is thought to bear. */
  get connections(): number {
    return this.concurrency.connections;
  }

  /** Resolves to false for an optional resource that does not exist. One job's failure is every job's. */
  fetch(resource: Resource, part: Part): Promise<boolean> {
    return this.addJob(resource, part, (job) => this.queueMissing(job));
  }

  /** Reads held ranges from the server again. Rejects with ReplacedError if any differs. */
  compare(resource: Resource, part: Part, spans: Span[]): Promise<boolean> {
    return this.addJob({ ...resource, ranged: true }, part, (job) => {
      for (const { start, end } of spans)
        this.queue.add(Object.assign(addPiece(job, start, end), { overlapBytes: 0, isSample: true }));
    });
  }

  /** Gives unfinished jobs the URLs that a renewed plan has for them. */
  updateRequests(resources: Map<string, Resource>): void {
    for (const job of this.jobs.keys()) {
      const renewed = resources.get(job.resource.id);
      if (renewed) Object.assign(job.resource, { request: renewed.request, key: renewed.key });
    }
  }

  /** Stops all work, and leaves the journal up to date. */
  async close(): Promise<void> {
    clearInterval(this.ticker);
    const unfinished = [...this.jobs.keys()];
    this.scope.abort();
    this.scope.release();
    await Promise.all(this.tasks);
    for (const { part } of unfinished) part.close();
    try {
      this.options.journal.flush();
    } catch (error) {
      // On a full disk the journal stays a moment behind, which is safe.
      throwIfBug(error);
    }
  }

  private addJob(resource: Resource, part: Part, queuePieces: (job: Job) => void): Promise<boolean> {
    const done = new Promise<boolean>((resolve, reject) => {
      this.scope.signal.throwIfAborted();
      const settle = (exists: boolean): void => {
        part.close();
        this.jobs.delete(job);
        resolve(exists);
      };
      const job: Job = { resource, part, ranged: resource.ranged, pieces: new Set(), rejections: 0, settle };
      this.jobs.set(job, reject);
      queuePieces(job);
      if (!job.pieces.size) this.queue.add(addPiece(job, 0, 0));
      this.fill();
    });
    // Callers await jobs one by one and stop at the first rejection, so later ones must not go unhandled.
    done.catch(() => {});
    return done;
  }

  private queueMissing(job: Job): void {
    const { part, resource } = job;
    const size = resource.byteRange ? resource.byteRange.end - resource.byteRange.start : resource.size;
    // A range is shorter than stated where it runs past the end of its file.
    if (size !== undefined) part.learnSize(resource.byteRange ? Math.min(size, part.size ?? size) : size);
    const gaps = missingRanges(part.held, part.size, OVERLAP_BYTES);
    for (const { start, end } of gaps) this.queue.add(addPiece(job, start, end));
  }

  private guarded(work: () => Promise<void>): void {
    const task = work()
      .catch(this.scope.abort)
      .finally(() => this.tasks.delete(task));
    this.tasks.add(task);
  }

  private tick(): void {
    const now = this.options.policy.clock.now();
    if (!this.options.throttle) this.concurrency.review(now);
    if (now - this.journaledAt >= JOURNAL_MS) {
      this.journaledAt = now;
      this.options.journal.flush();
    }
    this.fill();
  }

  private fill(): void {
    const share = Math.max(1, Math.floor(this.options.connections / (this.options.sharers?.() ?? 1)));
    const limit = Math.min(
      this.concurrency.connections,
      share,
      this.lane === 'browser' ? BROWSER_CONNECTIONS : Infinity,
    );
    while (this.running.size < limit && !this.pauses && !this.scope.signal.aborted) {
      const piece = this.queue.take() ?? this.stealTail();
      if (!piece) return;
      if (piece.job.ranged) this.cut(piece);
      this.running.add(piece);
      this.guarded(() => this.run(piece));
    }
  }

  private cut(piece: Piece): void {
    const usual = cutBytes(piece.job.part.size, this.options.connections, this.jobs.size <= 1);
    if (usual === undefined || this.pacing.keepsFileWhole) return;
    const largest = this.options.fillsInOrder && this.lane !== 'browser' ? LARGEST_ORDERLY_PIECE : Infinity;
    const bytes = this.options.pieceBytes ?? Math.min(largest, usual);
    if (piece.end - piece.position > bytes) this.queue.putBack(splitPiece(piece, piece.position + bytes));
  }

  private stealTail(): Piece | undefined {
    if (this.options.throttle) return undefined;
    const now = this.options.policy.clock.now();
    const candidates = [...this.running].filter((piece) => !isDropped(piece));
    const tail = chooseTail(candidates, this.bestRate, now, this.pacing.sharing());
    if (!tail) return undefined;
    const rest = splitPiece(tail.piece, tail.at);
    if (tail.at === tail.piece.position) {
      dropPiece(tail.piece);
      // If the whole line has slowed, the old best rate would get every connection replaced in turn.
      this.bestRate /= 2;
    }
    return rest;
  }

  private async run(piece: Piece): Promise<void> {
    const { clock } = this.options.policy;
    const { generation } = this.recovery;
    const scope = childScope(this.scope.signal);
    const attempt: Attempt = {
      scope,
      generation,
      startedAt: clock.now(),
      requestedBytes: 0,
      receivedBytes: 0,
      newBytes: 0,
    };
    piece.attempt = attempt;
    let failure: { error: unknown } | undefined;
    try {
      if (piece.position < piece.end) await this.request(piece, attempt);
      this.bestRate = Math.max(this.bestRate, rateOf(piece, clock.now()));
    } catch (error) {
      failure = { error };
    }
    scope.release();
    piece.attempt = undefined;
    if (attempt.newBytes) piece.failures = 0;
    try {
      if (this.scope.signal.aborted || isDropped(piece)) return;
      const isFatal = failure && !(failure.error instanceof ReeltakeError && failure.error.transient);
      if (failure && (isFatal || piece.position < piece.end)) await this.recover(piece, attempt, failure.error);
      else if (piece.position < piece.end) this.continueLater(piece);
      else await this.finish(piece, attempt);
    } finally {
      this.running.delete(piece);
    }
    this.fill();
  }

  /** A server that caps its responses gives none that lasts long enough to share. */
  private continueLater(piece: Piece): void {
    this.pacing.keepsFileWhole = false;
    this.queue.putBack(piece);
  }

  private request(piece: Piece, attempt: Attempt): Promise<void> {
    const { fetch, policy } = this.options;
    const wanted = requestFor(piece, this.recovery.largestRange);
    attempt.requestedBytes = wanted.span ? wanted.span.end - wanted.span.start : Infinity;
    const request = { ...wanted.request, signal: attempt.scope.signal, expectsMedia: !piece.job.resource.isText };
    return exchange(fetch, request, patienceMs(policy.stallMs, piece.failures), (reply) =>
      transfer(piece, attempt, wanted, reply, {
        placed: (...details) => this.placed(...details, Boolean(wanted.span)),
        received: (_piece, bytes, newBytes) => this.received(piece, attempt, bytes, newBytes),
      }),
    );
  }

  private placed(piece: Piece, reply: Reply, placement: Placement, hasRange: boolean): void {
    const { job } = piece;
    this.lane = reply.lane ?? this.lane;
    this.options.journal.touch(job.part);
    this.options.onReply?.(job.part, reply, Boolean(piece.isSample));
    job.ranged = hasRange ? placement.ranged : reply.headers['accept-ranges'] === 'bytes' && !reply.decoded;
    if (job.ranged) this.cut(piece);
    else if (hasRange) {
      // This response is the whole resource, so it does the work of all the job's pieces.
      for (const other of job.pieces) {
        piece.end = Math.max(piece.end, other.end);
        if (other !== piece) dropPiece(other);
      }
    }
    this.fill();
  }

  private received(piece: Piece, attempt: Attempt, bytes: number, newBytes: number): Promise<void> | undefined {
    const { journal, policy, throttle, onBytes } = this.options;
    this.concurrency.noteBytes(bytes, policy.clock.now());
    if (newBytes || piece.isSample) this.recovery.noteProgress(attempt);
    if (newBytes) {
      journal.touch(piece.job.part);
      onBytes?.(newBytes);
    }
    return throttle?.pass(bytes, attempt.scope.signal);
  }

  private async finish(piece: Piece, attempt: Attempt): Promise<void> {
    const { job } = piece;
    job.pieces.delete(piece);
    if (job.pieces.size) return;
    if (!job.part.isComplete) return this.queueMissing(job);
    job.part.open();
    this.options.journal.touch(job.part);
    try {
      if (!piece.isSample) await this.options.inspect?.(job.resource, job.part);
      job.settle(true);
    } catch (error) {
      const again = addPiece(job, 0, 0);
      again.failures = job.rejections++;
      if (error instanceof ReeltakeError && error.transient && !error.status) {
        this.options.onBytes?.(-job.part.held.bytes);
        this.options.journal.discard(job.part);
      }
      await this.recover(again, { ...attempt, newBytes: 0, requestedBytes: 0 }, error);
    }
  }

  private async recover(piece: Piece, attempt: Attempt, error: unknown): Promise<void> {
    const { policy, onRetry } = this.options;
    const others = [...this.running].filter((other) => other.attempt).length;
    const remedy = await this.recovery
      .remedy(piece, attempt, error, others)
      .catch(skipIfExpendable(piece, error, this.options.mayStillCome !== undefined));
    if (remedy.action === 'skip') {
      for (const other of piece.job.pieces) dropPiece(other);
      this.options.onSkip?.(piece.job.resource, error as ReeltakeError);
      return piece.job.settle(false);
    }
    if (!remedy.afterMs) return this.queue.putBack(piece);
    onRetry?.(error as ReeltakeError, remedy.afterMs);
    // A piece that waits to retry keeps its connection slot, so a failing server gets no more requests meanwhile.
    // A live segment that is not published yet frees its slot.
    if (remedy.action === 'poll') this.running.delete(piece);
    const holdsAll = remedy.action === 'slow-down';
    if (holdsAll) {
      this.concurrency.noteRefusal(others, policy.clock.now());
      this.pauses++;
    }
    await policy.clock.sleep(remedy.afterMs, this.scope.signal);
    if (holdsAll) this.pauses--;
    this.queue.putBack(piece);
  }
}
