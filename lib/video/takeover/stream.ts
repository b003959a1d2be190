import { fileSource, withFile } from '../../base/bytes/byte-source';
import { ReeltakeError } from '../../base/errors';
import type { ArrivedSegment, SegmentFeed } from '../../media/remux/feed';
import type { Document, LaneName, MediaRequest } from '../../web/http/types';
import { plannedSeconds, resourcesOf } from '../plan/stream';
import type { Resource, Segment, StreamPlan, Track } from '../plan/types';
import { fingerprintOf, innerSample } from './identity/fingerprint';
import { matchesWhole, recheck } from './identity/recheck';
import { LiveEdge } from './live/edge';
import type { Journal } from './pieces/journal';
import { type Part, ReplacedError } from './pieces/part';
import type { Scheduler } from './pieces/scheduler';
import { SegmentStore } from './segment-store';
import { checkFileSize, checkSpace } from './space';
import { resume, startScheduler } from './start';
import type { TakeoverContext } from './types';

const RECHECKED_FIRST = 8;
const RECHECKED_SPREAD = 4;

/** A refusal leaves a piece unproved. An outage must fail the run, and keep the pieces for the next. */
function unlessPassing(error: unknown): false {
  if (error instanceof ReeltakeError && error.status && !error.transient) return false;
  throw error;
}

export interface StreamTakeover extends TakeoverContext {
  /** Opens the page again, for fresh URLs of the same segments. */
  renew?(): Promise<StreamPlan>;
  /** Lists the same segments at the next mirror, if there is one. */
  nextMirror?(): Promise<StreamPlan | undefined>;
  loadKey(request: MediaRequest): Promise<Document>;
  /** A segment is whole and has passed its checks. Its file stays until this resolves. */
  onResource(resource: Resource, path: string): Promise<void>;
  /** The manifest's own guess at the size, for the check of free space. */
  estimatedBytes?: number;
}

/** A stream on its way to disk. Segments are fetched in parallel, and handed on in order. */
export class StreamDownload implements SegmentFeed {
  /** They grow while a live stream is followed. */
  readonly tracks: Track[];
  /** Optional segments that turned out not to exist. */
  readonly skipped: Segment[] = [];
  readonly edge?: LiveEdge;
  private readonly context: StreamTakeover;
  private readonly store: SegmentStore;
  private readonly scheduler: Scheduler;
  private readonly jobs = new Map<string, Promise<boolean>>();
  private readonly resources = new Map<string, Resource>();
  private readonly initIds = new Set<string>();
  private readonly checked = new Set<string>();
  private readonly totals = { bytes: 0, finishedBytes: 0, finishedSeconds: 0, plannedSeconds: 0 };
  private readonly journal: Journal;
  /** The parts that hold bytes of an earlier run. */
  private readonly inherited: Set<Part>;
  private readonly failOvers = new Map<string, number>();
  private readonly mirrors: number;
  private moving?: Promise<boolean>;
  private isOpen: boolean;
  private isCutOff = false;
  private readonly waiters = new Set<() => void>();

  constructor(plan: StreamPlan, context: StreamTakeover) {
    const { work, progress, renew } = context;
    this.context = context;
    this.mirrors = plan.mirrors ?? 1;
    if (plan.reloadMs !== undefined) this.edge = new LiveEdge(plan.reloadMs, context.reader.policy.clock);
    if (this.isLive) work.holds = 'irreplaceable';
    this.isOpen = this.isLive;
    this.tracks = plan.tracks.map((track) => ({ ...track, segments: [] }));
    this.store = new SegmentStore(work.pieces, context.loadKey);
    // A live stream has moved on since any earlier run.
    const resumable = this.isLive ? [] : resourcesOf(plan.tracks.flatMap(({ segments }) => segments));
    const { journal, heldBytes } = resume(
      context,
      resumable.map((resource) => this.store.partOf(resource)),
    );
    this.store.sweep();
    this.journal = journal;
    this.inherited = new Set(journal.byAge);
    this.totals.bytes = heldBytes;
    this.scheduler = startScheduler(context, {
      journal,
      renew: renew && (async () => this.updateRequests(await renew())),
      failOver: this.mirrors > 1 ? (resource, error) => this.failOver(resource, error) : undefined,
      mayStillCome: (resource) => Boolean(this.edge?.mayStillCome(resource)),
      inspect: (resource) => this.inspect(resource),
      onBytes: (bytes) => this.count(bytes),
    });
    progress.begin(undefined, heldBytes);
  }

