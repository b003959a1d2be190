import type { ReeltakeError } from '../../../base/errors';
import type { Feed } from '../../../web/browser/players/realms';
import type { MediaRequest } from '../../../web/http/types';
import type { Rendition } from '../../survey/types';
import type { ElementView } from '../in-page/look';
import type { Listing } from '../probe/listed';

/** One clip in one `<video>` or `<audio>`. An element that plays an ad and then the video makes two. */
export interface Appearance extends ElementView {
  frame: number;
  /** In the order of all that recon saw. */
  order: number;
  inPopup: boolean;
  /** When it first had a picture, by `performance.now()`. */
  shownAt?: number;
  /** When it was first seen to play, and where in the clip it was then. */
  playedAt?: number;
  playedFromSeconds?: number;
  /** How many times we had pressed play by then. */
  playedAtPress?: number;
  /** The page's identity when it began. */
  identity: string;
  /** It started after we pressed a play control. */
  wasStarted: boolean;
  /** It was set to start by itself before we pressed anything. */
  wasDue?: boolean;
  /** It reached its end, or we wound it there. */
  ranOut: boolean;
  /** URLs in the element's own data attributes. */
  listed?: string[];
  /** What the same element played next. */
  next?: Appearance;
  /** The MediaSource or Blob that it plays, if script feeds it. */
  feed?: Feed;
  /** The responses whose bytes were found in that feed, those of the picture first. */
  fedBy?: string[];
  /** The hints name the video's URL, and a feed has none to match. */
  isUnwanted?: boolean;
  /** The visit is for one item of a playlist. */
  isOfItem?: boolean;
  /** The player held it before that item was pressed. */
  isStale?: boolean;
}

/** A URL that may be media. */
export interface Source {
  request: MediaRequest;
  /** Every URL that it goes by: before and after redirects, with and without a range. */
  aliases: string[];
  /** Unknown for a service worker's request. */
  frame?: number;
  order: number;
  /** How the page asked for it, if it did. */
  requestedBy?: 'element' | 'script';
  listings: Listing[];
  /** Set once probed. Empty if it proved not to be media. */
  renditions?: Rendition[];
  /** URLs that it names, if it is a manifest. Those are parts of it, not videos of their own. */
  children?: string[];
  /** Its media is in fragments, as a stream's is. */
  isStreamPart?: boolean;
  error?: ReeltakeError;
  /** Its place among all the URLs that the page lists. */
  listedAt?: number;
  /** It is as long as a video that played, but its pictures are others. */
  isLookalike?: boolean;
  /** The page has the URLs of several items, so only a player can say that this is the wanted one. */
  needsPlayer?: boolean;
}

/** All that ranking looks at. */
export interface Evidence {
  appearances: Appearance[];
  sources: Source[];
}

export function durationOf(source: Source): number | undefined {
  return source.renditions?.[0]?.durationSeconds;
}

export function isStream(source: Source): boolean {
  return source.renditions?.some(({ kind }) => kind !== 'file') ?? false;
}

/** Script has fed it something that the browser could play, and that the hints allow. */
export function isFedByScript({ feed, height, hasAudio, isUnwanted }: Appearance): boolean {
  return Boolean(feed && (height || hasAudio) && !isUnwanted);
}
