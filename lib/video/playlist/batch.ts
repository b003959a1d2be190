import { SharedBrowser } from '../../web/browser/launch';
import { LanePool } from '../../web/lanes/lane-pool';
import { parseTypedUrl } from '../../web/session/typed-url';
import { type DownloadOptions, inspectToSave, inspectWhenStarted, prepareFolder, waitingSettingsOf } from '../download';
import { expectDownload } from '../head-start';
import { FEED } from '../recon/probe/direct';
import { preloadSaving } from '../save/late';
import type { VideoSession } from '../session';
import { withVideoSession } from '../session';
import type { WaitingSettings } from '../wait-for-video';
import { playlists } from './download-playlist';
import type { PlaylistChoice } from './playlist';
import { type BatchResult, failureOf } from './results';
import { archiveEntry, isFinished, type Taking, takeVideo, videoArchiveKey } from './take';
import { InOrder, Turns } from './turns';
import type { ListedUrl } from './url-list';

export interface Batch extends Taking {
  /** Every video that one survey finds, not only the main one. */
  allVideos?: boolean;
  /** Every video that each page holds or lists. */
  playlist?: PlaylistChoice;
  /** `--no-playlist` was given, so a feed is refused. Without it a feed is saved whole, as it has no main video. */
  isOneVideo?: boolean;
  pagesAtOnce: number;
  /** The last item of the playlist at this URL has been reported. */
  endPlaylist?(url: string, last: BatchResult): void;
}

/** Returns whether every video asked for is now whole on disk. */
async function takePage(session: VideoSession, url: string, settings: WaitingSettings, batch: Batch): Promise<boolean> {
  const isAll = batch.allVideos && batch.action !== 'list';
  if (batch.action === 'download') expectDownload(session, settings, preloadSaving);
  const survey = await (batch.action === 'download' ? inspectToSave : inspectWhenStarted)(
    session,
    url,
    settings,
    batch.notice,
  );
  for (const warning of isAll || batch.action === 'list' ? [] : survey.warnings) batch.notice(`Warning: ${warning}`);
  const everyVideo = survey.videos.filter(({ isContent }) => isContent).map(({ number }) => number);
  let isWhole = batch.action === 'download';
  for (const video of isAll ? everyVideo : [settings.choice.video]) {
    const own = { ...settings, choice: { ...settings.choice, video } };
    const archiveKey =
      survey.videos.some(({ number }) => number === video) &&
      archiveEntry(videoArchiveKey(survey, video ?? 1), settings);
    const result = await takeVideo(session, survey, own, batch, archiveKey || undefined).catch((error) => {
      session.signal.throwIfAborted();
      return failureOf(url, error);
    });
    batch.report(result);
    isWhole &&= isFinished(result);
  }
  return isWhole;
}

async function takeList(
  session: VideoSession,
  url: string,
  settings: WaitingSettings,
  choice: PlaylistChoice,
  batch: Batch,
): Promise<false> {
  let last: BatchResult | undefined;
  const report = (result: BatchResult): void => {
    last = result;
    batch.report(result);
  };
  await playlists().takePlaylist(session, url, settings, choice, { ...batch, report });
  if (last) batch.endPlaylist?.(url, last);
  // A list may grow, so only its items go into the archive.
  return false;
}

/** A few pages at once in one browser. A failure is reported and the rest go on. Returns false if it was interrupted. */
export async function runBatch(urls: ListedUrl[], options: DownloadOptions, whole: Batch): Promise<boolean> {
  const sharedBrowser = urls.length > 1 ? new SharedBrowser(options, options.onNotice) : undefined;
  const lanePool = new LanePool();
  const shared = waitingSettingsOf(options);
  const [turns, order] = [new Turns(whole.pagesAtOnce, shared.transfer.connections), new InOrder()];
  if (urls.length > 1) shared.transfer.sharers = turns.sharers;
  let hasEnded = true;
  async function take({ url: typed, place }: ListedUrl, position: number): Promise<void> {
    const ordered = order.next(whole);
    const endPlaylist: Batch['endPlaylist'] = (...args) => ordered.inTurn(() => whole.endPlaylist?.(...args));
    const batch = { ...ordered, endPlaylist, pagesAtOnce: urls.length > 1 ? 1 : whole.pagesAtOnce };
    const endTurn = await turns.take();
    // A live stream may never end, and one that waits behind it would be lost. So it gives up its turn.
    const leave = (): void => {
      endTurn();
      ordered.end();
    };
    try {
      options.signal?.throwIfAborted();
      const { url } = parseTypedUrl(typed);
      const entry = archiveEntry(
        options.video || batch.allVideos ? `${url}#video-${options.video ?? 'all'}` : url,
        shared,
      );
      if (!batch.playlist && batch.action !== 'list' && batch.archive?.has(entry))
        return batch.report({ ok: true, url, archived: true });
      const settings = { ...shared, output: { ...shared.output, position } };
      const isWhole = await withVideoSession(
        typed,
        { ...options, sharedBrowser },
        { onLive: leave, lanePool },
        (session) => {
          session.onRefusal = turns.narrow;
          if (batch.action === 'download') prepareFolder(settings.output);
          return batch.playlist
            ? takeList(session, url, settings, batch.playlist, batch)
            : takePage(session, url, settings, batch).catch((error) => {
                if (error?.cause !== FEED || batch.isOneVideo) throw error;
                return takeList(session, url, settings, { items: ':' }, batch);
              });
        },
      );
      // Older archives name a video by its rank. Those lines still count, but a rank can change, so none is added.
      if (isWhole && !options.video) batch.archive?.add(entry);
    } catch (error) {
      if (options.signal?.aborted) hasEnded = false;
      else batch.report(failureOf(typed, error, place));
    } finally {
      leave();
    }
  }
  try {
    await Promise.all(urls.map((listed, index) => take(listed, index + 1)));
  } finally {
    await Promise.all([sharedBrowser?.close(), lanePool.close()]);
  }
  return hasEnded;
}
