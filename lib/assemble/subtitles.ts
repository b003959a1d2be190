import type { Segment } from '../plan/types';
import { MPEG_CLOCK, unwrap } from './packets';

interface Cue {
  start: number;
  end: number;
  settings: string;
  text: string;
}

export interface SubtitleSegment {
  segment: Pick<Segment, 'discontinuity' | 'startSeconds' | 'period'>;
  text: string;
}

/** From `segment` on, the picture's source time plus `offset` is the file's time. */
type Shifts = readonly { segment: SubtitleSegment['segment']; offset: number }[];

const TIME = /((?:\d+:)?\d{1,2}:\d{2}[.,]\d{1,3})/.source;
const TIMING = new RegExp(`^${TIME}[ \\t]*-->[ \\t]*${TIME}(.*)$`, 'm');

const secondsOf = (time: string): number =>
  time
    .replace(',', '.')
    .split(':')
    .reduce((sum, part) => sum * 60 + Number(part), 0);

function timeText(seconds: number): string {
  const ms = Math.max(0, Math.round(seconds * 1000));
  return `${String(Math.floor(ms / 3_600_000)).padStart(2, '0')}${new Date(ms % 3_600_000).toISOString().slice(13, 23)}`;
}

function cuesOf(text: string): Cue[] {
  return text
    .replace(/\r\n?/g, '\n')
    .split(/\n{2,}/)
    .flatMap((block) => {
      const timing = TIMING.exec(block);
      if (!timing) return [];
      const [line, start = '', end = '', settings = ''] = timing;
      return {
        start: secondsOf(start),
        end: secondsOf(end),
        settings,
        text: block.slice(timing.index + line.length).trim(),
      };
    });
}

/** X-TIMESTAMP-MAP ties cue time to the picture's clock (RFC 8216, section 3.5). Without it, cues are taken as they are. */
function offsetOf({ segment, text }: SubtitleSegment, shifts: Shifts): number {
  const map = /^X-TIMESTAMP-MAP=(.*)/m.exec(text)?.[1];
  if (!map) return segment.period?.startSeconds ?? 0;
  const local = secondsOf(/LOCAL:([\d:.]+)/.exec(map)?.[1] ?? '0');
  const mpeg = Number(/MPEGTS:(\d+)/.exec(map)?.[1] ?? 0) / MPEG_CLOCK;
  const related = shifts.filter((shift) => shift.segment.discontinuity === segment.discontinuity);
  const choices = related.length ? related : shifts;
  const shift = choices.findLast((shift) => shift.segment.startSeconds <= segment.startSeconds + 0.5) ?? choices[0];
  const firstCue = cuesOf(text)[0]?.start ?? 0;
  return unwrap(mpeg - local + (shift?.offset ?? 0), segment.startSeconds - firstCue);
}

/** One WebVTT file on the saved video's time line. A cue that segments repeat is written once. */
export function joinSubtitles(segments: SubtitleSegment[], shifts: Shifts): string {
  const blocks = new Set<string>();
  for (const segment of segments) {
    const offset = offsetOf(segment, shifts);
    for (const { start, end, settings, text } of cuesOf(segment.text)) {
      if (end + offset > 0) blocks.add(`${timeText(start + offset)} --> ${timeText(end + offset)}${settings}\n${text}`);
    }
  }
  return `${['WEBVTT', ...blocks].join('\n\n')}\n`;
}
