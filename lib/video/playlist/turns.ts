import type { BatchResult } from './results';
import type { Taking } from './take';

/** With three, short lessons end together, and the line is idle while the next three are surveyed. */
export const DEFAULT_JOBS = 4;

/** Lets a few pages be worked on at once, in the order in which they ask. */
export class Turns {
  private width: number;
  private active = 0;
  private isAlone = false;
  private readonly waiting: { isAlone: boolean; start(): void }[] = [];

  /** Each page needs a connection, so there are no more pages than those. */
  constructor(pagesAtOnce: number, connections: number) {
    this.width = Math.min(pagesAtOnce, connections);
  }

  get isWide(): boolean {
    return this.width > 1;
  }

  /** It never rises while a page is at work, so the shares never add up to more than the whole. */
  readonly sharers = (): number =>
    Math.max(1, this.active, this.isAlone ? 1 : Math.min(this.width, this.active + this.waiting.length));

  /** From now on, one page at a time. */
  readonly narrow = (): void => {
    this.width = 1;
  };

  /** Resolves to the function that ends the turn. A turn alone comes before the others that wait. */
  take(isAlone = false): Promise<() => void> {
    return new Promise((resolve) => {
      let hasEnded = false;
      const end = (): void => {
        if (hasEnded) return;
        [hasEnded, this.isAlone] = [true, false];
        this.active--;
        this.admit();
      };
      const place = isAlone ? this.waiting.filter((one) => one.isAlone).length : this.waiting.length;
      this.waiting.splice(place, 0, { isAlone, start: () => resolve(end) });
      this.admit();
    });
  }

  private admit(): void {
    for (
      let [next] = this.waiting;
      next && !this.isAlone && this.active < (next.isAlone ? 1 : this.width);
      [next] = this.waiting
    ) {
      this.active++;
      this.isAlone = next.isAlone;
      this.waiting.shift()?.start();
    }
  }
}

/** Holds back what later pages report, print and archive, until the earlier ones have ended. */
export class InOrder {
  private readonly places: { held: (() => void)[]; hasEnded: boolean }[] = [];

  /** Gives the next place in the order. Once `end` is called, nothing waits for it. */
  next<Own extends Taking>(taking: Own): Own & { end(): void; inTurn(act: () => void): void } {
    const place = { held: [] as (() => void)[], hasEnded: false };
    this.places.push(place);
    const inTurn = (act: () => void): void => (this.places.indexOf(place) > 0 ? void place.held.push(act) : act());
    const { archive, announce } = taking;
    return {
      ...taking,
      inTurn,
      archive: archive && {
        has: (key: string) => archive.has(key),
        add: (key: string) => inTurn(() => archive.add(key)),
      },
      announce: announce && ((...args: Parameters<typeof announce>) => inTurn(() => announce(...args))),
      report: (result: BatchResult) => inTurn(() => taking.report(result)),
      end: () => {
        place.hasEnded = true;
        while (this.places[0]?.hasEnded) {
          this.places.shift();
          for (const act of this.places[0]?.held.splice(0) ?? []) act();
        }
      },
    };
  }
}
