import type { Span } from '../types';

/** A set of byte positions, kept as sorted spans that do not touch. */
export class Spans {
  readonly list: Span[] = [];

  get bytes(): number {
    return this.list.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  add({ start, end }: Span): void {
    if (start >= end) return;
    let first = this.list.findIndex((span) => span.end >= start);
    if (first < 0) first = this.list.length;
    const merged = { start, end };
    let count = 0;
    for (let next = this.list[first]; next && next.start <= end; next = this.list[first + ++count]) {
      merged.start = Math.min(merged.start, next.start);
      merged.end = Math.max(merged.end, next.end);
    }
    this.list.splice(first, count, merged);
  }

  /** The parts of `within` that are in the set. */
  inside(within: Span): Span[] {
    return this.list
      .filter(({ start, end }) => start < within.end && end > within.start)
      .map(({ start, end }) => ({ start: Math.max(start, within.start), end: Math.min(end, within.end) }));
  }

  /** The parts of `within` that are not. */
  missing(within: Span): Span[] {
    const gaps: Span[] = [];
    let position = within.start;
    for (const { start, end } of this.inside(within)) {
      if (start > position) gaps.push({ start: position, end: start });
      position = end;
    }
    if (position < within.end) gaps.push({ start: position, end: within.end });
    return gaps;
  }
}
