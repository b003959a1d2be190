import { displayUrl, shorten } from '../../../base/text/printable';
import { counted } from '../../../base/text/units';
import { stablePath } from '../../survey/videos';
import { looksLikeMedia } from '../probe/direct';
import { pageText } from '../report';
import { chooseTitle, titleFromUrl } from '../title';
import { type JudgedList, PLAYERS, withStrays } from './choose';
import { folderPlaylist, readLinks } from './folder';
import { pageKey, type Row, shapeOf, tidy } from './rows';
import { readSettingsList } from './settings';
import type { Playlist, PlaylistItem } from './types';
import type { PageTools } from './view';
import { LIST_LIMITS, ListWalk } from './walk';
import { LIST_WORDS as WORDS } from './words';

const MAX_TRIED_LISTS = 3;
const MAX_TRIED_ROWS = 4;

const quoted = (titles: string[]): string =>
  titles
    .slice(0, 3)
    .map((title) => `"${shorten(title, 60)}"`)
    .join(', ') + (titles.length > 3 ? ` and ${titles.length - 3} more` : '');

/** Chapters, tabs and questions look like lessons too, so entries count only if pressing one loads something. */
async function loadsVideos(walk: ListWalk, { name }: JudgedList, { frames }: PageTools): Promise<boolean> {
  const { view } = walk;
  // Beside several players, a button that opens a frame has loaded nothing unless a new player is in it.
  const hasPlayers = view.slots.length > 1;
  const held = (): string[] => [
    ...(hasPlayers ? view.slots.map(({ src }) => src) : view.facts.sources),
    ...view.slots.map(({ picture }) => picture),
    walk.hasPlayer ? '' : frames.site(),
  ];
  for (let turn = 0; turn < MAX_TRIED_ROWS; turn++) {
    const rows = view.shown.get(name)?.filter(({ refusal, target }) => !refusal && !target?.isDisabled) ?? [];
    const row = [...rows.slice(1, 2), ...rows.slice(0, 1), ...rows.slice(2)][turn];
    const [before, leaves] = [held(), walk.stoppedLeaves];
    const hasLoaded = (): boolean => walk.stoppedLeaves > leaves || held().some((one) => one && !before.includes(one));
    if (row) await view.act(() => view.press(row), hasLoaded);
    if (hasLoaded()) return true;
  }
  return false;
}

async function chooseList(walk: ListWalk, ranking: JudgedList[], tools: PageTools): Promise<JudgedList | undefined> {
  const eligible = ranking.filter(({ isEligible }) => isEligible);
  // Each of several players has buttons of its own, which look like a list of entries.
  const hasPlayers = (walk.view.lists.get(PLAYERS)?.length ?? 0) > 1;
  let tries = 0;
  for (const list of eligible) {
    const isOfPlayers = hasPlayers && list.rows.length <= (walk.view.lists.get(PLAYERS)?.length ?? 0);
    tools.log(`list: ${list.kind} rows score ${list.score.toFixed(1)}: ${list.reasons.join('; ')}`);
    if (isOfPlayers && (list.kind === 'entry' || !list.reasons.includes('titled as episodes'))) continue;
    if (list.kind === 'link' || (tries++ < MAX_TRIED_LISTS && (await loadsVideos(walk, list, tools)))) return list;
    tools.log('list: pressing them loaded nothing');
  }
  return undefined;
}

/** What was seen in or like the list, and is no item. */
function warningsFor(rows: Row[], leftOut: Row[], heading: string): string[] {
  const isLikeItem = (text: string): boolean =>
    [WORDS.locked, WORDS.duration, WORDS.episode, /^\d/].some((words) => words.test(text));
  const dead = rows
    .flatMap(({ target }) => target?.deadRows ?? [])
    .filter(
      (text) =>
        isLikeItem(text) && !WORDS.section.test(text) && !WORDS.more.test(text) && !(heading && text.includes(heading)),
    );
  return [
    ...rows.flatMap(({ refusal, title, url }) =>
      refusal ? `${quoted([title])}${url ? ` (${displayUrl(url)})` : ''} was left out, as ${refusal}.` : [],
    ),
    ...(dead.length ? [`The list also shows ${quoted([...new Set(dead)])}, with nothing to open.`] : []),
    ...(leftOut.length
      ? [
          `The page has ${counted(leftOut.length, 'more link')} that may be videos, not taken as part of it: ${quoted(leftOut.map(({ title }) => title))}.`,
        ]
      : []),
  ];
}

type Unnumbered = Omit<PlaylistItem, 'index'>;

