import { badManifest } from '../manifest/references';
import { planDash } from '../plan/dash';
import { planHls } from '../plan/hls';
import { planPair } from '../plan/pair';
import { planParts } from '../plan/parts';
import type { AnyPlanner, Planner } from '../plan/types';
import type { Candidate, CandidateOf, CandidateSource } from '../survey/types';
import type { Saver } from './job';
import { proveFile, proveStream } from './prove';
import { saveCapture } from './save-capture';
import { sampleMuxed, saveMuxed } from './save-muxed';
import { saveFileOrRanges, savePlanned } from './save-planned';
import { sampleFile, sampleStream } from './save-sample';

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
