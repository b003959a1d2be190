import { loaderOf } from '../../manifest/load';
import type { ChoiceOptions } from '../../options';
import type { AnyPlanner, Load, PlanMemory, StreamPlan, TrackChoice } from '../../plan/types';
import type { SaveJob } from '../../save/job';
import { needsSubtitles } from '../../save/subtitles';
import type { Candidate } from '../../survey/types';

/** All that a kind of source must supply to be fetched as segments. */
export interface Protocol {
  plan: AnyPlanner;
  /** A segment may be a whole MP4, of which a section needs only some ranges. */
  hasWholeFiles: boolean;
  /** Each mirror has a manifest of its own, so a stalled live stream may go on at the next. */
  hasManifestPerMirror?: boolean;
}

export function trackChoiceOf({ chosenAudio, extraAudio }: Candidate, choice: ChoiceOptions): TrackChoice {
  return {
    audioLanguage: choice.audioLanguage ?? chosenAudio?.language,
    audioPurpose: chosenAudio?.purpose,
    audioRenditions: chosenAudio?.renditions,
    extraAudio,
    wantsSubtitles: needsSubtitles(choice),
  };
}

export function planOf(
  job: SaveJob,
  { plan }: Protocol,
  candidate: Candidate,
  load: Load,
  memory: PlanMemory = job.memory,
): Promise<StreamPlan> {
  return plan(candidate, {
    // A renewed candidate does not know which sound was chosen.
    choice: trackChoiceOf(job.candidate, job.choice),
    load,
    memory,
    date: job.session.transport.date,
  });
}

export const firstPlanOf = (job: SaveJob, protocol: Protocol): Promise<StreamPlan> =>
  planOf(job, protocol, job.candidate, loaderOf(job.candidate, job.reader));