/** Where the open lesson goes in a list that does not link to it: at the gap in its numbers, or else last. */
function withOwnPage(items: Unnumbered[], own: Unnumbered): Unnumbered[] {
  const numberOf = ({ url, title }: Unnumbered): number =>
    Number(/(\d+)\D*$/.exec(url.replace(/^\w+:\/\/[^/]+/, ''))?.[1] ?? /\d+/.exec(title)?.[0]);
  const isSibling = items[0] && shapeOf(items[0].url) === shapeOf(own.url);
  const at = isSibling ? items.findIndex((item) => numberOf(item) > numberOf(own)) : -1;
  return items.toSpliced(at < 0 ? items.length : at, 0, own);
}

/** Reads the list of a page that has just been opened. A page with none gives one item: its main video. */
export async function readList(url: string, tools: PageTools): Promise<Playlist> {
  const walk = new ListWalk(tools);
  const { view } = walk;
  await walk.load();
  const links = await tools.frames.with(tools.frames.page.mainFrame(), (dom) => dom.evaluate(readLinks));
  const folder = walk.hasPlayer ? undefined : folderPlaylist(url, walk.pageUrl, links ?? []);
  if (folder) return folder;
  const page = await pageText(tools.frames);
  const { title } = chooseTitle({ url, caption: walk.heading, pages: page ? [{ ...page, jsonLd: [] }] : [] });
  const pageTitles = [title, walk.heading, page?.title ?? '', page?.openGraph ?? ''].map(tidy).filter(Boolean);
  const { ranking, list, players, isTrailer } = await walk.guarded(async () => {
    await walk.run();
    const [ranking, players] = [walk.ranking, view.lists.get(PLAYERS) ?? []];
    const isTrailer =
      view.slots.length === 1 && WORDS.trailer.test(`${players[0]?.title} ${players[0]?.hint} ${view.slots[0]?.words}`);
    return { ranking, players, isTrailer, list: await chooseList(walk, ranking, tools) };
  });
  const doubted =
    list || players.length > 1
      ? undefined
      : ranking.find(
          ({ name, kind, score, rows }) =>
            !name.startsWith('related') && kind === 'link' && score >= 3 && rows.length > 1,
        );
  const { rows, leftOut } = list ? withStrays(list, ranking) : { rows: [], leftOut: doubted?.rows ?? [] };
  const warnings = [...walk.warnings, ...warningsFor(rows, leftOut, walk.heading)];
  const itemOf = (row: Row, name: string): Unnumbered => ({
    title: row.heading || row.title || (row.url ? titleFromUrl(row.url) : ''),
    url: row.url ?? url,
    kind: row.kind,
    ...(row.target &&
      WORDS.locked.test(`${row.target.texts.row.join(' ')} ${row.target.words.own}`) && { locked: true }),
    ...(!row.url && { row: { list: name, key: row.key, title: row.title, hint: row.hint } }),
  });
  let items = rows.filter(({ refusal }) => !refusal).map((row) => itemOf(row, list?.name ?? ''));
  const own: Unnumbered = { title, url, kind: 'page' };
  const held = [walk.pageUrl, ...view.facts.sources.filter((source) => source.startsWith('http'))].map(pageKey);
  // A player may add a parameter of its own to the file that a row links to.
  const isOwn = ({ key, url: link = '' }: Row): boolean =>
    held.includes(key) ||
    (looksLikeMedia(link) && held.some((one) => one.startsWith(key) && /^[?&]/.test(one.slice(key.length))));
  const lacksOwn = walk.hasPlayer && list?.kind === 'link' && !rows.some(isOwn);
  const given = list || players.length > 1 ? undefined : await readSettingsList(tools);
  if (given?.isPlayers)
    items = given.entries.map(({ title: name, sources }) => ({
      title: name,
      url,
      kind: 'entry',
      paths: sources.map(({ request }) => stablePath(request.url)),
    }));
  else if (given)
    warnings.push(
      `The page's data names ${counted(given.entries.length, 'video')} that its player does not list. See them with -F, and choose with --video.`,
    );
  if (players.length > 1 && list?.kind !== 'entry') items = [...players.map((row) => itemOf(row, PLAYERS)), ...items];
  else if (lacksOwn && isTrailer)
    warnings.push("The page's own video looks like a trailer, and was left out. Save it with --no-playlist.");
  else if (lacksOwn || !items.length) items = withOwnPage(items, own);
  if (items.length > LIST_LIMITS.items)
    warnings.push(`The list has more videos: reeltake takes at most ${LIST_LIMITS.items} of a list.`);
  return {
    ...{ url, title, pageTitles },
    items: items
      .slice(0, LIST_LIMITS.items)
      .map((item, at) => ({ index: at + 1, ...item, title: item.title || `${title} ${at + 1}` })),
    warnings: [...new Set(warnings)],
  };
}
