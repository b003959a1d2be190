import type { Draft, SaveJob } from '../../save/job';
import { extensionOf } from '../../save/names/naming';
import { planParts } from '../parts/source';
import { proveFile } from '../prove';
import { sampleFile } from '../sample';
import type { Protocol } from '../segments/protocol';
import { fetchPart, type OpenStream, openStream, streamRecogniser } from '../segments/source';
import type { Source } from '../source';
import { fetchFile, fileRecogniser, wholeFileRequests } from './fetch';

/** The file as a stream of one segment, which a section narrows to the ranges that its index gives. */
const ONE_SEGMENT: Protocol = {
  hasWholeFiles: true,
  async plan(candidate, context) {
    const { request, durationSeconds = 0, hasVideo, hasAudio = false } = candidate;
    const source = { type: 'parts' as const, parts: [{ request, durationSeconds }] };
    return { ...(await planParts({ ...candidate, source }, context)), expects: { video: hasVideo, audio: hasAudio } };
  },
};

/** Undefined where the whole file must be fetched. */
async function sectionByRanges(job: SaveJob): Promise<OpenStream | undefined> {
  const { candidate, choice } = job;
  const hasIndex = candidate.container === 'mp4' && candidate.ranges && candidate.durationSeconds;
  // Only the reader of whole files chooses among several sounds.
  if (!choice.downloadSections || !hasIndex || choice.audioLanguage) return undefined;
  const stream = await openStream(job, ONE_SEGMENT);
  await stream.part.fit(stream.whole);
  return stream.part.hasRanges ? stream : undefined;
}

async function fetchWhole(job: SaveJob): Promise<Draft> {
  const fetched = await fetchFile(job);
  return { ...fetched, extension: extensionOf({ ...job.candidate, ...fetched.facts }) };
}

/** A file that a browser plays as it is. */
export const plainFileSource: Source = {
  isAdaptive: false,
  isServersFile: true,
  provesLength: false,
  async fetch(job) {
    const section = await sectionByRanges(job);
    if (section) return fetchPart(job, section);
    if (job.choice.downloadSections)
      job.takeover.progress.notice('The whole file is fetched, and the section is cut from it.');
    return fetchWhole(job);
  },
  sample: (job) => sampleFile(job, fetchWhole),
  recogniser(job) {
    const [ofWhole, ofRanges] = [fileRecogniser(job), streamRecogniser(job, () => sectionByRanges(job))];
    return async (file) => (await ofWhole(file)) ?? (job.choice.downloadSections ? ofRanges(file) : undefined);
  },
  prove: proveFile,
  addresses: ({ url }) => [url],
  firstRequests: wholeFileRequests,
};
