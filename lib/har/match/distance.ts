import { sharedLength } from '../../base/text/words';

type Address = { method: string; origin: string; path: string };

/** How unlike two requests are, to find the entries that are worth showing beside a miss. */
export function distance(recorded: Address, requested: Address): number {
  const shared = sharedLength(requested.path, recorded.path);
  const pathCost =
    recorded.path === requested.path ? 0 : 6 - (3 * shared) / Math.max(requested.path.length, recorded.path.length);
  return pathCost + 2 * Number(recorded.origin !== requested.origin) + Number(recorded.method !== requested.method);
}
