import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileSource, withFile } from '../../base/bytes/byte-source';
import { ReeltakeError } from '../../base/errors';
import type { ArrivedSegment, SegmentFeed } from '../../media/remux/feed';
import type { LaneName } from '../../web/http/types';
import { plannedSeconds, resourcesOf } from '../plan/stream';
import type { Resource, Segment, StreamPlan, Track } from '../plan/types';
import { fingerprintOf, innerSample } from './identity/fingerprint';
import { matchesWhole, recheck } from './identity/recheck';
import type { Journal } from './pieces/journal';
import { type Part, ReplacedError } from './pieces/part';
import type { StreamTakeover } from './segment-fetcher';
import { SegmentFetcher } from './segment-fetcher';
import { SegmentStore } from './segment-store';
import { checkFileSize, checkSpace } from './space';
import { resume } from './start';

const RECHECKED_FIRST = 8;
const RECHECKED_SPREAD = 4;

/** A refusal leaves a piece unproved. An outage must fail the run, and keep the pieces for the next. */
function unlessPassing(error: unknown): false {
  if (error instanceof ReeltakeError && error.status && !error.transient) return false;
  throw error;
}

/** A stream on its way to disk. Segments are fetched in parallel, and handed on in order. */
export class StreamDownload implements SegmentFeed {
  readonly tracks: Track[];
  /** Optional segments that turned out not to exist. */
  readonly skipped: Segment[] = [];
  private readonly context: StreamTakeover;
  private readonly store: SegmentStore;
  private readonly fetcher: SegmentFetcher;
  private readonly jobs = new Map<string, Promise<boolean>>();
  private readonly totals = { bytes: 0, finishedBytes: 0, finishedSeconds: 0 };
  private readonly journal: Journal;
  /** The parts that hold bytes of an earlier run. */
  private readonly inherited: Set<Part>;

  constructor(plan: StreamPlan, context: StreamTakeover) {
    this.context = context;
    this.tracks = plan.tracks;
    this.store = new SegmentStore(context.work.pieces, context.loadKey);
    const resources = resourcesOf(plan.tracks.flatMap(({ segments }) => segments));
    const { journal, heldBytes } = resume(
      context,
      resources.map((resource) => this.store.partOf(resource)),
    );
    this.store.sweep();
    this.journal = journal;
    this.inherited = new Set(journal.byAge);
    this.totals.bytes = heldBytes;
    this.fetcher = new SegmentFetcher(plan, this.store, context, {
      journal,
      onBytes: (bytes) => this.count(bytes),
      onWhole: (resource) => this.estimateTotal(resource),
    });
    context.progress.begin(undefined, heldBytes);
  }

  get lane(): LaneName | undefined {
    return this.fetcher.scheduler.lane;
  }

  /** What the server's own segments lack. */
  get warnings(): string[] {
    return this.store.warnings(this.tracks);
  }

  start(): void {
    const { work, estimatedBytes = 0 } = this.context;
    // Segments and the finished file lie side by side until the end.
    checkSpace(work.folder, 2 * estimatedBytes - this.totals.bytes);
    const segments = this.tracks.flatMap((track) => track.segments);
    const initIds = new Set(segments.map(({ init }) => init?.id));
    for (const resource of resourcesOf(segments))
      this.jobs.set(resource.id, this.fetcher.fetch(resource, initIds.has(resource.id)));
  }

  async *segmentsOf(track: Track): AsyncGenerator<ArrivedSegment> {
    let init: { id: string; bytes: Buffer } | undefined;
    for (const segment of track.segments) {
      // Remuxing segments that are already there would keep the next requests waiting, and the line idle.
      await nextTurn();
      const found = await Promise.all([this.jobs.get(segment.id), !segment.init || this.jobs.get(segment.init.id)]);
      if (!found.every(Boolean)) {
        if (!this.skipped.includes(segment)) this.skipped.push(segment);
        continue;
      }
      if (segment.init && segment.init.id !== init?.id) {
        const resource = this.fetcher.resources.get(segment.init.id) ?? segment.init;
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
    const { inherited, context, fetcher } = this;
    const { recovery, connections } = fetcher.scheduler;
    if (this.jobs.size < 2 && !inherited.size) return;
    const held = [...this.journal.byAge].flatMap((part) => {
      const resource = fetcher.resources.get(part.id);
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
        return fetcher.renewing(() => matchesWhole(resource, part, context.reader)).catch(unlessPassing);
      const { generation } = recovery;
      const verdict = await recheck(resource, part, context.reader);
      if (verdict !== 'unknown' || !inherited.has(part)) return verdict !== 'changed';
      // The token may have expired since the last segment came.
      return (await recovery.renewed({ generation })) && (await recheck(resource, part, context.reader)) === 'same';
    };
    const work = async (): Promise<void> => {
      for (const { resource, part } of queue) if (!(await isSound(resource, part))) throw new ReplacedError();
    };
    await Promise.all(Array.from({ length: connections }, work));
  }

  fingerprint(): Promise<string> {
    return fingerprintOf(this, (segment, bytes) =>
      withFile(this.store.partOf(segment).path, (file) => file.read(0, bytes)),
    );
  }

  async close(): Promise<void> {
    await this.fetcher.scheduler.close();
    this.context.work.heldBytes = this.totals.bytes;
  }

  private count(bytes: number): void {
    this.totals.bytes += bytes;
    checkFileSize(this.totals.bytes, this.context.maxFileBytes);
    this.context.progress.advance(bytes);
  }

  private estimateTotal(resource: Resource): void {
    const { totals, tracks } = this;
    const media = tracks.filter(({ role }) => role !== 'subtitles').length;
    totals.finishedBytes += this.store.partOf(resource).size ?? 0;
    if (!resource.isText) totals.finishedSeconds += ((resource as Partial<Segment>).durationSeconds ?? 0) / media;
    if (!totals.finishedSeconds) return;
    const bytes = (totals.finishedBytes * plannedSeconds(tracks[0]?.segments ?? [])) / totals.finishedSeconds;
    this.context.progress.setTotal(Math.round(bytes), true);
  }
}
