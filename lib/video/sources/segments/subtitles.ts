import type { SegmentFeed } from '../../../media/remux/feed';
import type { Shifts, SubtitleSegment } from '../../../media/subtitles/cues';
import { joinSubtitles } from '../../../media/subtitles/cues';
import { subtitleText } from '../../../media/subtitles/formats';
import { UnreadableSubtitlesError } from '../../../media/subtitles/ttml';

/** WebVTT by language, on the time line of the file that `shifts` made. */
export async function readSubtitles(
  feed: SegmentFeed,
  shifts: Shifts,
  warn: (message: string) => void,
): Promise<Map<string, string>> {
  const texts = new Map<string, string>();
  for (const track of feed.tracks.filter(({ role }) => role === 'subtitles')) {
    const { language = 'und' } = track;
    const segments: SubtitleSegment[] = [];
    try {
      for await (const arrived of feed.segmentsOf(track))
        segments.push({ segment: arrived.segment, text: await subtitleText(arrived) });
    } catch (error) {
      if (!(error instanceof UnreadableSubtitlesError)) throw error;
      warn(`"${language}": ${error.message}`);
      continue;
    }
    const text = joinSubtitles(segments, shifts);
    if (text.includes('-->')) texts.set(language, text);
    else warn(`The subtitles in "${language}" hold no text, so no file is written for them.`);
  }
  return texts;
}
