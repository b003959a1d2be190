import { counted } from '../../../base/text/units';
import { looksLikeMedia } from '../probe/direct';
import { distinctRows, pageKey, type Row, type RowKind, shapeOf } from './rows';
import { LIST_WORDS as WORDS } from './words';

export interface ListSetting {
  pageUrl: string;
  /** The page has a player of its own, so a list needs more to show that it is not just other videos. */
  hasPlayer: boolean;
}

export interface JudgedList {
  name: string;
  kind: RowKind;
  rows: Row[];
  score: number;
  reasons: string[];
  /** False for what may be a menu or other people's videos. */
  isEligible: boolean;
}

type Sign = [holds: boolean, points: number, reason: string];

/** The list of a page's own players. */
export const PLAYERS = 'players';
const MIN_SCORE = 3;

const isNumbered = ({ title, target }: Row): boolean =>
  /^\P{L}*\d|\d\W*$|^\S+ ?\d|第/u.test(title) || /^\d+\W?$/.test(target?.texts.row[0] ?? '');
const commonest = (values: string[]): string | undefined => {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
};
const shapeOfList = (rows: Row[]): string | undefined =>
  commonest(rows.flatMap(({ url }) => (url ? shapeOf(url) : [])));

function judge(name: string, rows: Row[], { pageUrl, hasPlayer }: ListSetting): JudgedList {
  const usable = rows.filter(({ refusal }) => !refusal);
  const kind = rows[0]?.kind ?? 'link';
  const most = (test: (row: Row) => unknown): boolean => usable.filter(test).length > usable.length / 2;
  const shape = shapeOfList(usable);
  const isSibling = hasPlayer && shape === shapeOf(pageUrl) && shape !== '/*?';
  const holdsPage = hasPlayer && usable.some(({ key }) => key === pageKey(pageUrl)) && (isSibling || most(isNumbered));
  const marksOne = usable.filter(({ target }) => target?.isMarkedOpen).length === 1;
  const hasGap = usable.some(({ target }) => target?.deadRows.length);
  const isOwnList = holdsPage || (isSibling && (marksOne || hasGap));
  const isAside = most(({ target }) => target?.place === 'aside' || target?.place === 'nav');
  const isOfEpisodes = most(({ title }) => WORDS.episode.test(title));
  const hasDurations = most(({ target }) => target?.texts.row.some((text) => WORDS.duration.test(text)));
  const hasImages = most(({ target }) => target?.hasImage);
  const isForVideo = most(
    ({ url = pageUrl, target, hint }) =>
      looksLikeMedia(url) ||
      WORDS.episode.test(
        `${kind === 'link' ? new URL(url).pathname + new URL(url).search : hint} ${target?.words.own} ${target?.words.around} ${target?.section}`,
      ) ||
      /\.(mp4|webm|m3u8|mpd)\b/.test(hint),
  );
  const signs: Sign[] = [
    [true, Math.min(4, Math.log2(usable.length || 1)), counted(usable.length, 'row')],
    [most(isNumbered), 3, 'numbered'],
    [isOfEpisodes, 2, 'titled as episodes'],
    [hasDurations, 3, 'with lengths'],
    [hasImages, 2, 'with pictures'],
    [isForVideo, 2, 'marked as videos'],
    [isOwnList, 6, 'this page is among them'],
    [kind === 'entry' && hasPlayer && marksOne, 1, 'one is open'],
    [most(({ target }) => target?.isListItem), 1, 'list items'],
    [most(({ title }) => title.includes(' ') || /\P{ASCII}{4}/u.test(title)), 1, 'with titles'],
    [most(({ target }) => target?.place === 'main'), 1, 'in the main content'],
    [isAside && !isOwnList && kind === 'link', -3, 'in a menu or sidebar'],
    [most(({ target }) => target?.place === 'prose'), -3, 'in running text'],
    [most(({ target }) => !target?.isShown), -1, 'hidden'],
    [most(({ title }) => !/\p{L}/u.test(title)) && !hasImages && !isOwnList, -3, 'bare numbers'],
    [most(({ title, target }) => WORDS.section.test(title) || target?.isCollapsed), -4, 'sections'],
    [new Set(usable.map(({ title }) => title)).size < usable.length / 2, -2, 'one label'],
    [kind === 'entry', hasPlayer ? 1 : -1, 'pressed, not opened'],
  ];
  const held = signs.filter(([holds]) => holds);
  const score = held.reduce((sum, [, points]) => sum + points, 0);
  const isCounted = most(isNumbered) && (isOfEpisodes || isForVideo);
  const isOfVideos = isAside
    ? isCounted && isOfEpisodes
    : isCounted || hasDurations || (isForVideo && (hasImages || !isSibling));
  const fits = name.startsWith('related') ? holdsPage : kind === 'entry' || !hasPlayer || isOwnList || isOfVideos;
  const isEnough =
    usable.length > 1 || (usable.length === 1 && !hasPlayer && kind === 'link' && (isForVideo || isOfEpisodes));
  const isEligible = fits && isEnough && score >= (hasPlayer || kind === 'entry' ? MIN_SCORE : MIN_SCORE - 1);
  return { name, kind, rows, score, reasons: held.map(([, , reason]) => reason), isEligible };
}

