import { ReeltakeError } from '../../../base/errors';
import { displayUrl } from '../../../base/text/printable';
import { focusOnSlot } from '../in-page/slots';
import type { Ranked } from '../ranking/rank';
import { isNamed } from '../ranking/roles';
import { isActionUrl, isOnSite, namesIn, pageKey, type Row } from './rows';
import type { Playlist, PlaylistItem } from './types';
import type { PageTools } from './view';
import { ListWalk } from './walk';
import { LIST_WORDS as WORDS } from './words';

export { rankListed } from './settings';

/** The item of a playlist that a visit is for. */
export interface WantedItem {
  playlist: Playlist;
  item: PlaylistItem;
  /** The titles of the items that were visited before it. */
  takenTitles: ReadonlySet<string>;
}

type RowName = NonNullable<PlaylistItem['row']>;

const MAX_DETOURS = 3;

function findRow({ view }: ListWalk, { list, key }: RowName): Row | undefined {
  return view.shown.get(list)?.find((row) => row.key === key);
}

/** An id in the markup may differ on each visit, and a caption may have been edited. Either will do if it is the only one. */
function findChangedRow({ view }: ListWalk, wanted: RowName, { items }: Playlist): Row | undefined {
  for (const field of ['title', 'hint'] as const) {
    const [row, second] = view.shown.get(wanted.list)?.filter((one) => one[field] === wanted[field]) ?? [];
    const isUnique = items.filter((item) => item.row?.[field] === wanted[field]).length === 1;
    if (row && !second && isUnique && wanted[field]) return row;
  }
  return undefined;
}

async function focusOnPlayer({ view }: ListWalk, own: Row, { frames }: PageTools): Promise<void> {
  for (const frame of new Set(view.slots.map((slot) => slot.frame))) {
    const slots = view.slots.filter((slot) => slot.frame === frame).map(({ id }) => id);
    const focus = { id: frame === own.frame ? own.id : undefined, slots, isDormant: own.isDormant };
    await frames.with(frames.frameWithId(frame) ?? frames.page.mainFrame(), (dom) => dom.evaluate(focusOnSlot, focus));
  }
}

/**
 * Presses an entry, and marks all that played before as stale. If the player does not change, the entry was open
 * already or it loads nothing. Opening another and coming back tells which.
 */
async function pressEntry(walk: ListWalk, own: Row, list: string, { observer, frames }: PageTools): Promise<void> {
  const { view } = walk;
  const sources = (): string => [...view.facts.sources, view.facts.sources.length ? '' : frames.site()].join();
  const pictures = (): string => sources() + view.slots.map(({ picture }) => picture).join();
  const changes = async ({ frame, id, key }: Row, held: () => string): Promise<boolean> => {
    const before = held();
    // A press may have drawn the list anew.
    const row = view.shown.get(list)?.find((one) => one.key === key) ?? { frame, id };
    await observer.look();
    const earlier = [...observer.appearances];
    await view.act(
      () => view.press(row),
      () => held() !== before,
    );
    if (held() !== before) for (const appearance of earlier) appearance.isStale = true;
    return held() !== before;
  };
  const rows = view.shown.get(list) ?? [];
  const isOpen = own.target?.isMarkedOpen && rows.filter(({ target }) => target?.isMarkedOpen).length === 1;
  walk.mayLeave = true;
  if ((await changes(own, view.facts.sources.length ? sources : pictures)) || isOpen) return;
  walk.mayLeave = false;
  for (const other of rows.filter((row) => row !== own && !row.refusal).slice(0, MAX_DETOURS)) {
    if (!(await changes(other, pictures))) continue;
    if (await changes(own, pictures)) return;
    break;
  }
  throw new ReeltakeError(
    'no-video',
    `Pressing "${own.title}" loaded no video. It may be locked or have none: look at it with --headed.`,
  );
}

/** A locked lesson may lead to a page with a video that sells it. */
function checkArrival({ item, playlist }: WantedItem, arrivedAt: string): void {
  if (pageKey(arrivedAt) === pageKey(item.url) || !arrivedAt.startsWith('http')) return;
  const isWall = isActionUrl(arrivedAt) || namesIn(arrivedAt).some((name) => WORDS.wallName.test(name));
  const isBack = pageKey(arrivedAt) === pageKey(playlist.url) || pageKey(arrivedAt) === new URL(arrivedAt).origin;
  if (isWall || (item.kind === 'link' && (isBack || !isOnSite(arrivedAt, item.url))))
    throw new ReeltakeError(
      'denied',
      `"${item.title}" leads to ${displayUrl(arrivedAt)}, so it may be locked. Log in with "reeltake login URL", or pass that address itself.`,
    );
}

/** Gets a page that has just been opened to show the item, and no other. */
export async function openItem(wanted: WantedItem, tools: PageTools): Promise<void> {
  const { item, playlist } = wanted;
  const { row: name } = item;
  tools.nudger.opensEntries = item.kind === 'page';
  if (item.kind === 'link') checkArrival(wanted, tools.frames.site());
  if (!name) return;
  const walk = new ListWalk(tools);
  const find = (): Row | undefined => findRow(walk, name) ?? findChangedRow(walk, name, playlist);
  await walk.load(() => Boolean(find()));
  await walk.guarded(async () => {
    await walk.run(() => Boolean(find()));
    const row = find();
    if (!row || row.refusal)
      throw new ReeltakeError('incomplete', `The page no longer lists "${item.title}". Run the command again.`);
    await (row.kind === 'player' ? focusOnPlayer(walk, row, tools) : pressEntry(walk, row, name.list, tools));
  });
}

/** A lesson with no video may still carry the addresses of all the others. */
export function checkItem(wanted: WantedItem, [leader, second]: Ranked[], arrivedAt: string): void {
  if (wanted.item.kind === 'page' || wanted.item.paths) return;
  if (!wanted.item.row || wanted.item.url !== arrivedAt) checkArrival(wanted, arrivedAt);
  if (
    leader &&
    second &&
    !leader.appearance &&
    !isNamed(leader) &&
    !leader.sources.some(({ requestedBy }) => requestedBy)
  )
    throw new ReeltakeError(
      'no-video',
      `No video played for "${wanted.item.title}", and its page names several. Try its address alone, with -F.`,
    );
}

/** An item's own page names it best, unless every page of the course is called the same. */
export function titleOfItem(
  { item, playlist, takenTitles }: WantedItem,
  found: { title: string; titleSource: string },
): string {
  if (found.titleSource === 'selector' || item.kind === 'page') return found.title;
  const isShared = playlist.pageTitles.includes(found.title) || takenTitles.has(found.title);
  return item.kind === 'link' && found.titleSource !== 'url' && !isShared ? found.title : item.title;
}
