import type { Episode } from '../../survey/types';
import type { Row, RowKind } from './rows';

export interface PlaylistItem {
  /** From 1. */
  index: number;
  /** As the list gives it. An item's own page may have a better one. */
  title: string;
  /** Its own page, or else that of the list. */
  url: string;
  /** A link to its page, an entry that loads it when pressed, one of several players, or the page's only video. */
  kind: RowKind | 'page';
  /** The list shows it as locked. */
  locked?: true;
  /** For an entry of a player's own list: its files, without their tokens. */
  paths?: string[];
  /** For an entry of a feed. */
  episode?: Episode;
  /** How it is found again on the list's page. */
  row?: Pick<Row, 'key' | 'title' | 'hint'> & { list: string };
}

/** Every video that a page holds or lists, in the page's order. */
export interface Playlist {
  url: string;
  title: string;
  items: PlaylistItem[];
  /** What may be missing, and why. */
  warnings: string[];
  /** What the list's page is called. An item's page that is called the same has no title of its own. */
  pageTitles: string[];
}
