import { isFeed } from '../../base/bytes/sniff';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { counted } from '../../base/text/units';
import { isNetFailure } from '../../web/browser/chromium/net-errors';
import { inspectWhenStarted } from '../download';
import { expectDownload } from '../head-start';
import { inspectIn, pageContext, surveyUrl } from '../inspect';
import { playlistNamed } from '../recipes/findings';
import { namedBy, namedNothing } from '../recipes/run';
import type { VisitHints } from '../recon/hints';
import { feedPlaylist } from '../recon/list/feed';
import { readList } from '../recon/list/read';
import type { Playlist, PlaylistItem } from '../recon/list/types';
import { withOpenPage } from '../recon/page/open-page';
import { FEED } from '../recon/probe/direct';
import { titleFromUrl } from '../recon/title';
import type { VideoSession } from '../session';
import type { ReconSettings } from '../settings';
import type { Survey } from '../survey/types';
import { stablePath, videoOf } from '../survey/videos';
import { untilStarted, type WaitingSettings } from '../wait-for-video';
import { pickIndexes } from './playlist-items';
import { type BatchResult, failureOf, type PlaylistFields } from './results';
import { archiveEntry, isFinished, type Taking, takeVideo, videoArchiveKey } from './take';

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
  if (direct === FEED) return feedPlaylist(url, await reader.document({ url, headers: {} }));
  if (direct) return singleVideo(url);
  session.page = session.setup.page ?? (await (await session.context()).newPage());
  try {
    return await withOpenPage(
      session.page,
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
    await session.leavePage();
  }
}

/** The settings with which a survey of `item.url` finds that item, and no other. */
export function settingsForItem<Own extends ReconSettings>(
  settings: Own,
  playlist: Playlist,
  item: PlaylistItem,
  takenTitles: ReadonlySet<string> = new Set(),
): Own {
  const hints: VisitHints = { ...settings.hints, item: { playlist, item, takenTitles } };
  return { ...settings, hints };
}

/** Undefined for a row that only its video tells from another. */
function archiveKeyOf(
  { items, url: listUrl }: Playlist,
  { url, row, episode, paths }: PlaylistItem,
): string | undefined {
  // A host moves its files and signs their addresses, and an episode keeps its id.
  if (episode) return `${new URL(listUrl).origin}${stablePath(listUrl)}#episode-${episode.id}`;
  if (paths) return `${url}#item-${paths[0]}`;
  if (!row) return url;
  const twins = items.filter((other) => other.row?.title === row.title && other.row.hint === row.hint);
  return twins.length === 1 && (row.title || row.hint)
    ? `${url}#item-${JSON.stringify([row.title, row.hint])}`
    : undefined;
}

interface Taken {
  item: PlaylistItem;
  title: string;
  result: BatchResult;
}

/** Takes the items of one playlist in turn, each on a page of its own, and notices when two have the same video. */
class PlaylistTaker {
  private readonly session: VideoSession;
  private readonly playlist: Playlist;
  private readonly settings: WaitingSettings;
  private readonly taking: Taking;
  /** By the path of the video's best rendition. */
  private readonly taken = new Map<string, Taken>();
  private readonly titles = new Set<string>();

  constructor(session: VideoSession, playlist: Playlist, settings: WaitingSettings, taking: Taking) {
    this.session = session;
    this.playlist = playlist;
    this.settings = settings;
    this.taking = taking;
  }

  async take(item: PlaylistItem): Promise<BatchResult> {
    const { session } = this;
    try {
      return await this.visit(item);
    } catch (error) {
      session.signal.throwIfAborted();
      return failureOf(item.url, error);
    } finally {
      await session.leavePage();
    }
  }

  private async visit(item: PlaylistItem): Promise<BatchResult> {
    const { session, playlist, taking } = this;
    const { index, url } = item;
    const count = playlist.items.length;
    const ownKey = archiveKeyOf(playlist, item);
    const archiveKey = ownKey && archiveEntry(ownKey, this.settings);
    if (archiveKey && taking.action !== 'list' && taking.archive?.has(archiveKey))
      return { ok: true, url, archived: true };
    taking.notice(`Video ${index} of ${count}: ${item.title}`);
    const output = {
      ...this.settings.output,
      position: taking.nextNumber?.() ?? index,
      playlist: { index, count, title: playlist.title },
    };
    const settings = settingsForItem({ ...this.settings, output }, playlist, item, this.titles);
    if (taking.action === 'download') expectDownload(session, settings);
    // One lesson that never gets a video must not hold up the rest, nor each leave a screenshot.
    const survey = await (count === 1
      ? inspectWhenStarted(session, url, settings, taking.notice)
      : inspectIn(session, url, settings));
    if (survey.titleSource === 'url' && item.kind === 'link')
      Object.assign(survey, { title: item.title, formerTitle: undefined });
    if (item.episode) Object.assign(survey, { episode: item.episode, title: item.title });
    this.titles.add(survey.title);
    const [path = ''] = videoOf(survey, survey.best).key.paths;
    const twin = survey.best.kind === 'capture' ? undefined : this.taken.get(path);
    if (twin?.result.ok && this.isRepeat(item, survey, twin)) {
      if (archiveKey && 'file' in twin.result && isFinished(twin.result)) taking.archive?.add(archiveKey);
      return 'file' in twin.result ? { ...twin.result, url, existed: true } : { ...twin.result, url };
    }
    if (twin)
      survey.warnings.push(
        `This is the same video as item ${twin.item.index}, so it may not be "${item.title}" itself.`,
      );
    if (item.locked) survey.warnings.push(`The list shows "${item.title}" as locked, so this may be only a preview.`);
    for (const warning of survey.warnings) taking.notice(`Warning: ${warning}`);
    const follow: Taking['follow'] = (title) => {
      const followed = taking.follow(`${index} of ${count}: ${title}`);
      followed.tracker.item = { index, count };
      return followed;
    };
    const result = await takeVideo(
      session,
      survey,
      settings,
      { ...taking, follow },
      archiveKey ?? archiveEntry(videoArchiveKey(survey, 1), settings),
    );
    if (path && !twin) this.taken.set(path, { item, title: survey.title, result });
    return result;
  }

  /** Two links to one episode, or the list's page showing one of its items. */
  private isRepeat(item: PlaylistItem, { title }: Survey, twin: Taken): boolean {
    return (
      item.kind === 'page' || twin.item.kind === 'page' || (item.title === twin.item.title && title === twin.title)
    );
  }
}

function withWarnings(result: BatchResult, warnings: string[]): BatchResult {
  if (!result.ok || !warnings.length) return result;
  return Object.assign(result, {
    warnings: [...new Set([...('warnings' in result ? (result.warnings ?? []) : []), ...warnings])],
  });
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
  const taker = new PlaylistTaker(session, playlist, settings, taking);
  for (const item of picked) {
    session.signal.throwIfAborted();
    // A page with no list may have no video either, which only a visit shows.
    const isListed = isFlat && (count > 1 || item.kind !== 'page');
    const result: BatchResult = isListed
      ? { ok: true, url: item.url, title: item.title, flat: true }
      : await taker.take(item);
    const fields: PlaylistFields = {
      title: result.title ?? item.title,
      playlistIndex: item.index,
      playlistTitle: playlist.title,
      playlistCount: count,
    };
    taking.report(withWarnings(Object.assign(result, fields), playlist.warnings));
  }
}
