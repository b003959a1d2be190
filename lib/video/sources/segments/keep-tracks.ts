import type { SegmentFeed } from '../../../media/remux/feed';
import { joinTrack } from '../../../media/remux/keep-tracks';
import { withSuffix } from '../../save/names/name';
import { publish } from '../../save/names/publish';

/** Saves each track as it came, beside `path`, for a stream that cannot be remuxed. Returns their names. */
export async function publishTracks(feed: SegmentFeed, scratch: string, path: string): Promise<string[]> {
  const kept: string[] = [];
  for (const track of feed.tracks.filter(({ role }) => role !== 'subtitles')) {
    const extension = await joinTrack(feed.segmentsOf(track), scratch);
    kept.push(await publish(scratch, withSuffix(path, `.${track.role}.${extension}`)));
  }
  return kept;
}
