import type { MediaKind, Packet } from '../packets';

/** The time that the packets of one kind span, and their shortest and longest duration. */
export interface Extent {
  first: number;
  end: number;
  shortest: number;
  longest: number;
}

export type Extents = Map<MediaKind, Extent>;

export function extend(extents: Extents, packets: Packet[]): Extents {
  for (const { format, timestamp, duration } of packets) {
    const extent = extents.get(format.kind) ?? { first: Infinity, end: -Infinity, shortest: Infinity, longest: 0 };
    extent.first = Math.min(extent.first, timestamp);
    extent.end = Math.max(extent.end, timestamp + duration);
    extent.shortest = Math.min(extent.shortest, duration);
    extent.longest = Math.max(extent.longest, duration);
    extents.set(format.kind, extent);
  }
  return extents;
}

export const extentsOf = (packets: Packet[]): Extents => extend(new Map(), packets);
export const firstOf = (extents: Extents): number => Math.min(...[...extents.values()].map(({ first }) => first));
export const endOf = (extents: Extents): number => Math.max(...[...extents.values()].map(({ end }) => end));
export const lengthOf = (extents: Extents): number =>
  Math.max(0, ...[...extents.values()].map(({ first, end }) => end - first));
