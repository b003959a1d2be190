import { sharedLength } from '../../../base/text/words';
import type { Variation, Variations } from '../../format/notes';
import { hasPlaceholder } from '../../secrets/placeholder';
import type { Pair } from '../matching';
import type { Difference } from './compare';

const DIGITS = /\d+/g;

/** Where the live value has one that is known to stand for a recorded one, and is otherwise the same. */
function byKnownPairs(recorded: string, live: string, pairs: Pair[]): Variation[] | undefined {
  const slug = (text: string): string => text.toLowerCase().replace(/[^\p{L}\d]+/gu, '-');
  for (const [was = '', is = ''] of pairs.flatMap((pair) => [pair, pair.map(slug)])) {
    const at = recorded.indexOf(was);
    if (at >= 0 && recorded.replace(was, () => is) === live) return [[at, at + was.length, 'rehearsal: text']];
  }
  return undefined;
}

function byDigits(recorded: string, live: string): Variation[] | undefined {
  if (recorded.replace(DIGITS, '0') !== live.replace(DIGITS, '0')) return undefined;
  const numbers = live.match(DIGITS) ?? [];
  return [...recorded.matchAll(DIGITS)].flatMap(({ 0: digits, index }, place): Variation[] =>
    digits === numbers[place] ? [] : [[index, index + digits.length, 'rehearsal: digits']],
  );
}

/** From the first byte that differs to the last. A byte beside it may be the same by chance, so words are kept whole. */
function byBytes(recorded: string, live: string): Variation[] {
  const reversed = (text: string): string => Buffer.from(text, 'latin1').reverse().toString('latin1');
  let start = Math.min(sharedLength(recorded, live), recorded.length - 1, live.length - 1);
  let end =
    recorded.length -
    Math.min(sharedLength(reversed(recorded), reversed(live)), Math.min(recorded.length, live.length) - start - 1);
  while (start > 0 && /\w/.test(recorded.charAt(start - 1))) start--;
  while (/\w/.test(recorded.charAt(end))) end++;
  return [[start, end, recorded.length === live.length ? 'rehearsal: text' : 'rehearsal: any']];
}

/** A path's fixed parts stay. A segment varies only if it is an id: it has a digit in both runs. */
function bySegments(recorded: string, live: string): Variation[] | undefined {
  const theirs = live.split('/');
  const segments = [...recorded.matchAll(/(?<=^|\/)[^/]*/g)];
  const differing = segments.filter(([segment], place) => segment !== theirs[place]);
  const areIds = differing.every(
    (one) => /\d/.test(one[0]) && /\d/.test(theirs[segments.indexOf(one)] ?? '') && !/^v\d+$/.test(one[0]),
  );
  if (segments.length !== theirs.length || !areIds) return undefined;
  return (
    byDigits(recorded, live) ??
    differing.map(({ 0: segment, index }) => [index, index + segment.length, 'rehearsal: text'])
  );
}

/** What would have to vary for a difference to be none. Undefined for one that is never loosened. */
function loosening({ name, recorded, live, why }: Difference, pairs: Pair[]): Variation[] | undefined {
  if (!recorded || !live || recorded.type !== live.type || recorded.type === 'empty' || name === 'header content-type')
    return undefined;
  if (!recorded.value || !live.value || why?.includes('secret')) return undefined;
  const known = byKnownPairs(recorded.value, live.value, pairs);
  if (name === 'path') return known ?? bySegments(recorded.value, live.value);
  if (recorded.type === 'bytes' || recorded.type === 'file') return known ?? byBytes(recorded.value, live.value);
  if (name.startsWith('header') && hasPlaceholder(recorded.value)) return undefined;
  const digits = recorded.type === 'string' ? byDigits(recorded.value, live.value) : undefined;
  return known ?? digits ?? [[0, recorded.value.length, 'rehearsal: text']];
}

/** The variations that explain all the differences, or undefined if one cannot be loosened. */
export function loosenAll(differences: Difference[], old: Variations = {}, pairs: Pair[] = []): Variations | undefined {
  const varies = { ...old };
  for (const difference of differences) {
    const added = loosening(difference, pairs);
    if (!added) return undefined;
    const isApart = ([start, end]: Variation): boolean => added.every(([from, to]) => end <= from || to <= start);
    varies[difference.name] = [...(old[difference.name] ?? []).filter(isApart), ...added];
  }
  return varies;
}
