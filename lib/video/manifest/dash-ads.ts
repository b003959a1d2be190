import type { Element } from '@xmldom/xmldom';
import { joined } from '../../media/stretch';
import { MPEG_CLOCK } from '../../media/ts/mpeg-clock';
import { childrenNamed, type DashManifest, type DashPeriod } from './dash';
import { positiveNumber } from './references';
import { type AdBreaks, type AdCue, breaksOf, edgeOfSegmentation, mainSplice, readSplice, type Splice } from './scte35';

/** A cue's length is nominal, and the period that holds its ads may be a little longer or shorter. */
const SAME_EDGE_SECONDS = 0.5;

const numberOf = (element: Element | undefined, name: string): number | undefined =>
  positiveNumber(element?.getAttribute(name));
const isSet = (element: Element, name: string): boolean => /^(true|1)$/.test(element.getAttribute(name) ?? '');
const fromTicks = (ticks?: number): number | undefined => ticks && ticks / MPEG_CLOCK;

/** An event holds its cue as XML or in base64 (SCTE 214-1). */
function spliceIn(event: Element): Splice | undefined {
  const inside = (name: string): Element[] => [...event.getElementsByTagNameNS('*', name)];
  const [insert] = inside('SpliceInsert');
  if (insert && isSet(insert, 'spliceEventCancelIndicator')) return { edge: 'other' };
  if (insert) {
    const seconds = fromTicks(numberOf(inside('BreakDuration')[0], 'duration'));
    return { edge: isSet(insert, 'outOfNetworkIndicator') ? 'out' : 'in', seconds };
  }
  const splices = inside('SegmentationDescriptor').map((descriptor): Splice => {
    const typed = [descriptor, ...childrenNamed(descriptor, 'SegmentationUpid')];
    const type = typed.map((one) => Number(one.getAttribute('segmentationTypeId'))).find(Boolean) ?? 0;
    return { edge: edgeOfSegmentation(type), seconds: fromTicks(numberOf(descriptor, 'segmentationDuration')) };
  });
  if (splices.length) return mainSplice(splices);
  return readSplice(event.textContent?.trim() || (event.getAttribute('messageData') ?? ''));
}

function cuesOf({ startSeconds, durationSeconds, representations }: DashPeriod, isAlone: boolean): AdCue[] {
  const period = representations[0]?.levels.at(-1);
  const streams = period ? childrenNamed(period, 'EventStream') : [];
  return streams
    .filter((stream) => /scte:?35/i.test(stream.getAttribute('schemeIdUri') ?? ''))
    .flatMap((stream) =>
      childrenNamed(stream, 'Event').map((event): AdCue => {
        const timescale = numberOf(stream, 'timescale') ?? 1;
        const ticks = (numberOf(event, 'presentationTime') ?? 0) - (numberOf(stream, 'presentationTimeOffset') ?? 0);
        const offset = event.hasAttribute('presentationTime') ? ticks / timescale : 0;
        const stated = (numberOf(event, 'duration') ?? 0) / timescale;
        const splice = spliceIn(event);
        const opensPeriod = !isAlone && Math.abs(offset) < SAME_EDGE_SECONDS && durationSeconds;
        return {
          edge: splice?.edge ?? (stated || opensPeriod ? 'out' : 'other'),
          at: startSeconds + offset,
          seconds: stated || splice?.seconds,
          fallbackEnd: opensPeriod ? startSeconds + durationSeconds : undefined,
        };
      }),
    );
}

/** The breaks that an MPD's SCTE-35 events mark, in presentation time. */
export function dashAdBreaks({ periods, durationSeconds = Infinity }: DashManifest): AdBreaks {
  const { breaks, unclosed } = breaksOf(periods.flatMap((period) => cuesOf(period, periods.length === 1)));
  const edges = [...periods.map(({ startSeconds }) => startSeconds), durationSeconds];
  const snapped = (seconds: number): number =>
    edges.find((edge) => Math.abs(edge - seconds) < SAME_EDGE_SECONDS) ??
    Math.min(durationSeconds, Math.max(edges[0] ?? 0, seconds));
  return { breaks: joined(breaks.map(({ start, end }) => ({ start: snapped(start), end: snapped(end) }))), unclosed };
}
