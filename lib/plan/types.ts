import type { Document, MediaRequest, Span } from '../http/types';

export interface Key {
  request: MediaRequest;
  iv: Buffer;
}

/** Bytes to fetch: a file, or a segment. The scheduler cuts it into one or more pieces. */
export interface Resource {
  /** The same when the page is opened again, whatever happens to the tokens. */
  id: string;
  request: MediaRequest;
  /** Only this part of the address's content. */
  window?: Span;
  size?: number;
  /** The server is known to honour ranges. */
  ranged?: boolean;
  key?: Key;
  /** The manifest only implies it, or it is live, so a 404 is no failure. */
  optional?: boolean;
  isText?: boolean;
}

export interface Segment extends Resource {
  /** Grows along a track, and across reloads of a live manifest. */
  sequence: number;
  /** Where the manifest places it. */
  startSeconds: number;
  durationSeconds: number;
  /** Segments of one discontinuity or period share a clock. */
  clock: number;
  init?: Resource;
}

export interface Track {
  role: 'main' | 'audio' | 'subtitles';
  language?: string;
  segments: Segment[];
  /** How far the manifest's rounding alone can put its duration off. */
  slackSeconds: number;
}

export interface StreamPlan {
  /** The main track comes first. */
  tracks: Track[];
  expects: { video: boolean; audio: boolean };
  /** Set while the manifest is still growing. */
  reloadMs?: number;
  /** The live manifest lists no segments: the time of day implies them. */
  isByClock?: boolean;
  warnings: string[];
}

export interface TrackChoice {
  audioLanguage?: string;
  /** Whether subtitles in a language are wanted. */
  wantsSubtitles(language: string): boolean;
}

/** How a plan reads a manifest, so that planning does no I/O of its own. */
export type Load = (request: MediaRequest) => Promise<Document>;
