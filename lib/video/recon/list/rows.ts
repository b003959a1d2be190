import { percentDecoded, printable } from '../../../base/text/printable';
import { registrableDomain } from '../../../web/http/origins/site';
import { withoutParams } from '../../../web/http/ranges/range-query';
import { stablePath } from '../../survey/videos';
import type { Target } from '../in-page/targets';
import { looksLikeMedia } from '../probe/direct';
import { LIST_WORDS as WORDS } from './words';

export type RowKind = 'link' | 'entry' | 'player';

/** One candidate for an item: a link to its page, an entry that loads it when pressed, or its own player. */
export interface Row {
  kind: RowKind;
  /** What it is known by in its list, from one look or visit to the next. */
  key: string;
  title: string;
  url?: string;
  hint: string;
  frame: number;
  id: number;
  /** For a player. `title` is part of what an archive knows it by, so a better name goes here. */
  heading?: string;
  isDormant?: boolean;
  /** Absent for a player. */
  target?: Target;
  /** Why it must not be followed. */
  refusal?: string;
}

export const tidy = (text: string): string => printable(text).replace(/\s+/g, ' ').trim();

/** A port is part of a site here, as another one is most often another service. */
export function isOnSite(url: string, site: string): boolean {
  const [a, b] = [URL.parse(url), URL.parse(site)];
  return Boolean(a && b && a.port === b.port && registrableDomain(a.hostname) === registrableDomain(b.hostname));
}

export function namesIn(url: string): string[] {
  const { pathname, searchParams } = new URL(url);
  return [...pathname.split('/').map(percentDecoded), ...[...searchParams].flat()];
}

/** Whether opening it may log out, buy or delete. */
export const isActionUrl = (url: string): boolean => namesIn(url).some((name) => WORDS.actionName.test(name));

/** Without what two links to one page may differ in. A hash that is an app's route stays. */
export function pageKey(url: string): string {
  const [page = '', hash = ''] = url.split('#');
  const plain = withoutParams(page, (name) => WORDS.tracking.test(name)).replace(/\/?\??$|\/(?=\?)/, '');
  return /^[!/]/.test(hash) ? `${plain}#${hash}` : plain;
}

/** What the links to one site's episodes have in common: `/lesson/*` for `/lesson/3`. */
export function shapeOf(url: string): string {
  const { pathname, searchParams } = new URL(pageKey(url));
  const parts = pathname.split('/').filter(Boolean);
  const start = parts.length > 1 || searchParams.size ? (parts[0] ?? '').replace(/\d+/g, '0') : '*';
  return `/${start}${'/*'.repeat(Math.max(0, parts.length - 1))}?${[...searchParams.keys()].sort()}`;
}

export const nameOf = ({ texts, label }: Target): string => tidy(texts.own.join(' ') || label);

export function isUnsafe(target: Target): boolean {
  const { writes, href, texts, label, words } = target;
  const saysAction = [nameOf(target), texts.own.at(-1) ?? '', label].some(
    (text, index) => WORDS.action.test(text) && (index !== 1 || text.length < 12),
  );
  return (
    writes ||
    saysAction ||
    Boolean(href && isActionUrl(href)) ||
    words.own.split(' ').some((name) => WORDS.actionName.test(name.replace(/^btn-/, '')))
  );
}

/** The first text with words in it, with the number that stands before it. */
function titleIn(texts: string[]): string {
  const parts = texts
    .map((text) =>
      tidy(text.replace(WORDS.duration, '').replace(/^[\s\p{So}\p{Sm}•·|–—-]+|[\s\p{So}\p{Sm}•·|–—-]+$/gu, '')),
    )
    .filter((text) => /[\p{L}\d]/u.test(text) && !WORDS.generic.test(text) && !WORDS.state.test(text));
  const [first = '', second = ''] = parts;
  const isNumbering = /^\p{L}*\.? ?\d+\W?$/u.test(first) && /\p{L}/u.test(second) && second.length < 100;
  return isNumbering && !WORDS.sideAction.test(second) && !WORDS.action.test(second) ? `${first} ${second}` : first;
}

