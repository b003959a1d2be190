import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import { fromCaller, throwIfBug } from '../base/errors';
import { makeFolder } from '../base/folders';
import { fitBytes } from '../base/text/printable';
import { takeScreenshot } from '../web/browser/screenshot';
import type { VisitOptions } from '../web/session/visit';
import { expectDownload } from './head-start';
import { inspectIn } from './inspect';
import {
  ACCESS_RULES,
  checkOptions,
  HINT_RULES,
  type OutputOptions,
  ofType,
  type Rule,
  SAVE_RULES,
  type SaveOptions,
} from './options';
import type { DownloadPlugin } from './plugin';
import type { Hints } from './recon/hints';
import { titleFromUrl } from './recon/title';
import type { SavedVideo } from './save/job';
import { preloadSaving, saving } from './save/late';
import { outputFolder, safeName } from './save/names/name';
import { publishBytes } from './save/names/publish';
import type { VideoSession } from './session';
import { withVideoSession } from './session';
import { type Settings, settingsOf } from './settings';
import type { Survey } from './survey/types';
import { type Snapshot, Tracker } from './tracker/tracker';
import { untilStarted, WAIT_RULES, type WaitingSettings, type WaitOptions } from './wait-for-video';

export interface DownloadOptions extends SaveOptions, Hints, VisitOptions, WaitOptions {
  /** Called with the progress, at most ten times a second. */
  onProgress?(snapshot: Snapshot): void;
  /** For all of the tracker's events. */
  tracker?: Tracker;
}

export const DOWNLOAD_RULES: Record<keyof DownloadOptions, Rule> = {
  ...SAVE_RULES,
  ...HINT_RULES,
  ...ACCESS_RULES,
  ...WAIT_RULES,
  signal: ofType('object'),
  network: ofType('object'),
  sharedBrowser: ofType('object'),
  tracker: ofType('object'),
  clock: ofType('object'),
  onNotice: ofType('function'),
  onProgress: ofType('function'),
  onDebug: ofType('function'),
};

const folderOf = ({ outputDir = '.', template }: OutputOptions): string => outputFolder(outputDir, template);

/** Fails before a browser is started, rather than after. */
export function prepareFolder(output: OutputOptions): void {
  makeFolder(folderOf(output));
  accessSync(folderOf(output), constants.W_OK);
}

/** A page with no video leaves a screenshot in the output folder. */
export function inspectWithScreenshot(session: VideoSession, url: string, settings: Settings): Promise<Survey> {
  const folder = folderOf(settings.output);
  return inspectIn(session, url, settings, async (page) => {
    const screenshot = await takeScreenshot(page, 'png');
    const name = `no-video-${fitBytes(safeName(titleFromUrl(url)), 60)}.png`;
    try {
      makeFolder(folder);
      return screenshot && (await publishBytes(screenshot, join(folder, name)));
    } catch (error) {
      return throwIfBug(error);
    }
  });
}

/** A stream that has ended since a run was interrupted has no survey, and what that run left must still become a file. */
export function inspectToSave(
  session: VideoSession,
  url: string,
  settings: WaitingSettings,
  notice: (message: string) => void,
): Promise<Survey> {
  return inspectWhenStarted(session, url, settings, notice).catch(async (error) => {
    const { LiveLogs }: typeof import('./save/live-logs') = require('./save/live-logs');
    throw await new LiveLogs(session, settings.output, notice).settleAfter(error);
  });
}

/** With `waitForVideoMs`, surveys the URL again and again until it has a video. */
export function inspectWhenStarted(
  session: VideoSession,
  url: string,
  settings: WaitingSettings,
  notice: (message: string) => void = () => {},
  inspectOnce: typeof inspectWithScreenshot = inspectWithScreenshot,
): Promise<Survey> {
  if (settings.waitForVideoMs === undefined) return inspectOnce(session, url, settings);
  const attempt = (): Promise<Survey> =>
    inspectIn(session, url, settings).catch(async (error) => {
      await session.leavePage();
      throw error;
    });
  return untilStarted(attempt, settings.waitForVideoMs, { signal: session.signal, notice, clock: session.clock });
}

export function waitingSettingsOf(options: SaveOptions & Hints & WaitOptions): WaitingSettings {
  return { ...settingsOf(options), waitForVideoMs: options.waitForVideoMs };
}

export const noticesFor = ({ onNotice }: VisitOptions): ((message: string) => void) =>
  fromCaller(onNotice ?? (() => {}));

export function trackerFor({ tracker: given, onProgress, onNotice }: DownloadOptions): Tracker {
  const tracker = given ?? new Tracker();
  if (onProgress) tracker.on('progress', fromCaller(onProgress));
  if (onNotice && !given) tracker.on('notice', fromCaller(onNotice));
  return tracker;
}

/** `options` have been checked. `after` runs while the session is still open. */
export function runDownload(
  typed: string,
  options: DownloadOptions,
  plugin: DownloadPlugin,
  after?: (session: VideoSession, video: SavedVideo) => Promise<void>,
): Promise<SavedVideo> {
  const settings = waitingSettingsOf(options);
  return withVideoSession(typed, options, plugin, async (session, url) => {
    prepareFolder(settings.output);
    expectDownload(session, settings, preloadSaving);
    const survey = await inspectToSave(session, url, settings, noticesFor(options));
    const video = await saving().save(session, survey, settings, trackerFor(options));
    await after?.(session, video);
    return video;
  });
}

/** Saves the main video of a page, or the video at a media or manifest URL. Rejects with a `ReeltakeError`. */
export async function download(url: string, options: DownloadOptions = {}): Promise<SavedVideo> {
  return runDownload(url, checkOptions(options, DOWNLOAD_RULES), {});
}

/** Lists a page's videos and renditions, and downloads nothing. */
export async function inspect(url: string, options: DownloadOptions = {}): Promise<Survey> {
  const settings = waitingSettingsOf(checkOptions(options, DOWNLOAD_RULES));
  return withVideoSession(url, options, {}, (session, pageUrl) =>
    inspectWhenStarted(session, pageUrl, settings, noticesFor(options)),
  );
}
