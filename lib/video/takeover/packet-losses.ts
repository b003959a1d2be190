import { counted } from '../../base/text/units';
import type { Continuity, Counter } from '../../media/ts/continuity';
import { NotMediaError } from '../../web/http/failures';
import type { Resource, Segment, Track } from '../plan/types';

/** Where this share of a track's joins keep the count, its packager counts on, and a skip at a join is a loss. */
const COUNTING_SHARE = 0.75;

/** The segment is worth fetching once more, and is kept if it comes the same way. */
export class LostPacketsError extends NotMediaError {
  constructor(url: string) {
    super(url, 'lacks TS packets');
  }
}

export const lossWarning = (segments: number, fromSeconds: number): string =>
  `The server's stream has missing or garbled packets in ${counted(segments, 'segment')}, from ${Math.round(fromSeconds)} s on, which may show as glitches.`;

interface Join {
  segment: Segment;
  next: Counter;
  runsOn: boolean;
}

/** Keeps count of the TS segments that lack packets. */
export class PacketLosses {
  private readonly refetched = new Set<string>();
  private readonly found = new Map<string, Continuity>();

  /** Throws LostPacketsError the first time that a segment shows a loss. */
  note({ id, request }: Resource, continuity: Continuity): void {
    if (continuity.hasLoss && !this.refetched.has(id)) {
      this.refetched.add(id);
      throw new LostPacketsError(request.url);
    }
    this.found.set(id, continuity);
  }

  hasLoss({ id }: Resource): boolean {
    return Boolean(this.found.get(id)?.hasLoss);
  }

  forget({ id }: Resource): void {
    this.found.delete(id);
    this.refetched.delete(id);
  }

  warnings(tracks: Track[]): string[] {
    const lossy = tracks.flatMap(({ segments }) => [
      ...segments.filter(({ id }) => this.found.get(id)?.hasLoss),
      ...this.afterLostJoins(segments),
    ]);
    if (!lossy.length) return [];
    const seconds = lossy.reduce((first, { startSeconds }) => Math.min(first, startSeconds), Infinity);
    return [lossWarning(new Set(lossy).size, seconds)];
  }

  /** A segment's first or last packet leaves no skip inside it, only one against its neighbour. */
  private afterLostJoins(segments: Segment[]): Segment[] {
    const joins = segments.flatMap((segment, index): Join[] => {
      const before = segments[index - 1];
      if (before?.discontinuity !== segment.discontinuity || before.livePosition.end !== segment.livePosition.start)
        return [];
      return [...(this.found.get(segment.id)?.counters ?? [])].flatMap(([pid, next]) => {
        const last = this.found.get(before.id)?.counters.get(pid)?.last;
        if (last === undefined || next.opening === 'restart') return [];
        return { segment, next, runsOn: ((next.first - last) & 15) <= 1 };
      });
    });
    const skips = joins.filter(({ runsOn }) => !runsOn);
    const countsOn = 1 - skips.length / joins.length >= COUNTING_SHARE;
    return skips
      .filter(({ next }) => next.opening === 'rest' || (countsOn && next.first))
      .map(({ segment }) => segment);
  }
}
