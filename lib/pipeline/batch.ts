import { SharedBrowser } from '../browser/launch';
import { bugStack, type ErrorCode, toReeltakeError } from '../errors';
import { selectCandidate } from '../survey/select';
import { type SurveySummary, summarize } from '../survey/summary';
import type { Candidate, Survey } from '../survey/types';
import { Tracker } from '../tracker/tracker';
import type { Archive } from './archive';
import { type DownloadOptions, prepareFolder, saveTracked, surveyOf } from './download';
import type { SavedVideo } from './job';
import { pathOf, titleOf } from './naming';
import { extensionOf } from './save-file';
import type { Session } from './session';
import { parseAddress } from './typed-url';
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

function simulate(survey: Survey, candidate: Candidate, options: DownloadOptions): Simulated {
  const { kind, width, height, durationSeconds } = candidate;
  const wouldSave = pathOf(survey, candidate, options, extensionOf(candidate));
  return {
    ok: true,
    url: survey.url,
    title: titleOf(survey, candidate),
    kind,
    width,
    height,
    durationSeconds,
    simulated: true,
    wouldSave,
  };
}

/** Returns whether every video asked for is now whole on disk. */
async function takePage(session: Session, url: string, options: DownloadOptions, batch: Batch): Promise<boolean> {
  if (batch.action === 'download') prepareFolder(options);
  const survey = await surveyOf(session, url, options);
  const chosen = (video: number | undefined): Candidate => selectCandidate(survey, options.format, video);
  if (batch.action === 'list') {
    batch.report({
      ok: true,
      ...summarize({ ...survey, best: chosen(options.video) }, (address) =>
        address.startsWith('data:') ? 'data:' : address,
      ),
    });
    return false;
  }
  for (const warning of survey.warnings) if (!batch.allVideos) options.onNotice?.(warning);
  let isWhole = batch.action === 'download';
  for (const video of batch.allVideos
    ? survey.videos.filter(({ isContent }) => isContent).map(({ number }) => number)
    : [options.video]) {
    const tracker = new Tracker();
    const candidate = chosen(video);
    const stop = batch.follow(tracker, titleOf(survey, candidate));
    const saving =
      batch.action === 'simulate'
        ? Promise.resolve(simulate(survey, candidate, options))
        : saveTracked(session, survey, { ...options, video, tracker });
    const result = await saving.finally(stop).catch((error) => {
      session.signal.throwIfAborted();
      return failureOf(url, error);
    });
    isWhole &&= result.ok;
    batch.report(result);
  }
  return isWhole;
}

/** A few pages at once in one browser. A failure is reported and the rest go on. Returns false if it was interrupted. */
export async function runBatch(urls: ListedUrl[], options: DownloadOptions, batch: Batch): Promise<boolean> {
  const sharedBrowser = new SharedBrowser(options, options.onNotice);
  const queue = urls.entries();
  let isFinished = true;
  async function take({ url: typed, place }: ListedUrl, position: number): Promise<void> {
    try {
      options.signal?.throwIfAborted();
      const { url } = parseAddress(typed);
      const entry = options.video || batch.allVideos ? `${url}#video-${options.video ?? 'all'}` : url;
      if (batch.action !== 'list' && batch.archive?.has(entry)) return batch.report({ ok: true, url, archived: true });
      const own = { ...options, sharedBrowser, position };
      if (await withSession(typed, own, {}, (session) => takePage(session, url, own, batch))) batch.archive?.add(entry);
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
