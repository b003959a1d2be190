import { stablePath } from '../../survey/videos';
import { isLadder } from '../page/menus';
import type { Source } from '../ranking/evidence';
import { type Ranked, rankVideos } from '../ranking/rank';
import { TIMINGS } from '../timings';
import { tidy } from './rows';
import type { PageTools } from './view';

/** An entry of the list that a player was given, which it may show only behind a button, or not at all. */
export interface ListedEntry {
  title: string;
  sources: Source[];
}

const MOST_COMPARED = 4;

/** Resolves once no probe is running, or the wait is over. */
async function probed({ sources, observer, clock, signal, waitMs }: PageTools, isDone: () => boolean): Promise<void> {
  sources.probesListed = true;
  for (const until = clock.now() + waitMs; ; await clock.sleep(TIMINGS.pollMs, signal)) {
    await observer.look();
    await observer.readMarkup();
    sources.probeDue(observer.shownUrls);
    if (!sources.pending.length && (isDone() || clock.now() > until)) return;
  }
}

function listsIn(sources: Source[]): ListedEntry[][] {
  const lists = new Map<string, Map<string, ListedEntry>>();
  for (const source of sources.toSorted((a, b) => (a.listedAt ?? 0) - (b.listedAt ?? 0))) {
    for (const { entry, family } of source.listings.filter(({ isForeign }) => !isForeign)) {
      if (!entry) continue;
      const list = lists.get(entry.list) ?? new Map<string, ListedEntry>();
      lists.set(
        entry.list,
        list.set(family, { title: tidy(entry.title ?? ''), sources: [...(list.get(family)?.sources ?? []), source] }),
      );
    }
  }
  return [...lists.values()]
    .map((list) => [...list.values()])
    .filter(({ length }) => length > 1)
    .sort((a, b) => b.length - a.length);
}

/** The longest list of videos in the page's scripts and data. It is `isPlayers` if the player holds one of them. */
export async function readSettingsList(
  tools: PageTools,
): Promise<{ entries: ListedEntry[]; isPlayers: boolean } | undefined> {
  const { sources, observer } = tools;
  await observer.look();
  await observer.readMarkup();
  const isHeld = ({ sources: own }: ListedEntry): boolean =>
    own.some(({ requestedBy, aliases }) => requestedBy || aliases.some((url) => observer.shownUrls.has(url)));
  const lists = listsIn(sources.all);
  const entries = lists.find((list) => list.some(isHeld)) ?? lists[0];
  if (!entries) return undefined;
  // A menu of qualities whose labels we cannot read looks like a list, until its files are seen.
  const compared = entries.slice(0, MOST_COMPARED).flatMap(({ sources: [first] }) => first ?? []);
  if (entries.length <= 2 * MOST_COMPARED) await probed(tools, () => true);
  return isLadder(compared) ? undefined : { entries, isPlayers: entries.some(isHeld) };
}

/** Ranks an entry's files as the page lists them now, with fresh tokens. Its player need never show them. */
export async function rankListed(paths: string[], tools: PageTools): Promise<Ranked[]> {
  const own = (): Source[] =>
    tools.sources.all.filter(({ aliases }) => aliases.some((url) => paths.includes(stablePath(url))));
  await probed(tools, () => own().length > 0);
  const appearances = tools.observer.appearances.filter(({ src }) =>
    own().some(({ aliases }) => aliases.includes(src)),
  );
  return rankVideos({ appearances, sources: own() }).map((ranked) => ({ ...ranked, role: 'own' }));
}
