import type { Chapter } from '../../chapters';
import type { Stretch } from '../../stretch';
import { type Cue, plainText } from '../../subtitles/cues';
import { box, versionedBox, words } from './box';
import { ENABLED, handler, IDENTITY, IN_MOVIE, languageWord, ONE, SELF_CONTAINED, timeFormat } from './movie';
import { SampleTable } from './sample-table';

const CLOCK = 1000;
const LONGEST_TEXT_BYTES = 0xffff;
/** Tracks in one group are alternatives, of which a player shows one. */
const SUBTITLE_GROUP = 3;

/** White text, centred at the bottom, in the player's own font (3GPP TS 26.245, section 5.16). */
const SAMPLE_ENTRY = box(
  'tx3g',
  words([0, 1, 0]),
  Buffer.of(1, 0xff),
  words([0, 0, 0, 0]),
  Buffer.of(0, 1, 0, 18),
  words([-1]),
  box('ftab', Buffer.of(0, 1, 0, 1, 10), 'Sans-Serif'),
);

/** Its times are in ticks. */
interface TextSample extends Stretch {
  text: string;
}

export interface TextTrack {
  samples: Buffer;
  /** `offset` is where the samples lie in the file. */
  trackBox(id: number, offset: number, movieClock: number, isDefault: boolean): Buffer;
}

/** Samples follow one another with no gap or overlap, so each holds all the cues of its time, or none. */
function* samplesOf(cues: Cue[], seconds: number): Generator<TextSample> {
  const ticks = (at: number): number => Math.round(Math.min(at, seconds) * CLOCK);
  const waiting = cues
    .map((cue) => ({ start: ticks(cue.start), end: ticks(cue.end), text: plainText(cue) }))
    .sort((a, b) => a.start - b.start);
  const edges = [...new Set([0, ...waiting.flatMap(({ start, end }) => [start, end])])].sort((a, b) => a - b);
  let shown: typeof waiting = [];
  let next = 0;
  for (const [index, end] of edges.slice(1).entries()) {
    const start = edges[index] ?? 0;
    for (let cue = waiting[next]; cue && cue.start <= start; cue = waiting[++next]) shown.push(cue);
    shown = shown.filter((cue) => cue.end > start);
    yield { start, end, text: shown.map(({ text }) => text).join('\n') };
  }
}

/** Subtitles as timed text, the form that MP4 players know. None outlasts the video's `seconds`. */
export const subtitleTrack = (cues: Cue[], language: string, seconds: number): TextTrack | undefined =>
  textTrack(samplesOf(cues, seconds), 'sbtl', language);

/** A chapter lasts until the next one starts, as samples leave no gap. */
export function chapterTrack(chapters: Chapter[]): TextTrack | undefined {
  const ticks = (seconds: number): number => Math.round(seconds * CLOCK);
  const samples = chapters.map(({ start, end, title }, index) => ({
    start: ticks(start),
    end: ticks(chapters[index + 1]?.start ?? end),
    text: title,
  }));
  return textTrack(samples, 'text', 'und');
}

function textTrack(timed: Iterable<TextSample>, type: 'sbtl' | 'text', language: string): TextTrack | undefined {
  const table = new SampleTable(false);
  const samples: Buffer[] = [];
  for (const { start, end, text } of timed) {
    const bytes = Buffer.from(text).subarray(0, LONGEST_TEXT_BYTES);
    samples.push(words([bytes.length]).subarray(2), bytes);
    table.addFrame(2 + bytes.length, start, end - start, true);
  }
  if (!table.frames) return undefined;
  return {
    samples: Buffer.concat(samples),
    trackBox(id, offset, movieClock, isDefault) {
      table.addChunk(offset);
      const length = Math.floor((table.end * movieClock) / CLOCK);
      const { version, times } = timeFormat(Math.max(length, table.end));
      const flags = IN_MOVIE | (isDefault && type === 'sbtl' ? ENABLED : 0);
      const delay = Math.floor((table.start * movieClock) / CLOCK);
      const edits = [times([delay, -1]), words([ONE]), times([length - delay, 0]), words([ONE])];
      const placing = words([0, 0, type === 'sbtl' ? SUBTITLE_GROUP : 0, 0, ...IDENTITY, 0, 0]);
      const tables = box('stbl', versionedBox('stsd', {}, words([1]), SAMPLE_ENTRY), ...table.boxes());
      return box(
        'trak',
        versionedBox('tkhd', { version, flags }, times([0, 0]), words([id, 0]), times([length]), placing),
        ...(delay ? [box('edts', versionedBox('elst', { version }, words([2]), ...edits))] : []),
        box(
          'mdia',
          versionedBox(
            'mdhd',
            { version },
            times([0, 0]),
            words([CLOCK]),
            times([table.end - table.start]),
            languageWord(language),
          ),
          handler(type),
          box('minf', versionedBox('nmhd', {}), SELF_CONTAINED, tables),
        ),
      );
    },
  };
}
