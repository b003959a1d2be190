import { isFeed } from '../../base/bytes/sniff';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { counted } from '../../base/text/units';
import { isNetFailure } from '../../web/browser/chromium/net-errors';
import { expectDownload } from '../head-start';
import { pageContext, surveyUrl } from '../inspect';
import { playlistNamed } from '../recipes/findings';
import { namedBy, namedNothing } from '../recipes/run';
import { feedPlaylist } from '../recon/list/feed';
import { readList } from '../recon/list/read';
import type { Playlist } from '../recon/list/types';
import { withOpenPage } from '../recon/page/open-page';
import { FEED } from '../recon/probe/direct';
import { titleFromUrl } from '../recon/title';
import { preloadSaving } from '../save/late';
import type { VideoSession } from '../session';
import type { ReconSettings } from '../settings';
import { untilStarted, type WaitingSettings } from '../wait-for-video';
import { pickIndexes } from './playlist-items';
import type { Taking } from './take';
import { asItem, PlaylistTaker } from './taker';

export interface PlaylistChoice {
  /** As yt-dlp's `-I`. */
  items: string;
  /** List the items, and visit none. */
  isFlat?: boolean;
}

function singleVideo(url: string): Playlist {
  const title = titleFromUrl(url);
  return { url, title, items: [{ index: 1, title, url, kind: 'page' }], warnings: [], pageTitles: [] };
}

/** Every video that a page holds or lists. A URL that is itself a video is a list of one. */
export async function readPlaylist(
  session: VideoSession,
  url: string,
  { hints, transfer }: ReconSettings,
): Promise<Playlist> {
  const reader = session.reader('recon', transfer);
  const direct = await surveyUrl({ session, url, transfer, reader }).catch((error) => {
    if (error?.cause !== FEED) throw error;
    return FEED;
  });
  // It was on only to open the first connection and the browser early.
  session.lanes.headStart.close();
  if (direct === FEED) return feedPlaylist(url, await reader.document({ url, headers: {} }));
  if (direct) return singleVideo(url);
  const page = await session.openPage();
  session.onWait?.();
  try {
    return await withOpenPage(
      page,
      url,
      hints,
      pageContext(session, reader),
      async ({ tools, response, hints: { recipe } }) => {
        const named = await namedBy(recipe, 'items', tools);
        if (named?.length) return playlistNamed(url, named, tools);
        // An error page has links too. As a page of its own it is given its due, and its error.
        if ((response?.status() ?? 200) >= 400 && !tools.frames.site().includes('#')) return singleVideo(url);
        // A feed behind a login is seen only by the browser.
        const document = /xml/.test(response?.headers()['content-type'] ?? '')
          ? await reader.document({ url, headers: {} }).catch(throwIfBug)
          : undefined;
        const playlist = await (document && isFeed(document.body) ? feedPlaylist(url, document) : readList(url, tools));
        if (recipe && named) playlist.warnings.push(namedNothing(recipe, 'items'));
        return playlist;
      },
    );
  } catch (error) {
    throwIfBug(error);
    if (error instanceof ReeltakeError && isNetFailure(error, 'download', 'aborted')) return singleVideo(url);
    throw error;
  } finally {
    session.jar.expire();
    await session.leavePage({ isReused: true });
  }
}

/** Reads a page's list and takes the items asked for. Each is reported, and a failure does not stop the rest. */
export async function takePlaylist(
  session: VideoSession,
  url: string,
  settings: WaitingSettings,
  { items, isFlat }: PlaylistChoice,
  taking: Taking,
): Promise<void> {
  const read = (): Promise<Playlist> => readPlaylist(session, url, settings);
  if (taking.action === 'download') expectDownload(session, settings, preloadSaving);
  const { waitForVideoMs } = settings;
  const playlist = await (waitForVideoMs === undefined
    ? read()
    : untilStarted(read, waitForVideoMs, { signal: session.signal, notice: taking.notice }));
  const count = playlist.items.length;
  for (const warning of playlist.warnings) taking.notice(`Warning: ${warning}`);
  const picked = pickIndexes(items, count).flatMap((index) => playlist.items[index - 1] ?? []);
  if (!picked.length)
    throw new ReeltakeError(
      'bad-input',
      `-I ${items} picks nothing, as the page has ${counted(count, 'video')}. See them with --flat-playlist.`,
    );
  const taker = new PlaylistTaker(session, playlist, settings);
  // A page with no list may have no video either, which only a visit shows.
  if (!isFlat || (count === 1 && picked[0]?.kind === 'page')) return taker.takeAll(picked, taking);
  for (const item of picked)
    taking.report(asItem({ ok: true, url: item.url, title: item.title, flat: true }, item, playlist));
}
