import type { PlainSegment } from '../segment';
import type { Stretch } from '../stretch';

/** A DASH period, or a stretch of a capture. Times are on the presentation's time line. */
export interface Period {
  startSeconds: number;
  /** Infinity while a live period is open. */
  endSeconds: number;
  /** The media time at which the period starts: its `presentationTimeOffset`. */
  offsetSeconds: number;
}

/** What the remuxer must know of a segment. */
export interface FeedSegment {
  id: string;
  /** For messages. */
  request: { url: string };
  byteRange?: { start: number; end: number };
  /** Its place in its track, from 0. */
  index: number;
  /** Where the manifest places it. */
  startSeconds: number;
  durationSeconds: number;
  /** Timestamps run on among segments that share this number, and may restart where it changes. */
  discontinuity: number;
  period?: Period;
  init?: { id: string };
  optional?: boolean;
  /** For a range of a plain MP4, which holds bare frames: the file's index, and the stretch whose frames these are. */
  excerpt?: { movie: Buffer; stretch: Stretch; isSoundOnly: boolean };
  /** Where ad breaks were taken out before it: its start and discontinuity as the manifest has them, and the seconds gone. */
  moved?: { from: Pick<FeedSegment, 'startSeconds' | 'discontinuity' | 'period'>; seconds: number };
  /** For sound that runs into an ad break: what is kept of it, counted from its first frame. */
  kept?: Stretch;
}

export interface FeedTrack {
  role: 'main' | 'audio' | 'subtitles';
  /** Forced subtitles have `-forced` after it. */
  language?: string;
  segments: FeedSegment[];
  /** How far the manifest's rounding alone can put its duration off. */
  slackSeconds: number;
  /** Each segment's period says just where its frames go, and which of them are shown. */
  isExact?: boolean;
  /** Its segments cannot be fetched again, so a damaged one is a gap and no failure. */
  isLive?: boolean;
  /** A further sound, which the file holds beside its first. */
  isExtra?: boolean;
  /** A sound from another recording. It starts with the picture, whatever its timestamps are. */
  hasOwnClock?: boolean;
  /** Which of several sounds inside the segments is wanted: its language, and its place among them from 0. */
  innerAudio?: { language?: string; index: number };
}

/** A segment that is on disk and has passed its checks. Its source stays open until the next one is read. */
export interface ArrivedSegment extends PlainSegment {
  segment: FeedSegment;
  init?: Buffer;
}

/** All that the remuxer needs of a source of segments, whether they are downloaded or captured. */
export interface SegmentFeed {
  /** The main track comes first. */
  readonly tracks: FeedTrack[];
  /** Optional segments that turned out not to exist. */
  readonly skipped: FeedSegment[];
  /** In order, each as soon as it has arrived. */
  segmentsOf(track: FeedTrack): AsyncIterable<ArrivedSegment>;
}
