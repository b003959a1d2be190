import { MIB } from '../../base/limits';
import { planFile, spanWithin } from '../plan/ranges';
import type { Resource, StreamPlan } from '../plan/types';
import type { Draft, SaveJob } from '../save/job';
import { extensionOf } from '../save/names/naming';
import { takeFile } from '../takeover/file';
import { fetchStream } from './segments/fetch';
import { firstPlanOf, type Protocol } from './segments/protocol';
import type { Source } from './source';

const SAMPLE_BYTES = MIB;

async function sizeOf({ request, byteRange }: Resource, { reader }: SaveJob): Promise<number> {
  return byteRange
    ? byteRange.end - byteRange.start
    : ((await reader.slice(request, { start: 0, end: 1024 })).total ?? Infinity);
}

/** The first bytes of a resource, exactly as the server has them. */
async function saveHead(job: SaveJob, resource: Resource, extension: string): Promise<Draft> {
  const byteRange = spanWithin(resource, SAMPLE_BYTES);
  const head = { ...resource, byteRange, size: byteRange.end - byteRange.start };
  const { path, lane } = await takeFile(head, { ...job.takeover, maxFileBytes: undefined, content: 'sample' });
  await job.session.plugin.media?.keep(resource.request, path, byteRange);
  const { width, height, durationSeconds } = job.candidate;
  return { file: path, extension, lane, facts: { width, height, durationSeconds }, sample: true };
}

export async function sampleStream(job: SaveJob, protocol: Protocol): Promise<Draft> {
  const plan = await firstPlanOf(job, protocol);
  const tracks = plan.tracks.map((track) => ({ ...track, segments: track.segments.slice(0, 1) }));
  const firsts = tracks.flatMap(({ segments }) => segments);
  const sizes = await Promise.all(firsts.map((segment) => sizeOf(segment, job)));
  const [first] = firsts;
  if (first && sizes.reduce((sum, size) => sum + size) > 1.5 * SAMPLE_BYTES) {
    return saveHead(job, { ...first, size: sizes[0] }, 'bin');
  }
  const opening: StreamPlan = { ...plan, tracks, reloadMs: undefined };
  const draft = await fetchStream(job, protocol, opening);
  return { ...draft, facts: { ...draft.facts, durationSeconds: job.candidate.durationSeconds }, sample: true };
}

export async function sampleFile(job: SaveJob, fetchWhole: Source['fetch']): Promise<Draft> {
  const { candidate } = job;
  // A file that is no larger than a sample is taken whole, and then it is the video.
  const isSmall =
    (candidate.size ?? (await job.reader.slice(candidate.request, { start: 0, end: SAMPLE_BYTES + 1 })).bytes.length) <=
    SAMPLE_BYTES;
  return isSmall ? fetchWhole(job) : saveHead(job, planFile(candidate), extensionOf(candidate));
}
