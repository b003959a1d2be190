/** A stretch of time, in seconds. */
export interface Stretch {
  start: number;
  end: number;
}

export const secondsIn = (stretches: Stretch[]): number =>
  stretches.reduce((sum, { start, end }) => sum + end - start, 0);

/** How long two stretches share. Negative where they lie apart. */
export const overlapOf = (a: Stretch, b: Stretch): number => Math.min(a.end, b.end) - Math.max(a.start, b.start);

/** In order, with those that touch or overlap joined. */
export function joined(stretches: Stretch[]): Stretch[] {
  const all: Stretch[] = [];
  for (const { start, end } of stretches.toSorted((a, b) => a.start - b.start)) {
    const last = all.at(-1);
    if (last && start <= last.end + 0.01) last.end = Math.max(last.end, end);
    else if (end > start) all.push({ start, end });
  }
  return all;
}

/** Where a time lies once `removed` is taken out. A time inside one of them goes to its cut. */
export const timeWithout = (removed: Stretch[], seconds: number): number =>
  removed.reduce((time, { start, end }) => time - Math.max(0, Math.min(seconds, end) - start), seconds);

/** The reverse of `timeWithout`. `removed` is in order. */
export const timeWith = (removed: Stretch[], seconds: number): number =>
  removed.reduce((time, { start, end }) => (start <= time + 0.001 ? time + end - start : time), seconds);

/** As in "4.0 s to 6.0 s, 10.0 s to 12.0 s". */
export const stretchesText = (stretches: Stretch[]): string =>
  stretches.map(({ start, end }) => `${start.toFixed(1)} s to ${end.toFixed(1)} s`).join(', ');
