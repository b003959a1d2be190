import type { ChoiceOptions, OutputOptions } from '../options';
import { partKey } from '../save/edit-options';
import type { SavedVideo } from '../save/job';
import { saving } from '../save/late';
import { extensionOf, pathOf } from '../save/names/naming';
import type { VideoSession } from '../session';
import type { Settings } from '../settings';
import { selectCandidate } from '../survey/select';
import { summarize } from '../survey/summary';
import type { Candidate, Survey } from '../survey/types';
import { keyText, videoOf } from '../survey/videos';
import type { Tracker } from '../tracker/tracker';
import type { Archive } from './archive';
import { type BatchResult, failureOf, type Simulated } from './results';

/** The rendition that is to be saved, and where. */
export interface Chosen {
  survey: Survey;
  candidate: Candidate;
  choice: ChoiceOptions;
  output: OutputOptions;
  path: string;
}

/** What to do with each video, and whom to tell. */
export interface Taking {
  action: 'download' | 'list' | 'simulate';
  archive?: Pick<Archive, 'has' | 'add'>;
  /** Default 1. */
  pagesAtOnce?: number;
  /** Gives the tracker for one download, which is shown until `stop` is called. */
  follow(title: string): { tracker: Tracker; stop?(): void };
  notice(message: string): void;
  /** For `%(autonumber)s`, which counts on from one playlist to the next. */
  nextNumber?(): number;
  /** Called before a video is fetched, and again with `saved` once it is on disk. */
  announce?(chosen: Chosen, saved?: SavedVideo): void;
  report(result: BatchResult): void;
}

/** The archive's name for one of several videos at a URL. */
export function videoArchiveKey(survey: Survey, video: number): string {
  return `${survey.url}#video-${keyText(survey, videoOf(survey, { video }))}`;
}

/** A part of a video has a line of its own, so that it does not stand for the whole. */
export function archiveEntry(key: string, { choice }: Settings): string {
  return partKey(choice) ? `${key}#part-${partKey(choice)}` : key;
}

/** A later run may get the segments that this one could not. */
export const isFinished = (result: BatchResult): boolean => result.ok && !('gaps' in result);

function simulate({ survey, candidate, path }: Chosen): Simulated {
  const { kind, width, height, durationSeconds } = candidate;
  const { title } = videoOf(survey, candidate);
  return { ok: true, url: survey.url, title, kind, width, height, durationSeconds, simulated: true, wouldSave: path };
}

/** Lists, simulates or saves the video that the settings choose. `archiveKey` is checked, and added once it is saved. */
export async function takeVideo(
  session: VideoSession,
  survey: Survey,
  settings: Settings,
  taking: Taking,
  archiveKey?: string,
): Promise<BatchResult> {
  const { url } = survey;
  const { choice, output } = settings;
  const candidate = selectCandidate(survey, choice, choice.video);
  if (taking.action === 'list')
    return { ok: true, ...summarize({ ...survey, best: candidate }, (at) => (at.startsWith('data:') ? 'data:' : at)) };
  if (archiveKey && taking.archive?.has(archiveKey)) return { ok: true, url, archived: true };
  const chosen = { survey, candidate, choice, output, path: pathOf(survey, candidate, output, extensionOf(candidate)) };
  taking.announce?.(chosen);
  if (taking.action === 'simulate') return simulate(chosen);
  const { tracker, stop } = taking.follow(videoOf(survey, candidate).title);
  const result = await saving()
    .save(session, survey, settings, tracker)
    .finally(stop)
    .catch((error) => {
      session.signal.throwIfAborted();
      return failureOf(url, error);
    });
  if (!result.ok) return result;
  if (archiveKey && isFinished(result)) taking.archive?.add(archiveKey);
  taking.announce?.(chosen, result);
  return result;
}
