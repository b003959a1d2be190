import type { FeedSegment, FeedTrack } from '../remux/feed';
import type { Run } from './runs';

/** The last frames of a run are not in its length, and one TS audio unit may hold most of a second. */
const SLACK_SECONDS_PER_RUN = 1;

/** An FLV or a transport stream is one track, with a segment for each run of its timestamps. */
export function planMuxed(request: FeedSegment['request'], runs: Run[]): FeedTrack {
  let startSeconds = 0;
  const segments = runs.map(({ start, end, seconds }, index): FeedSegment => {
    const place = { index, startSeconds, durationSeconds: seconds, discontinuity: index };
    startSeconds += seconds;
    return { id: `run-${index}`, request, byteRange: { start, end }, ...place };
  });
  return { role: 'main', segments, slackSeconds: SLACK_SECONDS_PER_RUN * runs.length };
}