function titleOf({ texts, label }: Target): string {
  const titles = [texts.heading, texts.own, [label], texts.row].map(titleIn);
  return titles.find((title) => /\p{L}/u.test(title)) ?? titles.find(Boolean) ?? '';
}

export const stableHint = (hint: string): string =>
  /^(blob|data|javascript):|^#$/.test(hint)
    ? ''
    : /^(https?:)?\//.test(hint)
      ? stablePath(URL.parse(hint, 'http://any')?.href ?? '')
      : hint;

export interface RowContext {
  frame: number;
  frameUrl: string;
  pageUrl: string;
  hasPlayer: boolean;
}

/** The row that a target stands for, and the name of its list. Undefined if it can be no item. */
export function rowOf(target: Target, context: RowContext): { list: string; row: Row } | undefined {
  const { href, place, path, section, words } = target;
  const { frame, frameUrl, pageUrl, hasPlayer } = context;
  const name = nameOf(target);
  const isPaging = WORDS.more.test(name) || WORDS.next.test(name) || WORDS.pagerClass.test(words.own + words.around);
  if (place === 'chrome' || isPaging || WORDS.sideAction.test(name)) return undefined;
  if (href && WORDS.notPage.test(new URL(href).pathname)) return undefined;
  const isAway = Boolean(href && !isOnSite(href, pageUrl));
  // Such a link is the page's way to fill its own player, so it is pressed and not opened.
  const fillsPlayer =
    href &&
    isAway &&
    (target.fillsFrame || (hasPlayer && looksLikeMedia(href)) || (frameUrl !== pageUrl && isOnSite(href, frameUrl)));
  const url = fillsPlayer ? undefined : href;
  const title = titleOf(target);
  if (!url && !title) return undefined;
  const refusal = isUnsafe(target)
    ? 'it may log out, buy or delete'
    : url && isAway
      ? 'it leads to another site'
      : undefined;
  const isRelated =
    (WORDS.related.test(section) && section.length < 60) || WORDS.relatedClass.test(`${words.own} ${words.around}`);
  const hint = stableHint(target.hint);
  const key = url ? pageKey(url) : [title, hint, section.replace(/\d+ ?\/ ?\d+|\d+ ?%|[^\p{L}\d]/gu, '')].join('\n');
  return {
    list: [isRelated ? 'related' : 'own', url ? 'link' : 'entry', path, frameUrl === pageUrl].join(' '),
    row: { kind: url ? 'link' : 'entry', key, title, url, hint, frame, id: target.id, target, refusal },
  };
}

/** Links to one page become one row. Other rows with one key are told apart by their place. */
export function distinctRows(rows: Row[]): Row[] {
  const counts = new Map<string, number>();
  return rows.flatMap((row) => {
    const count = (counts.get(row.key) ?? 0) + 1;
    counts.set(row.key, count);
    return count === 1 ? row : row.url ? [] : { ...row, key: `${row.key}\n${count}` };
  });
}

/**
 * Adds what a list shows now to what it has shown. A new row goes before the next one that is known, or last.
 * So does one that had gone and is back: a list that was opened at its second page is read again from its first.
 */
export function mergeRows(known: Row[], shownBefore: Row[], shown: Row[]): Row[] {
  const current = new Map(shown.map((row) => [row.key, row]));
  // A lazy player gets its source, and so another key, once it is in view.
  for (const old of shownBefore.filter(({ kind, key }) => kind === 'player' && !current.has(key))) {
    const same = shown.find(({ frame, id, title }) => frame === old.frame && id === old.id && title === old.title);
    if (same && !old.hint) current.set(old.key, same);
  }
  const stayed = new Set(shownBefore.map(({ key }) => key));
  const merged = known.flatMap((row) =>
    current.has(row.key) && !stayed.has(row.key) ? [] : (current.get(row.key) ?? row),
  );
  const kept = new Set(merged);
  let at = merged.length;
  for (const row of shown.toReversed()) {
    if (kept.has(row)) at = merged.indexOf(row);
    else merged.splice(at, 0, row);
  }
  return merged;
}
