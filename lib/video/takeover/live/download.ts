import { existsSync } from 'node:fs';
import { within } from '../../../base/clock';
import { ReeltakeError } from '../../../base/errors';
import type { FeedSegment } from '../../../media/remux/feed';
import { NotMediaError } from '../../../web/http/failures';
import type { LaneName } from '../../../web/http/types';
import type { Resource, Segment, StreamPlan } from '../../plan/types';
import { lossWarning } from '../packet-losses';
import type { Part } from '../pieces/part';
import type { StreamTakeover } from '../segment-fetcher';
import { SegmentFetcher } from '../segment-fetcher';
import { SegmentStore } from '../segment-store';
import { checkFileSize } from '../space';
import type { Listing } from './edge';
import { LiveEdge } from './edge';
import type { LiveLog } from './log';
import type { LoggedSegment } from './logged-segments';
import { hasArrived, lineOf, segmentsIn } from './logged-segments';

/** At Ctrl-C, segments that are on their way get this long. */
const GRACE_MS = 1000;
/** A refused segment itself brings a renewal about, so that must not go on for ever. */
const ROUNDS_FOR_RENEWALS = 2;
/** The log says what is on disk, so nothing is resumed by a journal. */
const NO_JOURNAL = { touch() {}, flush() {}, discard: (part: Part): void => part.discard() };

type Place = Pick<LoggedSegment, 'track' | 'shift' | 'restarts'>;

/** A segment that is listed and has not arrived. */
interface Wanted extends Listing {
  segment: Segment;
  place: Place;
  /** How often it has been asked for, and how many outages and renewals there had been by the last time. */
  rounds: number;
  outages?: number;
  renewals?: number;
  /** Set while it is given up. */
  error?: ReeltakeError;
}

/** A refusal or a 404 is the server's last word, until the address changes. */
const mayPass = ({ status = 500 }: ReeltakeError): boolean => status >= 500 || status === 408 || status === 429;

/** Brings a live stream's segments into its log. One that fails is a gap, and never the end of the recording. */
export class LiveDownload {
  readonly edge: LiveEdge;
  /** By track, the last segment that an interrupted run had listed. */
  readonly earlier: (LoggedSegment | undefined)[];
  /** How many segments each track has had. */
  readonly listed: number[];
  /** It is aborted when no more can be fetched, as on a full disk. */
  readonly failure = new AbortController();
  /** Why the main track's latest lost segment did not come, and how many the server refused or sent damaged. */
  readonly losses: { error?: ReeltakeError; refused: number } = { refused: 0 };
  arrivedAt: number;
  private readonly log: LiveLog;
  private readonly context: StreamTakeover & { rounds: number; onFirst?(): Promise<void> };
  private readonly store: SegmentStore;
  private readonly fetcher: SegmentFetcher;
  private readonly wanted = new Map<string, Wanted>();
  private readonly jobs = new Map<string, Promise<ReeltakeError | undefined>>();
  private readonly errors = new Map<string, ReeltakeError>();
  private readonly tasks = new Set<Promise<void>>();
  private readonly glitches = { count: 0, fromSeconds: Infinity };
  private outages = 0;
  private bytes = 0;

  constructor(plan: StreamPlan, log: LiveLog, context: LiveDownload['context']) {
    const { work, reader, progress } = context;
    this.log = log;
    this.context = context;
    this.edge = new LiveEdge(plan.reloadMs ?? 0, reader.policy.clock);
    this.arrivedAt = reader.policy.clock.now();
    work.clear();
    work.holds = 'scratch';
    this.store = new SegmentStore(work.pieces, context.loadKey);
    const logged = segmentsIn(log);
    this.earlier = logged.map((segments) => segments.at(-1));
    this.listed = this.earlier.map((last) => (last?.index ?? -1) + 1);
    for (const segment of logged.flat()) this.takeUp(segment);
    this.fetcher = new SegmentFetcher(plan, this.store, context, {
      journal: NO_JOURNAL,
      mayStillCome: ({ id }) => this.wanted.has(id) && this.edge.mayStillCome(this.wanted.get(id) as Wanted),
      onBytes: (bytes) => this.count(bytes),
      onSkip: ({ id }, error) => this.errors.set(id, error),
      onWhole: (resource) => this.keep(resource),
    });
    progress.begin(undefined, 0);
  }

  get lane(): LaneName | undefined {
    return this.fetcher.scheduler.lane;
  }

  get warnings(): string[] {
    const { count, fromSeconds } = this.glitches;
    return count ? [lossWarning(count, fromSeconds)] : [];
  }

  /** Whether a segment that was given up may come if it is asked for again. */
  get hasHope(): boolean {
    return [...this.wanted.values()].some((one) => this.isWorthAsking(one));
  }

  /** How many segments of picture or sound were given up after the last that arrived. */
  get lostAtEnd(): number {
    return [...this.wanted.values()].filter((one) => one.error && !one.segment.isText && this.edge.isAhead(one)).length;
  }

  noteOutage(): void {
    this.outages++;
  }

  renewing<T>(read: () => Promise<T>): Promise<T> {
    return this.fetcher.renewing(read);
  }

  /** Starts on new segments, given track by track. */
  add(additions: Segment[][], placeOf: (track: number) => Place): void {
    const all = additions.flatMap((segments, track) =>
      segments.map((segment): Wanted => {
        const index = this.listed[track] ?? 0;
        this.listed[track] = index + 1;
        return { segment: { ...segment, index }, track, index, place: placeOf(track), at: 0, rounds: 0 };
      }),
    );
    for (const one of all.sort((a, b) => a.segment.startSeconds - b.segment.startSeconds)) this.ask(one);
  }

