import type { Element } from '@xmldom/xmldom';
import type { Span } from '../../web/http/types';
import { childrenNamed, type DashPeriod, type DashRepresentation, inherited } from './dash';
import { badManifest, checkPieceCount, positiveNumber, resolveReference } from './references';

export interface DashResource {
  url: string;
  byteRange?: Span;
}

export interface DashSegment extends DashResource {
  /** From the start of the period. */
  startSeconds: number;
  durationSeconds: number;
  /** Implied by a little left-over time rather than listed, so it may not exist. */
  optional?: boolean;
}

export interface DashSegments {
  init?: DashResource;
  /** At most this many. */
  count: number;
  segments: Iterable<DashSegment>;
  /** Durations are nominal, not measured. */
  approximate: boolean;
  /** The media time at which the period starts. */
  offsetSeconds: number;
}

/** For a live stream, the stretch of the period that is published by now. */
export interface LiveWindow {
  fromSeconds: number;
  toSeconds: number;
}

/** `count` segments of one length. Times are bigint because epoch-based ticks pass 2^53. */
interface Run {
  index: number;
  /** The first one's `$Number$`, where S@n has set it. */
  number?: bigint;
  time: bigint;
  ticks: bigint;
  count: number;
}

interface Timing {
  timescale: number;
  offset: bigint;
}

function integer(text: string | null | undefined): bigint | undefined {
  const digits = /^\s*(-?\d{1,30})(\.\d*)?\s*$/.exec(text ?? '')?.[1];
  return digits ? BigInt(digits) : undefined;
}

function timingOf(sources: Element[]): Timing {
  const timescale = positiveNumber(inherited(sources, 'timescale')) ?? 1;
  return { timescale, offset: integer(inherited(sources, 'presentationTimeOffset')) ?? 0n };
}

const offsetOf = ({ offset, timescale }: Timing): number => Number(offset) / timescale;

function byteRangeOf(range: string | null): Span | undefined {
  if (!range) return undefined;
  const [, first, last] = /^(\d{1,15})-(\d{1,15})$/.exec(range.trim()) ?? [];
  if (!first || Number(last) < Number(first)) throw badManifest('it has a malformed byte range');
  return { start: Number(first), end: Number(last) + 1 };
}

function fillTemplate(template: string, values: Record<string, string | number | bigint | undefined>): string {
  return template.replace(/\$(\w*)(?:%0?(\d{0,2})[diu])?\$/g, (whole, name: string, width?: string) => {
    if (!name) return '$';
    return Object.hasOwn(values, name) ? String(values[name] ?? '').padStart(Number(width ?? 0), '0') : whole;
  });
}

function timelineRuns(timeline: Element, { timescale, offset }: Timing, endSeconds: number | undefined): Run[] {
  const entries = childrenNamed(timeline, 'S');
  let time = 0n;
  let index = 0;
  let number: bigint | undefined;
  return entries.map((entry, position) => {
    const ticks = integer(entry.getAttribute('d')) ?? 0n;
    if (ticks <= 0n) throw badManifest('its timeline has a segment with no duration');
    time = integer(entry.getAttribute('t')) ?? time;
    let count = Number(integer(entry.getAttribute('r')) ?? 0n) + 1;
    if (count <= 0) {
      const nextTime = integer(entries[position + 1]?.getAttribute('t'));
      const ticksLeft = nextTime ? Number(nextTime - time) : (endSeconds ?? 0) * timescale - Number(time - offset);
      count = Math.max(0, Math.ceil(ticksLeft / Number(ticks) - 1e-6));
    }
    checkPieceCount(count);
    number = integer(entry.getAttribute('n')) ?? number;
    const run = { index, number, time, ticks, count };
    if (number !== undefined) number += BigInt(count);
    time += ticks * BigInt(count);
    index += count;
    return run;
  });
}

function evenRun(ticks: bigint, timing: Timing, period: DashPeriod, live?: LiveWindow): Run {
  const seconds = Number(ticks) / timing.timescale;
  if (period.durationSeconds === undefined && !live) throw badManifest('it gives no duration');
  const all = Math.ceil((period.durationSeconds ?? Infinity) / seconds - 1e-6);
  const count = live ? Math.min(all, Math.floor(live.toSeconds / seconds)) : all;
  const skipped = live ? Math.max(0, Math.floor(live.fromSeconds / seconds)) : 0;
  return { index: skipped, time: timing.offset + ticks * BigInt(skipped), ticks, count: Math.max(0, count - skipped) };
}

