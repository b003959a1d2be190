import type { Recorded } from '../format/read';
import type { Asker } from '../match/matching';
import type { Steps } from './steps';

/** The entry to answer with; `later` for a long poll that has no news yet; or why there is none. */
export type Turn = { entry: Recorded } | { later: true } | { reason: string };

export const NOT_YET = 'was recorded only after a write that this run has not made';

/** Which of a request's recorded responses is due. The page and the lanes each have their own place among them. */
export class Turns {
  /** The steps for want of which an old response was given once more. */
  readonly awaited = new Set<number>();
  private readonly steps: Steps;
  private readonly version: number;
  private readonly served = { page: new Set<Recorded>(), lane: new Set<Recorded>() };

  constructor(steps: Steps, version: number) {
    this.steps = steps;
    this.version = version;
  }

  wasServed(entry: Recorded): boolean {
    return this.served.page.has(entry);
  }

  /** Undefined if there are no entries. */
  take(entries: Recorded[], asker: Asker): Turn | undefined {
    const good = entries.filter(({ lane, status }) => !lane || status < 400);
    const usable = good.length ? good : entries;
    const own = usable.filter(({ lane }) => Boolean(lane) === (asker === 'lane'));
    const turn = usable.length ? this.due(own.length ? own : usable, asker) : undefined;
    if (turn && 'entry' in turn) {
      this.served[asker].add(turn.entry);
      if (asker === 'page') this.steps.reach(turn.entry.step);
    }
    return turn;
  }

  private due(list: Recorded[], asker: Asker): Turn {
    const isNew = (entry: Recorded): boolean => !this.served[asker].has(entry);
    const blockedAt = asker === 'page' ? list.findIndex(({ after }) => !this.steps.hasReached(after)) : -1;
    const open = blockedAt < 0 ? list : list.slice(0, blockedAt);
    if (asker === 'page' && list.some(({ queued }) => queued)) {
      const entry = open.find(isNew);
      return entry ? { entry } : { later: true };
    }
    // What was true before the latest write is skipped, however seldom it was asked for.
    const current = open.slice(
      Math.max(
        0,
        open.findLastIndex(({ after }) => after),
      ),
    );
    const entry = (open.find((one) => one.step && isNew(one)) && open.find(isNew)) || current.find(isNew);
    const last = current.at(-1);
    if (entry) return { entry };
    if (!last) return { reason: NOT_YET };
    for (const step of list[blockedAt]?.after ?? []) this.awaited.add(step);
    // What is sent on a timer was recorded several times, and may be sent once more.
    const isCounted = this.version < 3 || last.changes || (list.length === 1 && !last.frames);
    return last.step && isCounted && !last.frames && last.method !== 'PUT' && asker === 'page'
      ? { reason: 'is a write that was not made this often when it was recorded' }
      : { entry: last };
  }
}
