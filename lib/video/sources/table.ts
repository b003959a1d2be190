import { badManifest } from '../manifest/references';
import type { AnyPlanner, Planner } from '../plan/types';
import type { Saver } from '../save/job';
import type { Candidate, CandidateOf, CandidateSource } from '../survey/types';
import { saveCapture } from './capture/source';
import { planDash } from './dash/plan';
import { planHls } from './hls/plan';
import { sampleMuxed, saveMuxed } from './muxed/source';
import { planPair } from './pair/source';
import { planParts } from './parts/source';
import { sampleFile, sampleStream } from './sample';
import { proveFile, proveStream } from './segments/prove';
import { saveFileOrRanges, savePlanned } from './segments/source';

/** For any source that a planner can list as segments. */
function segmentSaver<Source extends CandidateSource>(plan: Planner<Source>): Saver {
  const planner: AnyPlanner = async (candidate, context) => {
    const planned = await plan(candidate as CandidateOf<Source>, context);
    if (!planned.reloadMs && !planned.tracks[0]?.segments.length) throw badManifest('it lists no segments');
    return planned;
  };
  return {
    save: (job) => savePlanned(job, planner),
    sample: (job) => sampleStream(job, planner),
    prove: (candidate, reader, mostSegments) => proveStream(candidate, reader, planner, mostSegments),
  };
}

const SAVERS: Record<CandidateSource['type'], Saver> = {
  file: { save: saveFileOrRanges, sample: sampleFile, prove: proveFile },
  muxed: { save: saveMuxed, sample: sampleMuxed, prove: proveFile },
  pair: segmentSaver(planPair),
  parts: segmentSaver(planParts),
  // A survey offers a capture only once the player has shown a frame of it, and there is no URL to try.
  capture: { save: saveCapture, sample: saveCapture, prove: async () => {} },
  hls: segmentSaver(planHls),
  dash: segmentSaver(planDash),
};

export const saverFor = ({ source }: Candidate): Saver => SAVERS[source.type];