  /** Takes all that the manifest lists now. What was given up is asked for again, or dropped if it is listed no more. */
  relist(listed: () => Segment[]): void {
    const lost = [...this.wanted.values()].filter(({ error }) => error);
    const byId = new Map(lost.length ? listed().map((segment) => [segment.id, segment]) : []);
    for (const one of lost.filter((one) => !byId.has(one.segment.id))) this.drop(one);
    for (const one of lost.filter((one) => byId.has(one.segment.id) && this.isWorthAsking(one))) {
      const { request, byteRange, key, init, isText, optional } = byId.get(one.segment.id) ?? one.segment;
      one.segment = { ...one.segment, request, byteRange, key, init, isText, optional };
      this.ask(one);
    }
  }

  /** Resolves once each segment has arrived or is given up. */
  async settled(): Promise<void> {
    while (this.tasks.size) await Promise.all(this.tasks);
  }

  async close(): Promise<void> {
    await within(GRACE_MS, this.settled());
    await this.fetcher.scheduler.close();
    await this.settled();
    for (const one of this.wanted.values()) this.report(one);
  }

  private takeUp(segment: LoggedSegment): void {
    const { track, index, shift, restarts } = segment;
    const listing = { track, index, at: 0 };
    const error = new ReeltakeError('network', 'An earlier run was interrupted.');
    if (hasArrived(this.log, segment)) this.edge.noteArrived(listing);
    else
      this.wanted.set(segment.id, {
        ...{ ...listing, place: { track, shift, restarts }, rounds: 0, error },
        segment: segment as FeedSegment as Segment,
      });
  }

  private isWorthAsking(one: Wanted): boolean {
    if (!one.error) return false;
    // Where the playlist works and several segments in a row fail, their host is out.
    const isOutage = !one.segment.isText && this.edge.isAhead(one) && this.listedAhead(one.track) > 1;
    const isRenewed = one.renewals !== this.fetcher.scheduler.recovery.generation && one.rounds <= ROUNDS_FOR_RENEWALS;
    return (
      one.outages !== this.outages ||
      isRenewed ||
      (mayPass(one.error) && (isOutage || one.rounds <= this.context.rounds))
    );
  }

  private listedAhead(track: number): number {
    return (this.listed[track] ?? 0) - 1 - (this.edge.newest[track] ?? -1);
  }

  private ask(one: Wanted): void {
    const { segment, place } = one;
    const { clock } = this.context.reader.policy;
    Object.assign(one, { error: undefined, at: clock.now(), rounds: one.rounds + 1 });
    Object.assign(one, { outages: this.outages, renewals: this.fetcher.scheduler.recovery.generation });
    this.wanted.set(segment.id, one);
    // The line comes first, so that a segment is safe from the moment that its file is there.
    this.log.append(lineOf(segment, place));
    const task = Promise.all([segment.init && this.fetch(segment.init, true), this.fetch(segment, false)])
      .then((errors) => this.settle(one, errors.find(Boolean)))
      .catch((error) => this.failure.abort(error))
      .finally(() => this.tasks.delete(task));
    this.tasks.add(task);
  }

  /** Resolves to the reason, if it is given up. */
  private async fetch(resource: Resource, isInit: boolean): Promise<ReeltakeError | undefined> {
    const { id } = resource;
    if (existsSync(this.log.pathOf(id))) return undefined;
    const job =
      this.jobs.get(id) ??
      this.fetcher.fetch(resource, isInit).then(() => {
        const error = this.errors.get(id);
        for (const all of [this.errors, this.jobs]) all.delete(id);
        this.fetcher.forget(resource);
        return error;
      });
    this.jobs.set(id, job);
    return job;
  }

  private async keep(resource: Resource): Promise<void> {
    const { glitches, store } = this;
    if (store.hasLoss(resource)) {
      glitches.count++;
      glitches.fromSeconds = Math.min(glitches.fromSeconds, (resource as Partial<Segment>).startSeconds ?? 0);
    }
    await store.moveTo(resource, this.log.pathOf(resource.id));
  }

  private async settle(one: Wanted, error: ReeltakeError | undefined): Promise<void> {
    const { edge, context, losses } = this;
    one.error = error;
    if (error) {
      if (!mayPass(error)) edge.noteMissing(one);
      if (one.track) return;
      losses.error = error;
      if (one.rounds === 1 && (!mayPass(error) || error instanceof NotMediaError)) losses.refused++;
      return;
    }
    const isFirst = !one.track && edge.newest[0] === undefined;
    this.wanted.delete(one.segment.id);
    edge.noteArrived(one);
    if (!one.track) this.arrivedAt = context.reader.policy.clock.now();
    if (isFirst) await context.onFirst?.();
  }

  private drop(one: Wanted): void {
    this.wanted.delete(one.segment.id);
    this.report(one);
  }

  /** A recording of this download notes the failure, so that its replay has the same gap. */
  private report({
    segment,
    rounds,
    error = new ReeltakeError('network', 'The recording was stopped.'),
  }: Wanted): void {
    if (rounds) this.context.reader.observer.failure(segment.request, error);
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    checkFileSize(this.bytes, this.context.maxFileBytes);
    this.context.progress.advance(bytes);
  }
}
