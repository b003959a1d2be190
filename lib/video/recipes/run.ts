import { stripVTControlCharacters } from 'node:util';
import type { Page } from '@playwright/test';
import { childScope, untilAborted } from '../../base/abort';
import type { Clock } from '../../base/clock';
import { systemClock, within } from '../../base/clock';
import { firstLine, ReeltakeError } from '../../base/errors';
import { printable } from '../../base/text/printable';
import type { Recipe, VisitHints } from '../recon/hints';
import type { PageTools } from '../recon/list/view';

/** Longer than Playwright's own 30 s, whose error says what was waited for. */
const LIMIT_MS = 35_000;
/** tsx wraps named functions in a call of this helper, also inside those that are sent to a page. */
const NAME_HELPER =
  "void ('__name' in globalThis || Object.defineProperty(globalThis, '__name', { value: (f) => f, writable: true, configurable: true }))";

/** The hints, with the recipe that matches and its hints under them. */
export function withRecipe(hints: VisitHints, url: string): VisitHints {
  const recipe = hints.recipe ? undefined : hints.recipes?.find(({ match }) => url.search(match) >= 0);
  return recipe ? { ...recipe.hints, ...hints, recipe } : hints;
}

export const recipeError = (name: string, problem: string, cause?: unknown): ReeltakeError =>
  new ReeltakeError(
    'recipe',
    `The recipe "${printable(name)}" ${problem}. Correct it, or make a new one with --pick.`,
    { cause },
  );

/** Playwright names the locator that it waited for only in its call log. */
function causeOf(error: unknown): string {
  const awaited = /waiting for .*/.exec(stripVTControlCharacters(String(error)).replace(/.*/, ''))?.[0];
  return printable([firstLine(error).replace(/\.$/, ''), awaited].filter(Boolean).join(', '));
}

/** Gives what a recipe throws, or its silence, the code `recipe`. */
export async function guarded<Result>(
  name: string,
  step: string,
  work: () => Result | Promise<Result>,
  { signal, waitMs = 0, clock = systemClock }: { signal?: AbortSignal; waitMs?: number; clock?: Clock },
): Promise<Result> {
  const [scope, limitMs] = [childScope(signal), Math.max(LIMIT_MS, waitMs)];
  const late = (): void =>
    scope.abort(recipeError(name, `did not finish ${step} in ${limitMs / 1000} s (--wait allows longer)`));
  clock.sleep(limitMs, scope.signal).then(late, () => {});
  try {
    return await untilAborted((async () => work())(), scope.signal);
  } catch (error) {
    scope.signal.throwIfAborted();
    throw recipeError(name, `failed in ${step}: ${causeOf(error)}`, error);
  } finally {
    scope.abort();
    scope.release();
  }
}

export async function prepareWith(recipe: Recipe, page: Page, limits: Parameters<typeof guarded>[3]): Promise<void> {
  await page.addInitScript(NAME_HELPER);
  await Promise.all(page.frames().map((frame) => within(1000, frame.evaluate(NAME_HELPER))));
  await guarded(recipe.name, 'prepare', () => recipe.prepare?.(page), limits);
}

/** What a recipe's `sources` or `items` gives, with whole addresses. Undefined if it has no such function. */
export async function namedBy(
  recipe: Recipe | undefined,
  step: 'sources' | 'items',
  { frames: { page }, signal, waitMs }: PageTools,
): Promise<{ url: string; title?: string }[] | undefined> {
  if (!recipe?.[step]) return undefined;
  const list: unknown = await guarded(recipe.name, step, () => recipe[step]?.(page), { signal, waitMs });
  if (!Array.isArray(list)) throw recipeError(recipe.name, `gave no list from ${step}, which must return [{ url }]`);
  return list.map((entry, index) => {
    const url = typeof entry?.url === 'string' && entry.url ? URL.parse(entry.url, page.url()) : null;
    if (!url || !/^https?:$/.test(url.protocol))
      throw recipeError(recipe.name, `gave no http or https url in entry ${index + 1} of ${step}`);
    return { url: url.href, title: typeof entry.title === 'string' ? entry.title : undefined };
  });
}

export const namedNothing = ({ name }: Recipe, step: 'sources' | 'items'): string =>
  `The recipe "${printable(name)}" gave no ${step}, so the page was read without it.`;