function initOf(sources: Element[], representation: DashRepresentation): DashResource | undefined {
  const { baseUrl, id, bitrate } = representation;
  const template = inherited(sources, 'initialization');
  if (template)
    return { url: resolveReference(fillTemplate(template, { RepresentationID: id, Bandwidth: bitrate }), baseUrl) };
  const [element] = sources.flatMap((source) => childrenNamed(source, 'Initialization'));
  if (!element) return undefined;
  const url = resolveReference(element.getAttribute('sourceURL') ?? '', baseUrl);
  return { url, byteRange: byteRangeOf(element.getAttribute('range')) };
}

/** A URL of the same form as those of a representation's segments, without listing them. */
export function sampleSegmentUrl({ levels, baseUrl, id, bitrate }: DashRepresentation): string {
  const named = (name: string): Element[] => levels.flatMap((level) => childrenNamed(level, name));
  const [entry] = named('SegmentList').flatMap((list) => childrenNamed(list, 'SegmentURL'));
  const values = { RepresentationID: id, Bandwidth: bitrate, Number: 1, Time: 0 };
  const reference =
    entry?.getAttribute('media') ?? fillTemplate(inherited(named('SegmentTemplate'), 'media') ?? '', values);
  return URL.parse(reference, baseUrl)?.href ?? baseUrl;
}

/** One representation's segments, from a SegmentTemplate, a SegmentList or a single file. They are counted before they are listed. */
export function findSegments(representation: DashRepresentation, period: DashPeriod, live?: LiveWindow): DashSegments {
  const { levels, baseUrl, id, bitrate } = representation;
  const named = (name: string): Element[] => levels.flatMap((level) => childrenNamed(level, name));
  const listed = named('SegmentList')
    .map((list) => childrenNamed(list, 'SegmentURL'))
    .find((urls) => urls.length);
  const sources = named(listed ? 'SegmentList' : 'SegmentTemplate');
  const media = inherited(sources, 'media');
  const periodSeconds = period.durationSeconds ?? 0;
  if (!listed && !media) {
    // A single file needs no index: it is fetched by ranges like any other file.
    const init = initOf(named('SegmentBase'), representation);
    const segments = [{ url: baseUrl, startSeconds: 0, durationSeconds: periodSeconds }];
    return {
      init: init?.url === baseUrl ? undefined : init,
      count: 1,
      segments,
      approximate: true,
      offsetSeconds: offsetOf(timingOf(named('SegmentBase'))),
    };
  }

  const timing = timingOf(sources);
  const { timescale } = timing;
  const firstNumber = integer(inherited(sources, 'startNumber')) ?? 1n;
  const lastNumber = integer(inherited(sources, 'endNumber'));
  const [timeline] = sources.flatMap((source) => childrenNamed(source, 'SegmentTimeline'));
  const ticks =
    integer(inherited(sources, 'duration')) ?? BigInt(Math.ceil((periodSeconds * timescale) / (listed?.length ?? 1)));
  if (!timeline && !listed && ticks <= 0n) throw badManifest('it gives no segment duration');
  let runs: Run[];
  if (timeline) runs = timelineRuns(timeline, timing, period.durationSeconds ?? live?.toSeconds);
  else if (listed) runs = [{ index: 0, time: timing.offset, ticks, count: listed.length }];
  else runs = [evenRun(ticks, timing, period, live)];
  const count = runs.reduce((sum, run) => sum + run.count, 0);
  checkPieceCount(count);

  function* segments(): Generator<DashSegment> {
    let isFirst = true;
    for (const run of runs) {
      for (let step = 0; step < run.count; step++) {
        const time = run.time + run.ticks * BigInt(step);
        const number = (run.number ?? firstNumber + BigInt(run.index)) + BigInt(step);
        const entry = listed?.[run.index + step];
        const startSeconds = Number(time - timing.offset) / timescale;
        const secondsLeft = (period.durationSeconds ?? Infinity) - startSeconds;
        if ((listed && !entry) || (lastNumber !== undefined && number > lastNumber) || (!listed && secondsLeft <= 0))
          break;
        const values = { RepresentationID: id, Bandwidth: bitrate, Number: number, Time: time };
        const nominal = Number(run.ticks) / timescale;
        yield {
          url: resolveReference(
            entry ? (entry.getAttribute('media') ?? '') : fillTemplate(media ?? '', values),
            baseUrl,
          ),
          byteRange: entry && byteRangeOf(entry.getAttribute('mediaRange')),
          startSeconds,
          durationSeconds: Math.max(0, Math.min(nominal, secondsLeft)),
          optional: !listed && !isFirst && secondsLeft < nominal && secondsLeft <= Math.max(1, nominal / 2),
        };
        isFirst = false;
      }
    }
  }
  return {
    init: initOf(sources, representation),
    count,
    segments: segments(),
    approximate: !timeline,
    offsetSeconds: offsetOf(timing),
  };
}
