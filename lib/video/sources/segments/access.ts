import { throwIfBug } from '../../../base/errors';
import type { Reader } from '../../../web/http/reader';
import type { Document, MediaRequest } from '../../../web/http/types';
import { loaderOf } from '../../manifest/load';
import { plannedSeconds, shapeOf } from '../../plan/stream';
import type { Load, StreamPlan } from '../../plan/types';
import type { SaveJob } from '../../save/job';
import { withoutMeasurements } from '../../survey/renditions';
import type { Candidate } from '../../survey/types';
import { ReplacedError } from '../../takeover/pieces/part';
import type { StreamTakeover } from '../../takeover/segment-fetcher';
import type { Protocol } from './protocol';
import { planOf } from './protocol';

/** Keeps a stream within reach while it is fetched: its manifest anew, at a renewed address, or at another mirror. */
export class StreamAccess {
  private readonly job: SaveJob;
  private readonly protocol: Protocol;
  private readonly plan: StreamPlan;
  private readonly reader: Reader;
  private candidate: Candidate;

  constructor(job: SaveJob, protocol: Protocol, plan: StreamPlan, reader: Reader) {
    this.job = job;
    this.protocol = protocol;
    this.plan = plan;
    this.reader = reader;
    this.candidate = job.candidate;
  }

  takeover(shape: string): StreamTakeover {
    const { job, reader, candidate, plan } = this;
    return {
      ...job.takeover,
      reader,
      content: `stream ${withoutMeasurements(candidate).height} ${candidate.bitrate} ${shape}`,
      estimatedBytes: ((candidate.bitrate ?? 0) / 16) * plannedSeconds(plan.tracks[0]?.segments ?? []),
      loadKey: (request) => this.loadKey(request),
      onResource: async ({ request, byteRange }, path) => job.session.plugin.media?.keep(request, path, byteRange),
      renew: () => this.renew(),
      nextMirror: () => this.nextMirror(),
    };
  }

  /** Reads a live manifest again, once: the caller waits out a failure. A stalled one may go on at the next mirror. */
  reload(isStalled: boolean): Promise<StreamPlan> {
    const { job, protocol, plan } = this;
    const { memory } = job;
    if (isStalled && protocol.hasManifestPerMirror) memory.mirror = ((memory.mirror ?? 0) + 1) % (plan.mirrors ?? 1);
    return planOf(job, protocol, this.candidate, this.loadOnce);
  }

  private readonly loadOnce: Load = (request, options) => {
    const fresh = this.plan.reloadMs ? { isFresh: !options?.isFixed, mayBeEmpty: true } : {};
    return loaderOf(this.candidate, this.reader)(request, { ...options, ...fresh, hasFallback: true });
  };

  /** A key URL may work only once, so the page's copy is used first. If that copy fails to decrypt, the key is fetched. */
  private async loadKey(request: MediaRequest): Promise<Document> {
    const { source } = this.candidate;
    const documents = 'documents' in source ? source.documents : undefined;
    const seen = documents?.get(request.url);
    documents?.delete(request.url);
    return seen ?? this.reader.document(request);
  }

  private async renew(): Promise<StreamPlan> {
    const { job } = this;
    this.candidate = await job.renew();
    job.memory.location = undefined;
    return this.checked(await planOf(job, this.protocol, this.candidate, loaderOf(this.candidate, this.reader)));
  }

  private async nextMirror(): Promise<StreamPlan | undefined> {
    const { job, plan } = this;
    const { mirror = 0 } = job.memory;
    const next = { ...job.memory, mirror: (mirror + 1) % (plan.mirrors ?? 1) };
    const other = await planOf(job, this.protocol, this.candidate, this.loadOnce, next).catch(throwIfBug);
    if (!other || next.mirror === mirror) return undefined;
    job.memory.mirror = next.mirror;
    job.session.log('takeover', `moving to mirror ${next.mirror + 1} of ${plan.mirrors}`);
    return this.checked(other);
  }

  private checked(other: StreamPlan): StreamPlan {
    const { plan, job } = this;
    if (!plan.reloadMs && !job.choice.sample && shapeOf(other) !== shapeOf(plan)) throw new ReplacedError();
    return other;
  }
}
