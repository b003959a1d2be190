/** The first and the latest are kept: a spec draws its names at the start, and a test as it goes. */
const KEPT = { first: 2000, latest: 8000 };

export function keep<Item>(list: Item[], item: Item): void {
  if (list.push(item) > KEPT.first + 2 * KEPT.latest) list.splice(KEPT.first, KEPT.latest);
}

/** What left the random sources of one process, page or worker. It stays in memory, and is never written. */
export class Draws {
  /** Of `Math.random`. */
  readonly fractions: number[] = [];
  readonly bytes: Buffer[] = [];
  /** What `crypto` gave as text or as a number: UUIDs and integers. */
  readonly texts: string[] = [];
  /** Readings of `Date.now`. A page gives only a few, which show whether its clock is faked. */
  readonly times: number[] = [];
}
