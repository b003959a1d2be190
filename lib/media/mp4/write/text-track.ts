import { type Cue, plainText } from '../../subtitles/cues';
import { box, versionedBox, words } from './box';
import { handler, IDENTITY, languageWord, SELF_CONTAINED, timeFormat } from './movie';
import { SampleTable } from './sample-table';

const CLOCK = 1000;
const LONGEST_TEXT_BYTES = 0xffff;
const [ENABLED, IN_MOVIE] = [1, 2];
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

export interface TextTrack {
  samples: Buffer;
  /** `offset` is where the samples lie in the file. */
  trackBox(id: number, offset: number, movieClock: number, isDefault: boolean): Buffer;
}

/** Samples follow one another with no gap or overlap, so each holds all the cues of its time, or none. */
function* samplesOf(cues: Cue[], seconds: number): Generator<{ start: number; end: number; text: string }> {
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
export function textTrack(cues: Cue[], language: string, seconds: number): TextTrack | undefined {
  const table = new SampleTable(false);
  const samples: Buffer[] = [];
  for (const { start, end, text } of samplesOf(cues, seconds)) {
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
      const flags = IN_MOVIE | (isDefault ? ENABLED : 0);
      const placing = words([0, 0, SUBTITLE_GROUP, 0, ...IDENTITY, 0, 0]);
      const tables = box('stbl', versionedBox('stsd', {}, words([1]), SAMPLE_ENTRY), ...table.boxes());
      return box(
        'trak',
        versionedBox('tkhd', { version, flags }, times([0, 0]), words([id, 0]), times([length]), placing),
        box(
          'mdia',
          versionedBox('mdhd', { version }, times([0, 0]), words([CLOCK]), times([table.end]), languageWord(language)),
          handler('sbtl'),
          box('minf', versionedBox('nmhd', {}), SELF_CONTAINED, tables),
        ),
      );
    },
  };
}
