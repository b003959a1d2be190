import type { AnyPlanner, StreamPlan } from '../../plan/types';
import type { Outcome, SaveJob } from '../../save/job';
import { saveFile } from '../file/fetch';
import { planParts } from '../parts/source';
import { firstPlanOf, saveStream } from './fetch';
import { SectionMissedError, StreamPart } from './stream-part';

async function savePart(job: SaveJob, planner: AnyPlanner, whole: StreamPlan, part: StreamPart): Promise<Outcome> {
  const fitted: AnyPlanner = async (candidate, context) => part.fit(await planner(candidate, context));
  part.warnOfAds(whole);
  for (;;) {
    try {
      return await saveStream(job, fitted, await part.fit(whole), { part });
    } catch (error) {
      if (!(error instanceof SectionMissedError)) throw error;
      job.session.log('takeover', 'the section reaches past the segments that were fetched, so more are');
    }
  }
}

/** Saves what a planner lists, or the part of it that the options ask for. */
export async function savePlanned(job: SaveJob, planner: AnyPlanner): Promise<Outcome> {
  const whole = await firstPlanOf(job, planner);
  return savePart(job, planner, whole, new StreamPart(job, whole));
}

const planOneFile: AnyPlanner = async (candidate, context) => {
  const { request, durationSeconds = 0, hasVideo, hasAudio = false } = candidate;
  const plan = await planParts(
    { ...candidate, source: { type: 'parts', parts: [{ request, durationSeconds }] } },
    context,
  );
  return { ...plan, expects: { video: hasVideo, audio: hasAudio } };
};

/** A section of an MP4 is fetched by the ranges that its index gives. Any other file is fetched whole. */
export async function saveFileOrRanges(job: SaveJob): Promise<Outcome> {
  const { candidate, choice, takeover } = job;
  if (!choice.downloadSections) return saveFile(job);
  // Only the reader of whole files chooses among several sounds.
  if (candidate.container === 'mp4' && candidate.ranges && candidate.durationSeconds && !choice.audioLanguage) {
    const whole = await firstPlanOf(job, planOneFile);
    const part = new StreamPart(job, whole);
    await part.fit(whole);
    if (part.hasRanges) return savePart(job, planOneFile, whole, part);
  }
  takeover.progress.notice('The whole file is fetched, and the section is cut from it.');
  return saveFile(job);
}
