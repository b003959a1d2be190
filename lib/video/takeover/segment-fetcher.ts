import { ReeltakeError } from '../../base/errors';
import type { Document, MediaRequest } from '../../web/http/types';
import { resourcesOf } from '../plan/stream';
import type { Resource, StreamPlan } from '../plan/types';
import type { Scheduler, SchedulerOptions } from './pieces/scheduler';
import type { SegmentStore } from './segment-store';
import { startScheduler } from './start';
import type { TakeoverContext } from './types';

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

type Hooks = Pick<SchedulerOptions, 'journal' | 'mayStillCome' | 'onBytes' | 'onSkip'> & {
  /** A resource is whole, and has passed its checks. */
  onWhole(resource: Resource): void | Promise<void>;
};

/** The address has expired. Where segments come and go, a server may say so by 404 or 410. */
export const isExpiry = (error: unknown, isLive: boolean): boolean =>
  error instanceof ReeltakeError && (error.code === 'denied' || (isLive && [404, 410].includes(error.status ?? 0)));

/** Brings a stream's segments into a store, through renewals and from one mirror or another. */
export class SegmentFetcher {
  readonly scheduler: Scheduler;
  readonly resources = new Map<string, Resource>();
  private readonly store: SegmentStore;
  private readonly context: StreamTakeover;
  private readonly hooks: Hooks;
  private readonly initIds = new Set<string>();
  private readonly checked = new Set<string>();
  private readonly failOvers = new Map<string, number>();
  private readonly mirrors: number;
  private readonly isLive: boolean;
  private moving?: Promise<boolean>;

  constructor(plan: StreamPlan, store: SegmentStore, context: StreamTakeover, hooks: Hooks) {
    const { renew } = context;
    this.store = store;
    this.context = context;
    this.hooks = hooks;
    this.mirrors = plan.mirrors ?? 1;
    this.isLive = plan.reloadMs !== undefined;
    this.scheduler = startScheduler(context, {
      ...hooks,
      renew: renew && (async () => this.updateRequests(await renew())),
      failOver: this.mirrors > 1 ? (resource, error) => this.failOver(resource, error) : undefined,
      inspect: (resource) => this.inspect(resource),
    });
  }

  /** Resolves to false for one that is given up. */
  fetch(resource: Resource, isInit: boolean): Promise<boolean> {
    if (isInit) this.initIds.add(resource.id);
    this.resources.set(resource.id, resource);
    return this.scheduler.fetch(resource, this.store.partOf(resource));
  }

  /** A live stream has no end, so nothing of a segment that is done may stay in memory. */
  forget(resource: Resource): void {
    for (const all of [this.resources, this.initIds, this.checked, this.failOvers]) all.delete(resource.id);
    this.store.forget(resource);
  }

  /** Runs a read of the manifest, and once more after a renewal if access has expired. */
  async renewing<T>(read: () => Promise<T>): Promise<T> {
    const { recovery } = this.scheduler;
    const { generation } = recovery;
    return read().catch(async (error) => {
      if (isExpiry(error, this.isLive) && (await recovery.renewed({ generation }))) return read();
      throw error;
    });
  }

  /** Moves the whole stream to its next mirror. Each segment may send it round them twice; then it is retried as usual. */
  private async failOver(resource: Resource, { status }: ReeltakeError): Promise<boolean> {
    const count = this.failOvers.get(resource.id) ?? 0;
    const mayNotExist = resource.optional && status === 404 && (this.hooks.mayStillCome?.(resource) ?? true);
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

  private async inspect(resource: Resource): Promise<void> {
    await this.store.inspect(resource, this.initIds.has(resource.id));
    this.checked.add(resource.id);
    await this.context.onResource(resource, this.store.partOf(resource).path);
    await this.hooks.onWhole(resource);
  }
}
