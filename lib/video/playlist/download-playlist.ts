import { fromCaller } from '../../base/errors';
import {
  DOWNLOAD_RULES,
  type DownloadOptions,
  noticesFor,
  prepareFolder,
  trackerFor,
  waitingSettingsOf,
} from '../download';
import { checkOptions, ofType, type Rule } from '../options';
import type { DownloadPlugin } from '../plugin';
import type { Playlist } from '../recon/list/types';
import type { SavedVideo } from '../save/job';
import type { VideoSession } from '../session';
import { withVideoSession } from '../session';
import type { Tracker } from '../tracker/tracker';
import type { WaitingSettings } from '../wait-for-video';
import { Archive } from './archive';
import { checkPlaylistChoice } from './playlist-items';
import type { Archived, Failure, PlaylistFields } from './results';
import type { Taking } from './take';
import { DEFAULT_JOBS } from './turns';

/** One item's outcome. A failure is a result too, since the other items go on. */
export type PlaylistResult = (SavedVideo | Failure | Archived) & PlaylistFields;

export interface PlaylistOptions {
  /** As yt-dlp's `-I`. Default: all. */
  playlistItems?: string;
  /** The path of a download archive. Items that it lists are skipped, and each one saved is added. */
  archive?: string;
  /** How many pages are worked on at once. Default 4. It is 1 where progress is followed, and in a test or a recording. */
  jobs?: number;
  /** Called for each item, in their order. */
  onResult?(result: PlaylistResult): void;
}

export const PLAYLIST_RULES: Record<keyof PlaylistOptions, Rule> = {
  playlistItems: ofType('string'),
  archive: ofType('string'),
  jobs: [(value) => Number.isInteger(value) && Number(value) > 0, 'a whole number from 1 up'],
  onResult: ofType('function'),
};

/** Loaded when it is needed, since it brings all of recon with it. */
export const playlists = (): typeof import('./playlist') => require('./playlist');

export async function savePlaylist(
  session: VideoSession,
  url: string,
  settings: WaitingSettings,
  { playlistItems = ':', archive, jobs, onResult }: PlaylistOptions,
  { follow, notice }: Pick<Taking, 'follow' | 'notice'>,
): Promise<PlaylistResult[]> {
  checkPlaylistChoice(playlistItems, settings.choice.video);
  prepareFolder(settings.output);
  const results: PlaylistResult[] = [];
  await playlists().takePlaylist(
    session,
    url,
    settings,
    { items: playlistItems },
    {
      ...{ follow, notice },
      action: 'download',
      pagesAtOnce: jobs,
      archive: archive ? new Archive(archive) : undefined,
      report(result) {
        results.push(result as PlaylistResult);
        if (onResult) fromCaller(onResult)(result as PlaylistResult);
      },
    },
  );
  return results;
}

/** `options` have been checked. `after` runs while the session is still open. */
export function runPlaylist(
  typed: string,
  options: DownloadOptions & PlaylistOptions,
  plugin: DownloadPlugin,
  after?: (session: VideoSession, url: string, results: PlaylistResult[]) => Promise<void>,
): Promise<PlaylistResult[]> {
  const tracker: Tracker = trackerFor(options);
  // A tracker follows one download at a time.
  const jobs = options.tracker || options.onProgress ? 1 : (options.jobs ?? DEFAULT_JOBS);
  return withVideoSession(typed, options, plugin, async (session, url) => {
    const telling = {
      follow: () => ({ tracker: jobs > 1 ? trackerFor(options) : tracker }),
      notice: noticesFor(options),
    };
    const results = await savePlaylist(session, url, waitingSettingsOf(options), { ...options, jobs }, telling);
    await after?.(session, url, results);
    return results;
  });
}

/** Saves every video that a page holds or lists. Rejects only if the page itself cannot be read: check each `ok`. */
export async function downloadPlaylist(
  url: string,
  options: DownloadOptions & PlaylistOptions = {},
): Promise<PlaylistResult[]> {
  return runPlaylist(url, checkOptions(options, { ...DOWNLOAD_RULES, ...PLAYLIST_RULES }), {});
}

/** Lists the videos that a page holds or lists, and visits none. */
export async function inspectPlaylist(url: string, options: DownloadOptions = {}): Promise<Playlist> {
  const settings = waitingSettingsOf(checkOptions(options, DOWNLOAD_RULES));
  return withVideoSession(url, options, {}, (session, pageUrl) => playlists().readPlaylist(session, pageUrl, settings));
}
