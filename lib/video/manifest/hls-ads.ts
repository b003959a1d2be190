import { joined } from '../../media/stretch';
import { positiveNumber } from './references';
import { type AdBreaks, type AdCue, breaksOf, readSplice, type Splice } from './scte35';

export type Attributes = Record<string, string | undefined>;

/** A tag that may mark a break, and the place in the playlist of the segment that follows it. */
export interface AdTag {
  tag: string;
  value: string;
  attributes: Attributes;
  place: number;
}

export const isAdTag = (tag: string): boolean => /^EXT-X-(CUE|SCTE35|DATERANGE)/.test(tag);

export const dateMsOf = (text = ''): number | undefined => Date.parse(text.replace(/(T[\d:.]+)$/, '$1Z')) || undefined;

/** CUE-OUT and its relatives are in no standard, and each packager spells them its own way. */
function spliceOf({ tag, value, attributes }: AdTag): (Splice & { goesOn?: boolean }) | undefined {
  const { TYPE = '', CUE, 'CUE-OUT': out, 'CUE-IN': back } = attributes;
  const stated = /(?:^|,)\s*duration="?([\d.]+)/i.exec(value)?.[1] ?? value.replace(/^"/, '');
  const seconds = positiveNumber(stated);
  if (tag === 'EXT-X-CUE-IN' || back === 'YES' || /^SpliceIn$/i.test(TYPE)) return { edge: 'in' };
  if (/CUE-(OUT-CONT|SPAN)$/.test(tag) || out === 'CONT' || positiveNumber(attributes.ELAPSED))
    return { edge: 'out', goesOn: true };
  if (tag === 'EXT-X-CUE-OUT' || out === 'YES' || /^SpliceOut$/i.test(TYPE)) return { edge: 'out', seconds };
  const splice = tag === 'EXT-X-SCTE35' ? readSplice(CUE) : undefined;
  return splice && { ...splice, seconds: seconds ?? splice.seconds };
}

/** Tags that share an ID describe one range (RFC 8216, 4.3.2.7.1). */
function rangeCues(tags: AdTag[], timeOf: (place: number, date?: string) => number): AdCue[] {
  const ranges = new Map<string, { attributes: Attributes; first: AdTag; last: AdTag }>();
  for (const [index, tag] of tags.entries()) {
    const id = tag.attributes.ID ?? `#${index}`;
    const { attributes, first = tag } = ranges.get(id) ?? {};
    ranges.set(id, { attributes: { ...tag.attributes, ...attributes }, first, last: tag });
  }
  return [...ranges.values()].flatMap(({ attributes, first, last }): AdCue[] => {
    const { 'SCTE35-OUT': out, 'SCTE35-IN': back, 'SCTE35-CMD': command, CLASS = '' } = attributes;
    const splice = readSplice(out ?? command);
    const isStart = out !== undefined || /stitched-ad/.test(CLASS);
    const edge = splice?.edge ?? (isStart ? 'out' : back === undefined ? 'other' : 'in');
    const { 'START-DATE': startDate, 'END-DATE': endDate, DURATION } = attributes;
    const at = timeOf(first.place, startDate);
    const length = positiveNumber(DURATION) ?? ((dateMsOf(endDate) ?? Number.NaN) - (dateMsOf(startDate) ?? 0)) / 1000;
    const seconds = length || (positiveNumber(attributes['PLANNED-DURATION']) ?? splice?.seconds);
    if (edge !== 'out') return [{ edge, at: at + (length || 0) }];
    const closedAt = timeOf(
      last.place,
      last.attributes['START-DATE'] === startDate ? undefined : last.attributes['START-DATE'],
    );
    const isClosed = back !== undefined && !length && closedAt > at;
    return [{ edge, at, seconds: isClosed ? closedAt - at : seconds }];
  });
}

/** The breaks that a playlist marks, in whole segments: each one that lies mostly inside a break. */
export function hlsAdBreaks(tags: AdTag[], segments: { durationSeconds: number; dateMs?: number }[]): AdBreaks {
  const starts = [0];
  for (const { durationSeconds } of segments) starts.push((starts.at(-1) ?? 0) + durationSeconds);
  const total = starts.at(-1) ?? 0;
  const timeOf = (place: number, date?: string): number => {
    const ms = dateMsOf(date);
    if (!ms) return starts[place] ?? total;
    const before = segments.findLastIndex(({ dateMs = Infinity }) => dateMs <= ms);
    const dated = before < 0 ? segments.findIndex(({ dateMs }) => dateMs) : before;
    const dateMs = segments[dated]?.dateMs;
    return dateMs ? (starts[dated] ?? 0) + (ms - dateMs) / 1000 : (starts[place] ?? total);
  };
  const isRange = ({ tag }: AdTag): boolean => tag === 'EXT-X-DATERANGE';
  const cues: AdCue[] = [];
  for (const tag of tags.filter((one) => !isRange(one))) {
    const splice = spliceOf(tag);
    const [at, last] = [timeOf(tag.place), cues.at(-1)];
    if (!splice?.goesOn) cues.push({ edge: 'other', ...splice, at });
    else if (last?.edge === 'out') last.fallbackEnd = timeOf(tag.place + 1);
    else cues.push({ edge: 'out', at, fallbackEnd: timeOf(tag.place + 1) });
  }
  const found = [breaksOf(cues), breaksOf(rangeCues(tags.filter(isRange), timeOf))];
  const nearestEdge = (seconds: number): number =>
    starts.find((start, place) => seconds <= (start + (starts[place + 1] ?? Infinity)) / 2) ?? total;
  const breaks = joined(
    found.flatMap((one) => one.breaks).map(({ start, end }) => ({ start: nearestEdge(start), end: nearestEdge(end) })),
  );
  const isOpen = (at: number): boolean => at < total && !breaks.some(({ start, end }) => at > start - 1 && at < end);
  return { breaks, unclosed: found.flatMap(({ unclosed }) => unclosed).filter(isOpen) };
}
