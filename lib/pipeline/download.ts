import { accessSync, constants } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Page } from '@playwright/test';
import { expandHome, safeName } from '../assemble/name';
import { publishBytes } from '../assemble/publish';
import { fitBytes } from '../assemble/template';
import { screenshotOf } from '../browser/screenshot';
import { fromCaller, throwIfBug } from '../errors';
import { makeFolder } from '../folders';
import type { Hints } from '../recon/inspect';
import { titleFromUrl } from '../recon/title';
import type { Survey } from '../survey/types';
import { type Snapshot, Tracker } from '../tracker/tracker';
import type { SavedVideo } from './job';
import { ACCESS_RULES, checkOptions, HINT_RULES, ofType, type Rule, SAVE_RULES, type SaveOptions } from './options';
import { type BatchPlace, save } from './save';
import type { Session } from './session';
import { type Taping, type VisitOptions, withSession } from './visit';

export interface DownloadOptions extends SaveOptions, Hints, VisitOptions, BatchPlace {
  /** At most ten times a second. */
  onProgress?(snapshot: Snapshot): void;
  /** For all of the tracker's events. */
  tracker?: Tracker;
}

export const DOWNLOAD_RULES: Record<keyof DownloadOptions, Rule> = {
  ...SAVE_RULES,
  ...HINT_RULES,
  ...ACCESS_RULES,
  signal: ofType('object'),
  network: ofType('object'),
  sharedBrowser: ofType('object'),
  tracker: ofType('object'),
  onNotice: ofType('function'),
  onProgress: ofType('function'),
  position: ofType('number'),
};

const folderOf = ({ outputDir = '.' }: SaveOptions): string => resolve(expandHome(outputDir));

/** Fails before a browser is started, rather than after. */
export function prepareFolder(options: SaveOptions): void {
  makeFolder(folderOf(options));
  accessSync(folderOf(options), constants.W_OK);
}

export function surveyOf(session: Session, url: string, options: DownloadOptions): Promise<Survey> {
  const onNoVideo = async (page: Page): Promise<string | undefined> => {
    const picture = await screenshotOf(page, 'png');
    const name = `no-video-${fitBytes(safeName(titleFromUrl(url)), 60)}.png`;
    try {
      makeFolder(folderOf(options));
      return picture && (await publishBytes(picture, join(folderOf(options), name)));
    } catch (error) {
      return throwIfBug(error);
    }
  };
  return session.inspect(url, { ...options, onNoVideo });
}

export function saveTracked(session: Session, survey: Survey, options: DownloadOptions): Promise<SavedVideo> {
  const { tracker = new Tracker(), onProgress, onNotice } = options;
  if (onProgress) tracker.on('progress', fromCaller(onProgress));
  if (onNotice && !options.tracker) tracker.on('notice', fromCaller(onNotice));
  return save(session, survey, options, tracker);
}

export function runDownload(
  url: string,
  options: DownloadOptions,
  taping: Taping,
  after?: (session: Session, video: SavedVideo) => Promise<void>,
): Promise<SavedVideo> {
  return withSession(url, options, taping, async (session, address) => {
    prepareFolder(options);
    const video = await saveTracked(session, await surveyOf(session, address, options), options);
    await after?.(session, video);
    return video;
  });
}

/** Saves the main video of a page, or the video at a media or manifest address. Rejects with a `ReeltakeError`. */
export async function download(url: string, options: DownloadOptions = {}): Promise<SavedVideo> {
  return runDownload(url, checkOptions(options, DOWNLOAD_RULES), {});
}

/** Lists a page's videos and renditions, and downloads nothing. */
export async function inspect(url: string, options: DownloadOptions = {}): Promise<Survey> {
  return withSession(url, checkOptions(options, DOWNLOAD_RULES), {}, (session, address) =>
    surveyOf(session, address, options),
  );
}
