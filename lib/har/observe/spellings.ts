import type { Draws } from './draws';

export type RandomSource = 'crypto' | 'Math.random';
export type Alphabet = 'digits' | 'hex' | 'base 36' | 'text';

/** All of one source's draws, written in one of the ways that programs write them. */
export interface Spelling {
  source: RandomSource;
  alphabet: Alphabet;
  text: string;
  bitsPerCharacter: number;
}

const [DIGITS, LOWER, UPPER] = ['0123456789', 'abcdefghijklmnopqrstuvwxyz', 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];
const NANOID = 'useandom-26T198340PX75pxJACKVERYMINDBUSHWOLF_GQZbfghjklqvwyzrict';
/** Those from which a program picks one character for each draw. */
const ALPHABETS = [
  DIGITS,
  `${DIGITS}abcdef`,
  LOWER,
  UPPER,
  DIGITS + LOWER,
  LOWER + DIGITS,
  DIGITS + UPPER,
  UPPER + DIGITS,
  UPPER + LOWER,
  LOWER + UPPER,
  UPPER + LOWER + DIGITS,
  LOWER + UPPER + DIGITS,
  DIGITS + LOWER + UPPER,
  DIGITS + UPPER + LOWER,
  NANOID,
];

const alphabetOf = (radix: number): Alphabet =>
  radix === 10 ? 'digits' : radix === 16 ? 'hex' : radix > 62 ? 'text' : 'base 36';

function spelling(source: RandomSource, radix: number, text: string): Spelling {
  return { source, alphabet: alphabetOf(radix), text, bitsPerCharacter: Math.log2(radix) };
}

const withUpperCase = (one: Spelling): Spelling[] => [one, { ...one, text: one.text.toUpperCase() }];

function fractionSpellings(fractions: number[]): Spelling[] {
  const of = (radix: number, write: (fraction: number) => string, separator = ''): Spelling =>
    spelling('Math.random', radix, fractions.map(write).join(separator));
  const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');
  return [
    ...[10, 16, 32, 36].flatMap((radix) =>
      withUpperCase(of(radix, (fraction) => fraction.toString(radix).slice(2), '\n')),
    ),
    // `(Math.random() + 1).toString(36)` has lost a bit, so it ends differently.
    of(36, (fraction) => (fraction + 1).toString(36).slice(2), '\n'),
    of(36, (fraction) => fraction.toString(36).replace(/[^a-z]/g, ''), '\n'),
    of(16, (fraction) => hex(Math.floor(fraction * 0x10000), 4)),
    of(16, (fraction) => hex(Math.floor(fraction * 256), 2)),
    of(16, (fraction) => hex(Math.round(fraction * 255), 2)),
    ...ALPHABETS.map((alphabet) => of(alphabet.length, (fraction) => alphabet.charAt(fraction * alphabet.length))),
  ];
}

function cryptoSpellings({ bytes, texts }: Draws): Spelling[] {
  const all = Buffer.concat(bytes).subarray(-(2 ** 17));
  const pick = (from: Iterable<number>, alphabet: string): string =>
    Array.from(from, (byte) => alphabet[byte % alphabet.length]).join('');
  const each = (write: (draw: Buffer) => string): string => bytes.map(write).join('\n');
  const words = bytes
    .filter(({ length }) => length % 4 === 0 && length <= 64)
    .map((draw) => Array.from({ length: draw.length / 4 }, (_, index) => draw.readUInt32LE(4 * index)));
  return [
    ...withUpperCase(spelling('crypto', 16, `${all.toString('hex')}\n${texts.join('\n').replaceAll('-', '')}`)),
    spelling('crypto', 10, texts.filter((text) => !text.includes('-')).join('\n')),
    ...(['base64', 'base64url'] as const).map((encoding) =>
      spelling(
        'crypto',
        64,
        each((draw) => draw.toString(encoding)),
      ),
    ),
    ...[10, 16, 36].map((radix) =>
      spelling('crypto', radix, words.map((draw) => draw.map((word) => word.toString(radix)).join('')).join('\n')),
    ),
    ...ALPHABETS.map((alphabet) => spelling('crypto', alphabet.length, pick(all, alphabet))),
    // nanoid reads its bytes backwards in a browser, and a well-known UUID snippet draws for each digit.
    spelling('crypto', 64, pick(Buffer.from(all).reverse(), NANOID)),
    spelling(
      'crypto',
      16,
      pick(
        bytes.map(([first = 0]) => first),
        `${DIGITS}abcdef`,
      ),
    ),
  ];
}

export const spellingsOf = (draws: Draws): Spelling[] =>
  [...fractionSpellings(draws.fractions), ...cryptoSpellings(draws)].filter(({ text }) => text.trim());
