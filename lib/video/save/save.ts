import { statSync } from 'node:fs';
import { toReeltakeError } from '../../base/errors';
import type { VideoSession } from '../session';
import type { SaveSettings } from '../settings';
import type { Survey } from '../survey/types';
import { needsPlayer, videoOf } from '../survey/videos';
import type { Tracker } from '../tracker/tracker';
import { Attempts, isImpossibleSection } from './attempts';
import { remarksOn, wantOf } from './choose';
import { editDraft } from './edit';
import type { Draft, SavedVideo, SaveJob } from './job';
import { namesOtherContainer } from './names/naming';
import { publishFor, savedPath } from './names/paths';
import { nextStep } from './next-step';
import { writeSidecars } from './sidecars';

function resultOf(
  { survey, video, candidate, session }: SaveJob,
  { file, facts, lane, sample, existed, live, part }: Draft,
): SavedVideo {
  const { width, height, durationSeconds, hasAudio = candidate.hasAudio } = facts;
  const { wholeSeconds, removed, marks, ...held } = part ?? {};
  return {
    ok: true,
    url: survey.url,
    title: video.title,
    file,
    bytes: statSync(file).size,
    kind: candidate.kind,
    width,
    height,
    durationSeconds: durationSeconds && Math.round(durationSeconds * 1000) / 1000,
    hasAudio,
    lane: lane ?? session.lanes.latest,
    ...(sample && { sample }),
    ...(existed && { existed }),
    ...(live && { live }),
    ...held,
  };
}

/** Edits a draft, names it, and writes what goes beside it. */
async function finish(job: SaveJob, draft: Draft, warnings: string[]): Promise<SavedVideo> {
  const edited = await editDraft(job, draft).catch((error) => {
    if (isImpossibleSection(error, job)) job.work.afterFailure(true);
    throw error;
  });
  const file = edited.existed ? edited.file : await publishFor(job, edited.file, savedPath(job, edited));
  const saved = { ...edited, file };
  const remarks = [
    job.choice.removeAds && !saved.part?.removedAdSeconds && 'No whole ad break is marked, so none was left out.',
    saved.sample && 'This is a sample, not the video: it holds only the start.',
    !saved.existed &&
      namesOtherContainer(file, saved.extension) &&
      `The file is in the ${saved.extension} format, whatever its name says. End -o with .%(ext)s for a true name.`,
  ];
  for (const remark of [...remarks, ...warnings, ...remarksOn(job.video, draft)]) if (remark) job.warn(remark);
  const sidecars = await writeSidecars(job, saved);
  return {
    ...resultOf(job, saved),
    ...(sidecars.length && { sidecars }),
    ...(job.warnings.length && { warnings: [...job.warnings] }),
  };
}

/** Takes a survey's chosen rendition to a named, verified file, or another rendition where `nextStep` says so. */
export async function save(
  session: VideoSession,
  survey: Survey,
  settings: SaveSettings,
  tracker: Tracker,
): Promise<SavedVideo> {
  const want = wantOf(survey, settings);
  const video = videoOf(survey, want.first);
  const attempts = new Attempts(session, settings, tracker, want);
  const paused = session.pause(needsPlayer(want.first));
  try {
    let next = nextStep(video, attempts.all, want);
    for (; 'try' in next; next = nextStep(video, attempts.all, want)) {
      const { id, source } = next.try;
      session.log('takeover', `saving ${id} of video ${video.number} from its ${source.type}: ${next.why}`);
      if (next.notice) tracker.notice(next.notice);
      await attempts.run(next.try, next.isRestart);
    }
    if ('fail' in next) {
      attempts.discard(false);
      throw next.fail;
    }
    const { job, draft } = next.keep;
    if (!job || !draft) throw new RangeError('The attempt to keep has no draft');
    for (const { candidate, problem } of next.abandoned) session.plugin.onAbandon?.(candidate, problem);
    const result = await finish(job, draft, next.warnings);
    attempts.discard(true);
    const told = await attempts.logs.settle(job);
    for (const message of told) job.warn(message);
    if (told.length) result.warnings = [...job.warnings];
    if (result.existed) tracker.begin(result.bytes, result.bytes);
    tracker.finish();
    return result;
  } catch (error) {
    const failure = await attempts.logs.settleAfter(toReeltakeError(error));
    session.signal.throwIfAborted();
    throw failure;
  } finally {
    attempts.close();
    await paused;
  }
}
