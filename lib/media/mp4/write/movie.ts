import { type FileTags, type MediaKind, MPEG_CLOCK } from '../../remux/packets';
import { withHevcPromise } from '../sample-entry';
import { box, boxPieces, longWords, versionedBox, words } from './box';
import type { TrackDescription } from './describe';
import type { SampleTable } from './sample-table';

export interface Mp4Track extends TrackDescription {
  kind: MediaKind;
  /** ISO 639-2. */
  language?: string;
  /** The picture's parameter sets change along the way. */
  setsChange?: boolean;
  /** Ticks in a second. */
  clock: number;
  table: SampleTable;
  /** How many frames of sound must be decoded ahead of a seek. */
  rollFrames?: number;
  /** The stretches of it that are shown, in ticks. Default: all. */
  shown?: { start: number; end: number }[];
}

export const ONE = 0x1_0000;
const FULL_VOLUME = 0x100_0000;
export const IDENTITY = [ONE, 0, 0, 0, ONE, 0, 0, 0, 0x4000_0000];
export const ENABLED = 1;
export const IN_MOVIE = 2;
/** Tracks in one group are alternatives, of which a player plays one. */
const SOUND_GROUP = 1;
const EMPTY_EDIT = -1;

/** Boxes hold times in 32 bits, and from version 1 in 64, which old players do not read. */
export function timeFormat(longest: number): { version: number; times: (values: number[]) => Buffer } {
  return longest < 2 ** 31 ? { version: 0, times: words } : { version: 1, times: longWords };
}

const inMovieTicks = (ticks: number, { clock }: Mp4Track): number => Math.round((ticks * MPEG_CLOCK) / clock);
const endOf = (track: Mp4Track): number => editList(track).reduce((sum, [duration]) => sum + duration, 0);

/** Delays a track that starts late, trims one that starts before zero as encoder priming does, and skips hidden frames. */
function editList(track: Mp4Track): [duration: number, mediaTime: number][] {
  const { table, shown = [table] } = track;
  const delay = Math.max(0, inMovieTicks(table.start, track));
  const rows = shown.map(({ start, end }): [number, number] => [
    inMovieTicks(end, track) - inMovieTicks(Math.max(0, start), track),
    Math.max(0, start) - table.start,
  ]);
  return [...(delay ? [[delay, EMPTY_EDIT] as [number, number]] : []), ...rows.filter(([duration]) => duration > 0)];
}

function edits(track: Mp4Track): Buffer[] {
  const list = editList(track);
  const { start, end } = track.table;
  if (!start && list.length < 2 && (track.shown?.[0]?.end ?? end) === end) return [];
  const { version, times } = timeFormat(endOf(track));
  const rows = list.flatMap((edit) => [times(edit), words([ONE])]);
  return [box('edts', versionedBox('elst', { version }, words([list.length]), ...rows))];
}

function rollGroup({ rollFrames, table }: Mp4Track): Buffer[] {
  if (!rollFrames) return [];
  return [
    versionedBox('sgpd', { version: 1 }, 'roll', words([2, 1]), words([-rollFrames]).subarray(2)),
    versionedBox('sbgp', {}, 'roll', words([1, table.frames, 1])),
  ];
}

export const handler = (type: string, maker = '\0\0\0\0'): Buffer =>
  versionedBox('hdlr', {}, words([0]), type, maker, Buffer.alloc(9));

export const SELF_CONTAINED = box('dinf', versionedBox('dref', {}, words([1]), versionedBox('url ', { flags: 1 })));

export const languageWord = (language: string): Buffer =>
  words([[...language].reduce((code, letter) => (code << 5) | (letter.charCodeAt(0) - 0x60), 0) << 16]);

function media(track: Mp4Track): Buffer[] {
  const { kind, clock, table, language = 'und', setsChange = false } = track;
  const entry = withHevcPromise(track.sampleEntry(table.bitRates(clock)), setsChange);
  const length = table.end - table.start;
  const { version, times } = timeFormat(length);
  return boxPieces(
    'mdia',
    versionedBox('mdhd', { version }, times([0, 0]), words([clock]), times([length]), languageWord(language)),
    handler(kind === 'video' ? 'vide' : 'soun'),
    ...boxPieces(
      'minf',
      kind === 'video' ? versionedBox('vmhd', { flags: 1 }, words([0, 0])) : versionedBox('smhd', {}, words([0])),
      SELF_CONTAINED,
      ...boxPieces('stbl', versionedBox('stsd', {}, words([1]), entry), ...table.boxes(), ...rollGroup(track)),
    ),
  );
}

function trackBox(track: Mp4Track, id: number, sounds: Mp4Track[]): Buffer[] {
  const { version, times } = timeFormat(endOf(track));
  const isAudio = track.kind === 'audio';
  const header = versionedBox(
    'tkhd',
    { version, flags: IN_MOVIE | (sounds.indexOf(track) > 0 ? 0 : ENABLED) },
    times([0, 0]),
    words([id, 0]),
    times([endOf(track)]),
    words([0, 0, isAudio && sounds.length > 1 ? SOUND_GROUP : 0, isAudio ? FULL_VOLUME : 0]),
    track.geometry,
  );
  return boxPieces('trak', header, ...edits(track), ...media(track), ...(track.trackBoxes ?? []));
}

/** A tag in the iTunes form, which players and ffprobe read. Type 1 is text. */
export const tagItem = (name: string, value: string | Buffer | undefined, type = 1): Buffer[] =>
  value ? [box(name, box('data', words([type, 0]), value))] : [];

export const tagList = (items: Buffer[]): Buffer =>
  versionedBox('meta', {}, handler('mdir', 'appl'), box('ilst', ...items));

const tagBox = ({ title, comment }: FileTags): Buffer =>
  box('udta', tagList([...tagItem('\xa9nam', title), ...tagItem('\xa9cmt', comment)]));

/** The index of a file. It holds no time of day, so one stream always gives the same bytes. */
export function movieBox(tracks: Mp4Track[], tags: FileTags): Buffer[] {
  const sounds = tracks.filter(({ kind }) => kind === 'audio');
  const length = Math.max(0, ...tracks.map(endOf));
  const { version, times } = timeFormat(length);
  const header = versionedBox(
    'mvhd',
    { version },
    times([0, 0]),
    words([MPEG_CLOCK]),
    times([length]),
    words([ONE, FULL_VOLUME, 0, 0, ...IDENTITY, 0, 0, 0, 0, 0, 0, tracks.length + 1]),
  );
  return boxPieces(
    'moov',
    header,
    ...tracks.flatMap((track, index) => trackBox(track, index + 1, sounds)),
    tagBox(tags),
  );
}