/**
 * Links in one kind of markup may be several lists, such as episodes and news, or each card's title and author.
 * A link of another form stays with a list only as a row among its rows.
 */
function splitByShape(rows: Row[]): Row[][] {
  const sectionOf = (row: Row): string => `${row.target?.section} ${row.target?.words.own} ${row.target?.words.around}`;
  const shapeAt = new Map(rows.map((row) => [row, row.url ? shapeOf(row.url) : '']));
  return [...new Set(shapeAt.values())].slice(0, 30).map((shape) => {
    const own = rows.filter((row) => shapeAt.get(row) === shape);
    const sections = new Set(own.map(sectionOf));
    const isAmong = (row: Row): boolean =>
      sections.has(sectionOf(row)) && Boolean(row.target?.isListItem || row.target?.hasImage || isNumbered(row));
    return rows.filter((row) => shapeAt.get(row) === shape || isAmong(row));
  });
}

/** Every list of links or entries, the likeliest first. */
export function rankLists(lists: Map<string, Row[]>, setting: ListSetting): JudgedList[] {
  return [...lists]
    .filter(([name]) => name !== PLAYERS)
    .flatMap(([name, rows]) => splitByShape(rows).map((part) => judge(name, part, setting)))
    .sort((a, b) => b.score - a.score);
}

/** Adds episodes that the page sets apart, such as the newest in a larger card. Returns the look-alikes that it did not add. */
export function withStrays(list: JudgedList, ranking: JudgedList[]): { rows: Row[]; leftOut: Row[] } {
  const shape = shapeOfList(list.rows);
  const keys = new Set(list.rows.map(({ key }) => key));
  const first = list.rows[0];
  const isCounted = list.reasons.includes('numbered');
  const strays = distinctRows(
    ranking.filter(({ name }) => !name.startsWith('related')).flatMap(({ rows }) => rows),
  ).filter(
    ({ url, key, refusal, target }) =>
      url &&
      !refusal &&
      !keys.has(key) &&
      shapeOf(url) === shape &&
      target?.place === first?.target?.place &&
      (shape !== '/*?' || WORDS.episode.test(key)),
  );
  const joins = (row: Row): boolean => isCounted && isNumbered(row);
  const joined = strays.filter(joins).sort((a, b) => a.id - b.id);
  const [before, after] = [true, false].map((is) => joined.filter(({ id }) => id < (first?.id ?? 0) === is));
  return { rows: [...(before ?? []), ...list.rows, ...(after ?? [])], leftOut: strays.filter((row) => !joins(row)) };
}
