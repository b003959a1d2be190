export const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;

const ONSET = '(?:[bcfgp][lr]|[dt][rw]|s[cklmnptw]|s[cpt]r|spl|[cgpstw]h|[cpst]hr|sch|wr|kn|qu|[b-df-hj-np-tv-z])';
const CODA =
  '(?:[lr]?(?:[cgpst]h|ck|[bdfgkmnptsvxz])|[lr]|n(?:[cdgkt]|[ct]h|gth)|m[bp]|[cfpsx]t|s[kp]|ght|tch|ll|ss|ff|w)s?';
const BETWEEN_VOWELS = new RegExp(`^(?:${CODA})?${ONSET}?$`);
const [FIRST, LAST] = [new RegExp(`^${ONSET}?$`), new RegExp(`^(?:${CODA})?$`)];

/** Whether letters fall into syllables, as those of English do. */
function isSpeakable(letters: string): boolean {
  const [first = '', ...rest] = letters.toLowerCase().split(/[aeiouy]+/);
  const last = rest.pop();
  return last !== undefined && FIRST.test(first) && LAST.test(last) && rest.every((part) => BETWEEN_VOWELS.test(part));
}

const turnsIn = (token: string): number => token.match(/\d(?=[a-z])|[a-z](?=\d)/gi)?.length ?? 0;
const piecesOf = (text: string): string[] => text.match(/[A-Z]?[a-z]+|[A-Z]|\d/g) ?? [];
const lettersOf = (token: string): string => token.replace(/\d/g, '');

/** Neither a word or a name, nor one with a number at its start or end. */
export function isNoWord(token: string): boolean {
  const letters = lettersOf(token);
  if (turnsIn(token) >= 2) return true;
  if (/^([A-Z][a-z]+)+$|^[A-Z]{0,5}$/.test(letters)) return false;
  return !(letters.match(/[A-Z]?[a-z]+|[A-Z]+/g) ?? []).every(isSpeakable);
}

/** Whether two tokens could have come from one generator. `isInText` is false for a token that is a whole value. */
export function areRandom(a: string, b: string, isInText: boolean): boolean {
  if (/^0\.\d{8,}$/.test(a)) return /^0\.\d{8,}$/.test(b);
  if (UUID.test(a) || UUID.test(b)) return UUID.test(a) && UUID.test(b);
  const [shorter, longer] = [Math.min(a.length, b.length), Math.max(a.length, b.length)];
  if (shorter < 4 || longer - shorter > (shorter < 8 ? 2 : 4)) return false;
  // A number alone is an amount or an id. In a name it is random, unless it is round or counts on.
  if (/^\d+$/.test(a + b))
    return isInText && longer > 4 && !(a.endsWith('00') && b.endsWith('00')) && Math.abs(Number(a) - Number(b)) > 100;
  // As in `10kg` and `20kg`.
  if (lettersOf(a) === lettersOf(b) && longer < 6) return false;
  if (/\d/.test(a + b)) return isNoWord(a) || isNoWord(b);
  return a.length === b.length && longer > 4 && isNoWord(a) && isNoWord(b);
}

/** Ids such as nanoid's, which have dashes at random places, if two texts differ in just those. */
export function differingIds(recorded: string, live: string): [string, string] | undefined {
  if (recorded.length !== live.length || recorded.length > 2000) return undefined;
  const [was, is] = [recorded.split(/([\w-]{16,})/), live.split(/([\w-]{16,})/)];
  const [pair, ...more] = was.map((part, index) => [part, is[index] ?? ''] as const).filter(([a, b]) => a !== b);
  if (!pair || more.length || !pair.every((id) => /^[\w-]{16,}$/.test(id))) return undefined;
  const [a, b] = pair;
  const start = [...a].findIndex((letter, index) => letter !== b[index]);
  const own = a.slice(start) + b.slice(start);
  const isMixed = /[a-z]/.test(own) && /[A-Z].*[A-Z].*[A-Z]/.test(own);
  return own.length >= 24 && isMixed && own.length / piecesOf(own).length < 2.6 ? [a, b] : undefined;
}
