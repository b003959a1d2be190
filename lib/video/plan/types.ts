import type { Purpose } from '../../media/purpose';
import type { FeedSegment, FeedTrack } from '../../media/remux/feed';
import type { CipherMethod } from '../../media/segment';
import type { Document, MediaRequest, Span } from '../../web/http/types';
import type { LoadOptions } from '../manifest/load';
import type { AdBreaks } from '../manifest/scte35';
import type { CandidateOf, CandidateSource, ChosenAudio } from '../survey/types';

export interface Key {
  method: CipherMethod;
  request: MediaRequest;
  iv: Buffer;
}

/** Bytes to fetch: a file, or a segment. The scheduler cuts it into one or more pieces. */
export interface Resource {
  /** The same when the page is opened again, whatever happens to the tokens. */
  id: string;
  request: MediaRequest;
  /** Only this part of the URL's content. */
  byteRange?: Span;
  size?: number;
  /** The server is known to honour ranges. */
  ranged?: boolean;
  key?: Key;
  /** The manifest only implies it, or it is live, so a 404 is no failure. */
  optional?: boolean;
  /** The user accepts a hole in its place, once every remedy has failed. */
  isExpendable?: boolean;
  isText?: boolean;
  excerpt?: FeedSegment['excerpt'];
}

export interface Segment extends Resource, Omit<FeedSegment, 'request'> {
  /** What stays the same when a live manifest is reloaded. The next segment's starts where this one's ends. */
  livePosition: Span;
  /** The time of day at which it starts, by EXT-X-PROGRAM-DATE-TIME. */
  dateMs?: number;
  init?: Resource;
}

export interface Track extends FeedTrack {
  /** What `shapeOf` takes for the language, where that differs. Stored fingerprints depend on it. */
  shapeLanguage?: string;
  segments: Segment[];
  /** What its manifest marks. */
  ads?: AdBreaks;
}

export interface StreamPlan {
  /** The main track comes first. */
  tracks: Track[];
  expects: { video: boolean; audio: boolean };
  /** Set while the manifest is still growing. */
  reloadMs?: number;
  /** The live manifest lists no segments: the time of day implies them. */
  isByClock?: boolean;
  /** Its player reloads it under other addresses, so the copy that the page was seen to load is the oldest. */
  isLowLatency?: boolean;
  /** How many places serve it: redundant variants, or base URLs. */
  mirrors?: number;
  warnings: string[];
}

export interface TrackChoice {
  audioLanguage?: string;
  /** Absent for the ordinary sound. */
  audioPurpose?: Purpose;
  /** The DASH ids or HLS URLs of the sounds that are preferred, among those of the language and purpose. */
  audioRenditions?: string[];
  /** Further sounds for the same file. */
  extraAudio?: ChosenAudio[];
  /** Whether subtitles in a language are wanted. */
  wantsSubtitles(language: string): boolean;
}

/** How a plan reads a manifest, so that planning does no I/O of its own. */
export type Load = (request: MediaRequest, options?: LoadOptions) => Promise<Document>;

/** What one plan of a stream leaves for the next. */
export interface PlanMemory {
  /** Which of the stream's mirrors is in use, from 0. */
  mirror?: number;
  /** Where a live MPD has moved to. */
  location?: string;
  /** The server's clock less ours. */
  clockOffsetMs?: number;
  /** When a live MPD was last read. */
  plannedAtMs?: number;
}

export interface PlanContext {
  choice: TrackChoice;
  load: Load;
  memory?: PlanMemory;
  /** The time of day in milliseconds, by which a live DASH manifest is read. */
  date(): number;
}

/** Lists the segments of one type of source. */
export type Planner<Source extends CandidateSource> = (
  candidate: CandidateOf<Source>,
  context: PlanContext,
) => Promise<StreamPlan>;

export type AnyPlanner = Planner<CandidateSource>;
