import type { ErrorCode } from '../../base/errors';
import { inspectWhenStarted } from '../download';
import { expectDownload } from '../head-start';
import { inspectIn } from '../inspect';
import type { VisitHints } from '../recon/hints';
import type { Playlist, PlaylistItem } from '../recon/list/types';
import type { VideoSession } from '../session';
import type { ReconSettings } from '../settings';
import type { Survey } from '../survey/types';
import { needsPlayer, stablePath, videoOf } from '../survey/videos';
import type { WaitingSettings } from '../wait-for-video';
import type { BatchResult, PlaylistFields } from './results';
import { failureOf } from './results';
import { SideBySide } from './side-by-side';
import type { Taking } from './take';
import { archiveEntry, isFinished, takeVideo, videoArchiveKey } from './take';
import { InOrder, Turns } from './turns';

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

/** A result with its place in its playlist, and the playlist's warnings. */
export function asItem(result: BatchResult, item: PlaylistItem, { title, items, warnings }: Playlist): BatchResult {
  const fields: PlaylistFields = {
    title: result.title ?? item.title,
    playlistIndex: item.index,
    playlistTitle: title,
    playlistCount: items.length,
  };
  const own = 'warnings' in result ? (result.warnings ?? []) : [];
  return Object.assign(
    result,
    fields,
    result.ok && warnings.length ? { warnings: [...new Set([...own, ...warnings])] } : {},
  );
}

/** What a site may answer to a visitor who has several of its videos open. */
const OF_CROWDING: ErrorCode[] = ['denied', 'network', 'incomplete', 'no-video'];

/** One try at an item. */
interface Try {
  item: PlaylistItem;
  session: VideoSession;
  taking: Taking;
  position(): number;
  isAlone: boolean;
}

/** Takes the items of one playlist, each on a page of its own, and notices when two have the same video. */
export class PlaylistTaker {
  private readonly session: VideoSession;
  private readonly playlist: Playlist;
  private readonly settings: WaitingSettings;
  /** By the path of the video's best rendition. */
  private readonly taken = new Map<string, Taken>();
  private readonly titles = new Set<string>();
  private readonly surveys = new SideBySide();
  /** Failures that came again with no other page open, and so are the item's own. */
  private readonly ownFailures = new Set<ErrorCode>();
  private readonly idle: VideoSession[];
  private turns = new Turns(1, 1);

  constructor(session: VideoSession, playlist: Playlist, settings: WaitingSettings) {
    this.session = session;
    this.playlist = playlist;
    this.settings = settings;
    this.idle = [session];
  }

  /** Items with addresses of their own are taken a few at a time. Entries of one page share its state, and go in turn. */
  async takeAll(items: PlaylistItem[], taking: Taking): Promise<void> {
    const { session, playlist } = this;
    const areApart = items.every(({ row, paths }) => !row && !paths);
    const pagesAtOnce = areApart && !session.isWatched ? Math.min(items.length, taking.pagesAtOnce ?? 1) : 1;
    const order = new InOrder();
    this.turns = new Turns(pagesAtOnce, this.settings.transfer.connections);
    const outcomes = await Promise.allSettled(
      items.map(async (item) => {
        const own = order.next(taking);
        try {
          own.report(asItem(await this.take(item, own), item, playlist));
        } finally {
          own.end();
        }
      }),
    );
    await Promise.all(this.idle.map((one) => one === session || one.lanes.close()));
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) throw failure.reason;
  }

  /** An item that fails beside others, or may have got another's video, is tried again alone. */
  private async take(item: PlaylistItem, taking: Taking): Promise<BatchResult> {
    const { turns, ownFailures } = this;
    let number: number | undefined;
    const position = (): number => (number ??= taking.nextNumber?.() ?? item.index);
    let endTurn = await turns.take();
    try {
      const isAlone = turns.sharers() === 1;
      const first = await this.attempt({ item, taking, position, isAlone });
      const code = first?.ok === false ? first.error.code : undefined;
      if (first && (isAlone || !code || !OF_CROWDING.includes(code) || ownFailures.has(code))) return first;
      const alone = turns.take(true);
      endTurn();
      endTurn = await alone;
      if (first && code && ownFailures.has(code) && turns.isWide) return first;
      const second = (await this.attempt({ item, taking, position, isAlone: true })) as BatchResult;
      if (second.ok) turns.narrow();
      else ownFailures.add(second.error.code);
      return second;
    } finally {
      endTurn();
    }
  }

  private async attempt(attempt: Omit<Try, 'session'>): Promise<BatchResult | undefined> {
    this.session.signal.throwIfAborted();
    const session = this.idle.pop() ?? this.session.fork();
    if (this.turns.isWide) session.onRefusal = this.turns.narrow;
    try {
      return await this.visit({ ...attempt, session });
    } catch (error) {
      session.signal.throwIfAborted();
      return failureOf(attempt.item.url, error);
    } finally {
      await session.leavePage({ isReused: !attempt.item.row });
      this.idle.push(session);
    }
  }

  /** Undefined if it must be visited alone. */
  private async visit({ item, session, taking, position, isAlone }: Try): Promise<BatchResult | undefined> {
    const { playlist, turns } = this;
    const { index, url } = item;
    const count = playlist.items.length;
    const ownKey = archiveKeyOf(playlist, item);
    const archiveKey = ownKey && archiveEntry(ownKey, this.settings);
    if (archiveKey && taking.action !== 'list' && taking.archive?.has(archiveKey))
      return { ok: true, url, archived: true };
    taking.notice(`Video ${index} of ${count}: ${item.title}`);
    const output = {
      ...this.settings.output,
      position: position(),
      playlist: { index, count, title: playlist.title },
    };
    const transfer = { sharers: turns.sharers, ...this.settings.transfer };
    const settings = settingsForItem({ ...this.settings, output, transfer }, playlist, item, this.titles);
    if (taking.action === 'download') expectDownload(session, settings);
    // One lesson that never gets a video must not hold up the rest, nor each leave a screenshot.
    const surveying =
      count === 1 ? inspectWhenStarted(session, url, settings, taking.notice) : inspectIn(session, url, settings);
    const { survey, isInDoubt } = await this.surveys.compare(surveying, isAlone, (found) =>
      session.pause(needsPlayer(found.best) || transfer.lane === 'player'),
    );
    if (isInDoubt) {
      turns.narrow();
      return undefined;
    }
    // An earlier item's survey may have ended after this one's.
    if (survey.titleSource !== 'selector' && item.kind === 'link' && this.titles.has(survey.title))
      survey.title = item.title;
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
