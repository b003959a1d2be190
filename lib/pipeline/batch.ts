import { SharedBrowser } from '../browser/launch';
import { bugStack, type ErrorCode, toReeltakeError } from '../errors';
import { selectCandidate } from '../survey/select';
import { type SurveySummary, summarize } from '../survey/summary';
import type { Candidate, Survey } from '../survey/types';
import { keyText, videoOf } from '../survey/videos';
import { Tracker } from '../tracker/tracker';
import type { Archive } from './archive';
import { type DownloadOptions, inspectWithScreenshot, prepareFolder } from './download';
import type { SavedVideo } from './job';
import { pathOf } from './naming';
import type { OutputOptions } from './options';
import { save } from './save';
import { extensionOf } from './save-file';
import type { Session } from './session';
import { type Settings, settingsOf } from './settings';
import { parseTypedUrl } from './typed-url';
import type { ListedUrl } from './url-list';
import { withSession } from './visit';

export interface Failure {
  ok: false;
  url: string;
  error: { code: ErrorCode; message: string };
}

export type Listing = { ok: true } & SurveySummary;
export type Simulated = Pick<SavedVideo, 'ok' | 'url' | 'title' | 'kind' | 'width' | 'height' | 'durationSeconds'> & {
  simulated: true;
  wouldSave: string;
};
export type Archived = { ok: true; url: string; archived: true };
export type BatchResult = SavedVideo | Failure | Listing | Simulated | Archived;

export interface Batch {
  action: 'download' | 'list' | 'simulate';
  /** Every video of each page, not only the main one. */
  allVideos?: boolean;
  pagesAtOnce: number;
  archive?: Archive;
  /** Shows a download's progress until the returned function is called. */
  follow(tracker: Tracker, title: string): () => void;
  notice(message: string): void;
  report(result: BatchResult): void;
}

/** Kept beside the failures, since their JSON is a contract. */
const stacks = new WeakMap<Failure, string | undefined>();

/** The stack of an `internal` failure. */
export const stackOf = (failure: Failure): string | undefined => stacks.get(failure);

export function failureOf(url: string, cause: unknown, place?: string): Failure {
  const error = toReeltakeError(cause);
  const { code, message } = error;
  const failure: Failure = {
    ok: false,
    url: url.replace(/\/\/[^/@]*@/, '//'),
    error: { code, message: place && code === 'bad-input' ? `${place}: ${message}` : message },
  };
  stacks.set(failure, bugStack(error));
  return failure;
}

function simulate(survey: Survey, candidate: Candidate, output: OutputOptions): Simulated {
  const { kind, width, height, durationSeconds } = candidate;
  return {
    ok: true,
    url: survey.url,
    title: videoOf(survey, candidate).title,
    kind,
    width,
    height,
    durationSeconds,
    simulated: true,
    wouldSave: pathOf(survey, candidate, output, extensionOf(candidate)),
  };
}

/** `video` is undefined for the one that the format picks. Returns whether it is now whole on disk. */
async function takeVideo(
  session: Session,
  survey: Survey,
  video: number | undefined,
  settings: Settings,
  batch: Batch,
): Promise<boolean> {
  const { url } = survey;
  const candidate = selectCandidate(survey, settings.choice, video);
  const entry = videoOf(survey, candidate);
  const archived = video ? `${url}#video-${keyText(survey, entry)}` : undefined;
  if (archived && batch.archive?.has(archived)) {
    batch.report({ ok: true, url, archived: true });
    return true;
  }
  if (batch.action === 'simulate') {
    batch.report(simulate(survey, candidate, settings.output));
    return false;
  }
  const tracker = new Tracker();
  const stop = batch.follow(tracker, entry.title);
  const result = await save(session, survey, { ...settings, choice: { ...settings.choice, video } }, tracker)
    .finally(stop)
    .catch((error) => {
      session.signal.throwIfAborted();
      return failureOf(url, error);
    });
  if (result.ok && archived) batch.archive?.add(archived);
  batch.report(result);
  return result.ok;
}

/** Returns whether every video asked for is now whole on disk. */
async function takePage(session: Session, url: string, settings: Settings, batch: Batch): Promise<boolean> {
  const { video } = settings.choice;
  if (batch.action === 'download') prepareFolder(settings.output);
  const survey = await inspectWithScreenshot(session, url, settings);
  if (batch.action === 'list') {
    const listed = { ...survey, best: selectCandidate(survey, settings.choice, video) };
    batch.report({ ok: true, ...summarize(listed, (media) => (media.startsWith('data:') ? 'data:' : media)) });
    return false;
  }
  for (const warning of survey.warnings) if (!batch.allVideos) batch.notice(`Warning: ${warning}`);
  const everyVideo = survey.videos.filter(({ isContent }) => isContent).map(({ number }) => number);
  let isWhole = batch.action === 'download';
  for (const number of batch.allVideos ? everyVideo : [video])
    isWhole = (await takeVideo(session, survey, number, settings, batch)) && isWhole;
  return isWhole;
}

/** A few pages at once in one browser. A failure is reported and the rest go on. Returns false if it was interrupted. */
export async function runBatch(urls: ListedUrl[], options: DownloadOptions, batch: Batch): Promise<boolean> {
  const sharedBrowser = new SharedBrowser(options, options.onNotice);
  const shared = settingsOf(options);
  const queue = urls.entries();
  let isFinished = true;
  async function take({ url: typed, place }: ListedUrl, position: number): Promise<void> {
    try {
      options.signal?.throwIfAborted();
      const { url } = parseTypedUrl(typed);
      const entry = options.video || batch.allVideos ? `${url}#video-${options.video ?? 'all'}` : url;
      if (batch.action !== 'list' && batch.archive?.has(entry)) return batch.report({ ok: true, url, archived: true });
      const settings = { ...shared, output: { ...shared.output, position } };
      const visit = { ...options, sharedBrowser };
      const isWhole = await withSession(typed, visit, {}, (session) => takePage(session, url, settings, batch));
      // Older archives name a video by its rank. Those lines still count, but a rank can change, so none is added.
      if (isWhole && !options.video) batch.archive?.add(entry);
    } catch (error) {
      if (options.signal?.aborted) isFinished = false;
      else batch.report(failureOf(typed, error, place));
    }
  }
  const work = async (): Promise<void> => {
    for (const [index, listed] of queue) await take(listed, index + 1);
  };
  try {
    await Promise.all(Array.from({ length: batch.pagesAtOnce }, work));
  } finally {
    await sharedBrowser.close();
  }
  return isFinished;
}