  private get isLive(): boolean {
    return this.edge !== undefined;
  }

  get isClosed(): boolean {
    return this.context.reader.signal.aborted;
  }

  get lane(): LaneName | undefined {
    return this.scheduler.lane;
  }

  /** What the server's own segments lack. */
  get warnings(): string[] {
    return this.store.warnings(this.tracks);
  }

  /** Starts on these segments, given track by track. */
  add(additions: Segment[][]): void {
    const { work, estimatedBytes = 0 } = this.context;
    // Segments and the finished file lie side by side until the end.
    if (!this.jobs.size && !this.isLive) checkSpace(work.folder, 2 * estimatedBytes - this.totals.bytes);
    for (const [index, track] of this.tracks.entries()) {
      for (const segment of additions[index] ?? []) {
        track.segments.push(segment);
        this.edge?.noteListed(index, segment);
        if (segment.init) this.initIds.add(segment.init.id);
      }
    }
    this.totals.plannedSeconds = plannedSeconds(this.tracks[0]?.segments ?? []);
    for (const resource of resourcesOf(additions.flat())) {
      if (this.jobs.has(resource.id)) continue;
      this.resources.set(resource.id, resource);
      const job = this.scheduler.fetch(resource, this.store.partOf(resource));
      this.jobs.set(resource.id, job);
      void this.edge?.watch(resource, job);
    }
    this.wake();
  }

  /** No more segments will be added. With `now`, those that have not arrived are not waited for either. */
  end(now = false): void {
    this.isOpen = false;
    this.isCutOff ||= now;
    this.wake();
  }

  /** Runs a read of the manifest, and once more after a renewal if access has expired. */
  async renewing<T>(read: () => Promise<T>): Promise<T> {
    const { recovery } = this.scheduler;
    const { generation } = recovery;
    return read().catch(async (error) => {
      if (error instanceof ReeltakeError && error.code === 'denied' && (await recovery.renewed({ generation })))
        return read();
      throw error;
    });
  }

  async *segmentsOf(track: Track): AsyncGenerator<ArrivedSegment> {
    let init: { id: string; bytes: Buffer } | undefined;
    for (let index = 0; index < track.segments.length || this.isOpen; ) {
      const segment = track.segments[index];
      if (!segment) {
        await this.change();
        continue;
      }
      const arrived = await this.arrival(segment);
      if (arrived === undefined) return void track.segments.splice(index);
      index++;
      if (!arrived) {
        if (!this.skipped.includes(segment)) this.skipped.push(segment);
        continue;
      }
      if (segment.init && segment.init.id !== init?.id) {
        const resource = this.resources.get(segment.init.id) ?? segment.init;
        init = {
          id: resource.id,
          bytes: await this.store.withPlain(resource, ({ source }) => source.read(0, source.size)),
        };
      }
      const stored = fileSource(this.store.partOf(segment).path);
      try {
        yield { segment, init: segment.init && init?.bytes, ...(await this.store.plain(segment, stored)) };
      } finally {
        stored.close();
      }
    }
  }

  /**
   * Segments do not overlap, so a stream that was replaced midway shows only on reading some again: those that
   * came first, and a few spread over the rest, since two versions may share an opening. Throws ReplacedError.
   */
  async confirmUnchanged(): Promise<void> {
    const { inherited, context } = this;
    if (this.isLive || (this.jobs.size < 2 && !inherited.size)) return;
    const held = [...this.journal.byAge].flatMap((part) => {
      const resource = this.resources.get(part.id);
      const isWorthReading = resource && (!resource.isText || inherited.has(part));
      return isWorthReading && part.isComplete && resource.request.url.startsWith('http') ? { resource, part } : [];
    });
    const step = Math.ceil(held.length / RECHECKED_SPREAD);
    // An earlier run may have been of another episode or another dub, so each of its pieces must prove itself.
    const queue = held
      .filter(({ part }, index) => inherited.has(part) || index < RECHECKED_FIRST || index % step === 0)
      .values();
    const readWhole = new Set(
      this.tracks.flatMap(({ segments }) =>
        innerSample(
          segments.map((segment) => this.store.partOf(segment)).filter((part) => inherited.has(part)),
          8,
        ),
      ),
    );
    const isSound = async (resource: Resource, part: Part): Promise<boolean> => {
      if (readWhole.has(part))
        return this.renewing(() => matchesWhole(resource, part, context.reader)).catch(unlessPassing);
      const { generation } = this.scheduler.recovery;
      const verdict = await recheck(resource, part, context.reader);
      if (verdict !== 'unknown' || !inherited.has(part)) return verdict !== 'changed';
      // The token may have expired since the last segment came.
      return (
        (await this.scheduler.recovery.renewed({ generation })) &&
        (await recheck(resource, part, context.reader)) === 'same'
      );
    };
    const work = async (): Promise<void> => {
      for (const { resource, part } of queue) if (!(await isSound(resource, part))) throw new ReplacedError();
    };
    await Promise.all(Array.from({ length: this.scheduler.connections }, work));
  }

