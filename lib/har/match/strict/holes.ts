import type { Variation } from '../../format/notes';
import { FAR_FUTURE_SECONDS, PLACEHOLDER } from '../../secrets/placeholder';
import { TIME_FORMATS, type TimeFormatName } from './times';

/** A stretch of a recorded value in which a live one may differ. */
export interface Hole {
  start: number;
  end: number;
  kind: Variation[2] | 'secret' | 'expiry';
}

const ALPHABETS: Record<string, string> = {
  digits: '\\d',
  hex: '[\\da-fA-F]',
  'base 36': '[\\da-zA-Z]',
  text: '[\\w+/-]',
};
const NO_VALUE = /^(undefined|null|NaN|\[object Object\]|\s*)$/;
const SECRET = new RegExp(
  `${PLACEHOLDER.source.replace('(?:\\d+X)?', '(?:\\d+X+|X*)')}|${FAR_FUTURE_SECONDS}(?:000)?`,
  'g',
);

export const timeFormatOf = (kind: Hole['kind']): TimeFormatName | undefined =>
  /^(?:clock|now|faked clock): (?!last digits)(.*)/.exec(kind)?.[1] as TimeFormatName | undefined;

/** The noted variations, and the places where a secret was replaced. */
export function holesIn(value: string, variations: Variation[] = []): Hole[] {
  const secrets = [...value.matchAll(SECRET)].map(
    ({ 0: text, index }): Hole => ({
      start: index,
      end: index + text.length,
      kind: text.startsWith(FAR_FUTURE_SECONDS) ? 'expiry' : 'secret',
    }),
  );
  const noted = variations.map(([start, end, kind]): Hole => ({ start, end, kind }));
  const all = [...noted, ...secrets].sort((a, b) => a.start - b.start || b.end - a.end);
  return all.filter((hole, index) => all.slice(0, index).every(({ end }) => end <= hole.start));
}

/** The longest that a live value may be, and a test for it. */
function ruleFor({ kind, start, end }: Hole, isBytes: boolean): { most: number; fits(live: string): boolean } {
  const length = end - start;
  const by = (source: string, most: number): ReturnType<typeof ruleFor> => {
    const pattern = new RegExp(`^(?:${source})$`, 's');
    return { most, fits: (live) => pattern.test(live) && !NO_VALUE.test(live) };
  };
  const format = timeFormatOf(kind);
  const [, source, alphabet = ''] = /^(crypto|Math\.random): (.*)/.exec(kind) ?? [];
  if (format) return by(TIME_FORMATS[format]?.pattern.source ?? '(?!)', 40);
  if (alphabet === 'UUID') return by('[\\da-fA-F]{8}(-[\\da-fA-F]{4}){3}-[\\da-fA-F]{12}', 36);
  // A number drops its leading zeros, and a fraction its trailing ones.
  const slack = source === 'Math.random' || alphabet === 'digits' ? 3 + Math.floor(length / 8) : 0;
  if (source) return by(`${ALPHABETS[alphabet]}{${Math.max(1, length - slack)},${length + slack}}`, length + slack);
  if (kind === 'clock: last digits') return by(`\\d{${length}}`, length);
  if (kind === 'expiry' || kind === 'rehearsal: digits') return by('\\d+', 40);
  // A binary format states its lengths, so they cannot differ unless a rehearsal saw that too.
  if (isBytes && kind !== 'rehearsal: any') return { most: length, fits: (live) => live.length === length };
  return by('.+', Infinity);
}

/** What a live value has in each hole. Undefined if it differs anywhere else. */
export function fill(recorded: string, holes: Hole[], live: string, isBytes = false): string[] | undefined {
  const literalAfter = (index: number): string => recorded.slice(holes[index]?.end ?? 0, holes[index + 1]?.start);
  if (!live.startsWith(literalAfter(-1))) return undefined;
  const deadEnds = new Set<string>();
  const from = (index: number, at: number): string[] | undefined => {
    const hole = holes[index];
    if (!hole) return at === live.length ? [] : undefined;
    if (deadEnds.has(`${index} ${at}`)) return undefined;
    const [{ most, fits }, literal] = [ruleFor(hole, isBytes), literalAfter(index)];
    const isLast = index === holes.length - 1;
    const tryEnd = (end: number): string[] | undefined => {
      const rest =
        end > at && live.startsWith(literal, end) && fits(live.slice(at, end)) && from(index + 1, end + literal.length);
      return rest ? [live.slice(at, end), ...rest] : undefined;
    };
    let found = tryEnd(isLast ? live.length - literal.length : at + hole.end - hole.start);
    for (let end = at + 1; !found && !isLast && end <= Math.min(live.length, at + most); end++) found = tryEnd(end);
    if (!found) deadEnds.add(`${index} ${at}`);
    return found;
  };
  return from(0, literalAfter(-1).length);
}
