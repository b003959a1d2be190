import { existsSync } from 'node:fs';
import { throwIfBug } from '../../../base/errors';
import { lazy } from '../../../base/lazy';
import { verifyFile } from '../../../media/verify';
import type { Reader } from '../../../web/http/reader';
import type { MediaRequest } from '../../../web/http/types';
import { loaderOf } from '../../manifest/load';
import { badManifest } from '../../manifest/references';
import { resourcesOf } from '../../plan/stream';
import type { AnyPlanner, Planner, StreamPlan, TrackChoice } from '../../plan/types';
import { fingerprintIn } from '../../save/edit-options';
import type { Draft, SaveJob } from '../../save/job';
import { subtitlePath } from '../../save/sidecars';
import { wantsSubtitles } from '../../save/subtitles';
import type { CandidateOf, CandidateSource, Rendition } from '../../survey/types';
import { streamOnServer } from '../../takeover/identity/fingerprint';
import { proveStream } from '../prove';
import { sampleStream } from '../sample';
import type { Recogniser, Source } from '../source';
import { planWithExtraSounds } from './extra-sounds';
import { fetchStream } from './fetch';
import { fetchLive } from './live';
import { firstPlanOf, type Protocol, planOf, trackChoiceOf } from './protocol';
import { hasStalled } from './stall';
import { SectionMissedError, StreamPart } from './stream-part';

/** More than fit in the memory that a head start has, unless they are tiny. */
const MOST_EARLY_SEGMENTS = 400;

/** A stream whose manifest has been read. */
export interface OpenStream {
  whole: StreamPlan;
  part: StreamPart;
  /** Its plans are narrowed to the part. */
  protocol: Protocol;
}

export async function openStream(job: SaveJob, own: Protocol): Promise<OpenStream> {
  const whole = await firstPlanOf(job, own);
  const part = new StreamPart(job, whole, own.hasWholeFiles);
  return { whole, part, protocol: { ...own, plan: async (...args) => part.fit(await own.plan(...args)) } };
}

/** Fetches the part that the options ask for, which is most often the whole. */
export async function fetchPart(job: SaveJob, { whole, part, protocol }: OpenStream): Promise<Draft> {
  part.warnOfAds(whole);
  if (whole.reloadMs !== undefined) return fetchLive(job, protocol, await part.fit(whole), part);
  for (;;) {
    try {
      return await fetchStream(job, protocol, await part.fit(whole), part);
    } catch (error) {
      if (!(error instanceof SectionMissedError)) throw error;
      job.session.log('takeover', 'the section reaches past the segments that were fetched, so more are');
    }
  }
}

/** Asks each mirror in turn, until one answers. */
function fingerprintMatcher(job: SaveJob, protocol: Protocol, plan: StreamPlan): (stamp: string) => Promise<boolean> {
  const { candidate, memory } = job;
  const { mirrors = 1 } = plan;
  const reader = mirrors > 1 ? job.reader.with({ retries: 0 }) : job.reader;
  const servers = Array.from({ length: mirrors }, (_, step) =>
    lazy(async () => {
      const mirror = ((memory.mirror ?? 0) + step) % mirrors;
      const own = step ? await planOf(job, protocol, candidate, loaderOf(candidate, reader), { mirror }) : plan;
      return streamOnServer(own, reader);
    }),
  );
  return async (stamp) => {
    for (const server of servers) {
      const isSame = await server()
        .then((stream) => stream.matches(stamp))
        .catch(throwIfBug);
      if (isSame !== undefined) return isSame;
    }
    return false;
  };
}

/** Subtitles come from the stream, so it is fetched again for any that are wanted and not on disk. */
function lacksSubtitles(job: SaveJob, { tracks }: StreamPlan, file: string): boolean {
  const isWanted = wantsSubtitles(job.choice);
  return tracks
    .filter(({ role, language = 'und' }) => role === 'subtitles' && (isWanted(language) || !job.choice.embedSubtitles))
    .some(({ language }) => !existsSync(subtitlePath(job, { file, facts: job.candidate }, language)));
}

export function streamRecogniser(job: SaveJob, open: () => Promise<OpenStream | undefined>): Recogniser {
  const opened = lazy(async () => {
    const stream = await open();
    if (!stream || stream.whole.reloadMs !== undefined) return undefined;
    const plan = await stream.part.fit(stream.whole);
    return { ...stream, plan, matches: fingerprintMatcher(job, stream.protocol, plan) };
  });
  return async (file) => {
    const fingerprint = await fingerprintIn(file, job);
    const stream = fingerprint && (await opened());
    if (!stream || !(await stream.matches(fingerprint)) || lacksSubtitles(job, stream.plan, file)) return undefined;
    const facts = await verifyFile(file, stream.plan.expects).catch(throwIfBug);
    if (!facts) return undefined;
    stream.part.warnOfAds(stream.whole);
    return { facts, part: stream.part.edit && stream.part.describe(facts.durationSeconds ?? 0) };
  };
}

async function firstSegments(rendition: Rendition, reader: Reader, plan: AnyPlanner): Promise<MediaRequest[]> {
  const candidate = { ...rendition, id: '', video: 1 };
  const context = { choice: { wantsSubtitles: () => false }, load: loaderOf(candidate, reader), date: Date.now };
  const planned = await plan(candidate, context).catch(throwIfBug);
  if (!planned || planned.reloadMs !== undefined) return [];
  const resources = resourcesOf(planned.tracks.flatMap(({ segments }) => segments)).slice(0, MOST_EARLY_SEGMENTS);
  return resources.some(({ byteRange }) => byteRange) ? [] : resources.map(({ request }) => request);
}

interface SegmentKind<Own extends CandidateSource> extends Omit<Protocol, 'plan'> {
  plan: Planner<Own>;
  /** A manifest lists its renditions, and gives the length to prove. */
  hasManifest: boolean;
  addresses(candidate: CandidateOf<Own>, choice: TrackChoice): string[];
}

/** Makes a source of any kind that a planner can list as segments. */
export function segmentSource<Own extends CandidateSource>(kind: SegmentKind<Own>): Source {
  const plan: AnyPlanner = async (candidate, context) => {
    const planned = await planWithExtraSounds(
      (one, own) => kind.plan(one as CandidateOf<Own>, own),
      candidate,
      context,
    );
    if (!planned.reloadMs && !planned.tracks[0]?.segments.length) throw badManifest('it lists no segments');
    return planned;
  };
  const protocol = { ...kind, plan };
  return {
    isAdaptive: kind.hasManifest,
    isServersFile: false,
    provesLength: kind.hasManifest,
    fetch: async (job) => fetchPart(job, await openStream(job, protocol)),
    sample: (job) => sampleStream(job, protocol),
    recogniser: (job) => streamRecogniser(job, () => openStream(job, protocol)),
    prove: (candidate, reader, mostSegments) => proveStream(candidate, reader, plan, mostSegments),
    hasStalled: (candidate, reader) => hasStalled(candidate, reader, plan),
    addresses: (candidate, choice) => kind.addresses(candidate as CandidateOf<Own>, trackChoiceOf(candidate, choice)),
    firstRequests: kind.hasManifest ? (rendition, reader) => firstSegments(rendition, reader, plan) : undefined,
  };
}
