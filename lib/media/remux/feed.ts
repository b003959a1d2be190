import type { Segment, Track } from '../../video/plan/types';
import type { PlainSegment } from '../segment';

/** A segment that is on disk and has passed its checks. Its source stays open until the next one is read. */
export interface ArrivedSegment extends PlainSegment {
  segment: Segment;
  init?: Buffer;
}

/** All that assemble needs of a source of segments, whether they are downloaded or captured. */
export interface SegmentFeed {
  /** The main track comes first. Their segment lists may grow while they are read. */
  readonly tracks: Track[];
  /** Optional segments that turned out not to exist. */
  readonly skipped: Segment[];
  /** In order, each as soon as it has arrived. */
  segmentsOf(track: Track): AsyncIterable<ArrivedSegment>;
}
