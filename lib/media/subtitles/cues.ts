import type { FeedSegment, Period } from '../remux/feed';
import { MPEG_CLOCK, unwrap } from '../remux/packets';
import { type Stretch, timeWithout } from '../stretch';

export interface Cue {
  start: number;
  end: number;
  settings: string;
  text: string;
}

export interface SubtitleSegment {
  segment: Pick<FeedSegment, 'discontinuity' | 'startSeconds' | 'period'>;
  text: string;
}

/** From `segment` on, the picture's source time plus `offset` is the file's time. */
export type Shifts = readonly { segment: SubtitleSegment['segment']; offset: number }[];

/** Two halves of a split cue meet within the rounding of their times. */
const TOUCH_SECONDS = 0.0025;
/** Video this far from where its manifest puts it says nothing about the manifest's clock. */
const RELATED_SECONDS = 12;

const TIME = /((?:\d+:)?\d{1,2}:\d{2}[.,]\d{1,3})/.source;
const TIMING = new RegExp(`^${TIME}[ \\t]*-->[ \\t]*${TIME}(.*)$`, 'm');

const secondsOf = (time: string): number =>
  time
    .replace(',', '.')
    .split(':')
    .reduce((sum, part) => sum * 60 + Number(part), 0);

export function timeText(seconds: number): string {
  const ms = Math.max(0, Math.round(seconds * 1000));
  return `${String(Math.floor(ms / 3_600_000)).padStart(2, '0')}${new Date(ms % 3_600_000).toISOString().slice(13, 23)}`;
}

export function cuesOf(text: string): Cue[] {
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

/** What turns a period's presentation times into the file's: the same shift that its video got. */
function presentationOffset({ startSeconds }: Period, shifts: Shifts): number {
  const planned = -(shifts[0]?.segment.startSeconds ?? 0);
  const shift = shifts.find(({ segment }) => segment.period?.startSeconds === startSeconds);
  if (!shift?.segment.period) return planned;
  const offset = shift.offset - startSeconds + shift.segment.period.offsetSeconds;
  return Math.abs(offset - planned) < RELATED_SECONDS ? offset : planned;
}

/** X-TIMESTAMP-MAP ties cue time to the picture's clock (RFC 8216, section 3.5). Without it, cues are taken as they are. */
function offsetOf({ segment, text }: SubtitleSegment, shifts: Shifts): number {
  const map = /^X-TIMESTAMP-MAP=(.*)/m.exec(text)?.[1];
  const { period } = segment;
  if (!map) return period ? period.startSeconds - period.offsetSeconds + presentationOffset(period, shifts) : 0;
  const local = secondsOf(/LOCAL:([\d:.]+)/.exec(map)?.[1] ?? '0');
  const mpeg = Number(/MPEGTS:(\d+)/.exec(map)?.[1] ?? 0) / MPEG_CLOCK;
  const related = shifts.filter((shift) => shift.segment.discontinuity === segment.discontinuity);
  const choices = related.length ? related : shifts;
  const shift = choices.findLast((shift) => shift.segment.startSeconds <= segment.startSeconds + 0.5) ?? choices[0];
  const firstCue = cuesOf(text)[0]?.start ?? 0;
  return unwrap(mpeg - local + (shift?.offset ?? 0), segment.startSeconds - firstCue);
}

/** Cues in order of time. One that goes on from an earlier list, or that lists repeat, becomes one cue. */
export function mergeCues(lists: Cue[][]): Cue[] {
  const all = lists.flatMap((cues, list) => cues.map((cue) => ({ ...cue, list }))).sort((a, b) => a.start - b.start);
  const latest = new Map<string, (typeof all)[number]>();
  return all.filter((cue) => {
    const key = `${cue.settings}\n${cue.text}`;
    const earlier = latest.get(key);
    const reach = earlier?.list === cue.list ? -TOUCH_SECONDS : TOUCH_SECONDS;
    if (earlier && cue.start <= earlier.end + reach) {
      if (cue.end > earlier.end) Object.assign(earlier, { end: cue.end, list: cue.list });
      return false;
    }
    latest.set(key, cue);
    return true;
  });
}

export function webVttOf(cues: Cue[], header = 'WEBVTT'): string {
  const blocks = cues
    .filter(({ start, end }) => Number.isFinite(start * 1000) && Number.isFinite(end * 1000) && end > 0)
    .map(({ start, end, settings, text }) => `${timeText(start)} --> ${timeText(end)}${settings}\n${text}`);
  return `${[header, ...blocks].join('\n\n')}\n`;
}

/** A segment's cues on the file's time line, without what lies outside its period. */
function placedCues(subtitles: SubtitleSegment, shifts: Shifts): Cue[] {
  const { period } = subtitles.segment;
  const offset = offsetOf(subtitles, shifts);
  const moved = period ? presentationOffset(period, shifts) : 0;
  const [from, to] = period ? [period.startSeconds + moved, period.endSeconds + moved] : [0, Infinity];
  return cuesOf(subtitles.text)
    .map((cue) => ({ ...cue, start: Math.max(from, cue.start + offset), end: Math.min(to, cue.end + offset) }))
    .filter(({ start, end }) => end > start);
}

/** One WebVTT file on the saved video's time line. A cue that segments repeat or split is written once. */
export function joinSubtitles(segments: SubtitleSegment[], shifts: Shifts): string {
  return webVttOf(mergeCues(segments.map((segment) => placedCues(segment, shifts))));
}

/** WebVTT for a file that lacks the `removed` stretches of the video. Its styles and regions stay. */
export function cutSubtitles(text: string, removed: Stretch[]): string {
  const blocks = text.replace(/\r\n?/g, '\n').split(/\n{2,}/);
  const header = ['WEBVTT', ...blocks.filter((block) => /^(STYLE|REGION)\s/.test(block))].join('\n\n');
  const moved = (seconds: number): number => timeWithout(removed, seconds);
  const cues = cuesOf(text).map((cue) => ({
    ...cue,
    start: moved(cue.start),
    end: moved(cue.end),
    text: cue.text.replace(new RegExp(`<${TIME}>`, 'g'), (_, time: string) => `<${timeText(moved(secondsOf(time)))}>`),
  }));
  return webVttOf(
    cues.filter(({ start, end }) => end - start > TOUCH_SECONDS),
    header,
  );
}

const ENTITIES: Record<string, string> = {
  amp: '&',
  lt: '<',
  gt: '>',
  quot: '"',
  apos: "'",
  nbsp: '\xa0',
  lrm: '\u200e',
  rlm: '\u200f',
};

/** A cue's text without markup, for formats that have none. */
export function plainText({ text }: Cue): string {
  return text
    .replace(/<rt>.*?<\/rt>|<[^<>]*>/g, '')
    .replace(/&(?:#(\d{1,6})|#x([\da-f]{1,5})|([a-z]+));/gi, (whole, decimal?: string, hex?: string, name?: string) =>
      name
        ? (Object.hasOwn(ENTITIES, name) && ENTITIES[name]) || whole
        : String.fromCodePoint(Number(decimal ?? `0x${hex}`)),
    )
    .replace(/\n\s*\n/g, '\n')
    .trim();
}