  fingerprint(): Promise<string> {
    return fingerprintOf(this, (segment, bytes) =>
      withFile(this.store.partOf(segment).path, (file) => file.read(0, bytes)),
    );
  }

  async close(): Promise<void> {
    this.end(true);
    await this.scheduler.close();
    this.context.work.heldBytes = this.totals.bytes;
  }

  /** Whether the segment exists, or undefined if the stream was cut off before it came. */
  private async arrival({ id, init }: Segment): Promise<boolean | undefined> {
    const whole = Promise.all([this.jobs.get(id), init ? this.jobs.get(init.id) : true]).then((found) =>
      found.every(Boolean),
    );
    if (!this.isLive) return whole;
    for (;;) {
      const cutOff = this.isCutOff;
      const outcome = await Promise.race([whole, cutOff ? new Promise<void>(setImmediate) : this.change()]);
      if (typeof outcome === 'boolean' || cutOff) return outcome ?? undefined;
    }
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.waiters.add(resolve));
  }

  private wake(): void {
    for (const resolve of this.waiters) resolve();
    this.waiters.clear();
  }

  /** Moves the whole stream to its next mirror. Each segment may send it round them twice; then it is retried as usual. */
  private async failOver(resource: Resource, { status }: ReeltakeError): Promise<boolean> {
    const count = this.failOvers.get(resource.id) ?? 0;
    const mayNotExist = resource.optional && status === 404 && (this.edge?.mayStillCome(resource) ?? true);
    if (mayNotExist || status === 429 || count >= 2 * this.mirrors) return false;
    this.failOvers.set(resource.id, count + 1);
    this.moving ??= this.move().finally(() => {
      this.moving = undefined;
    });
    return this.moving;
  }

  private async move(): Promise<boolean> {
    const plan = await this.context.nextMirror?.();
    if (!plan) return false;
    this.updateRequests(plan);
    this.scheduler.recovery.generation++;
    return true;
  }

  private updateRequests(plan: StreamPlan): void {
    for (const { id, request, key } of resourcesOf(plan.tracks.flatMap(({ segments }) => segments))) {
      const resource = this.resources.get(id);
      if (!resource) continue;
      resource.request = request;
      // A finished segment was checked with the key it has, which is already in memory.
      if (!this.checked.has(id)) resource.key = key;
    }
  }

  private count(bytes: number): void {
    this.totals.bytes += bytes;
    checkFileSize(this.totals.bytes, this.context.maxFileBytes);
    this.context.progress.advance(bytes);
  }

  private async inspect(resource: Resource): Promise<void> {
    const { onResource, progress } = this.context;
    const { path, size = 0 } = this.store.partOf(resource);
    await this.store.inspect(resource, this.initIds.has(resource.id));
    this.checked.add(resource.id);
    await onResource(resource, path);
    const { totals } = this;
    const media = this.tracks.filter(({ role }) => role !== 'subtitles').length;
    totals.finishedBytes += size;
    if (!resource.isText) totals.finishedSeconds += ((resource as Partial<Segment>).durationSeconds ?? 0) / media;
    if (this.isLive || !totals.finishedSeconds) return;
    progress.setTotal(Math.round((totals.finishedBytes * totals.plannedSeconds) / totals.finishedSeconds), true);
  }
}
