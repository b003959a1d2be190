import { createHash } from 'node:crypto';
import { KIB } from '../../base/limits';
import type { Variation } from '../format/notes';
import { spliced } from '../secrets/fields/field';
import { looksRandom } from '../secrets/finding/names';
import { hasPlaceholder } from '../secrets/placeholder';
import type { Draws } from './draws';
import { type Alphabet, type RandomSource, type Spelling, spellingsOf } from './spellings';

const KEY_LENGTH = 4;
/** How unlikely a match must be by chance, in bits: where it ends a word, and where it does not. */
const MARGIN = { atEnd: 11, inside: 22 };
/** Beyond this a match is no chance, and need not be looked for in what the server sent. */
const CERTAIN_BITS = 48;
const LONGEST_TRACED = 256 * KIB;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
const WIDTH: Alphabet[] = ['digits', 'hex', 'base 36', 'text'];

interface Found {
  start: number;
  end: number;
  source: RandomSource;
  alphabet: Alphabet | 'UUID';
  bits: number;
}

const isWordAt = (text: string, at: number): boolean => /[A-Za-z\d]/.test(text.charAt(at));

/** Finds in the values that a client sent what was seen leaving a random source, and what is plainly made of it. */
export class Tracer {
  private readonly found = new Map<string, Found[]>();
  private readonly all: Draws[];
  /** Bytes of `crypto` that no traced value explains. */
  private unexplainedBytes: number;

  /** `secrets` were sent too, and are no longer in `values`. A hash of one may be, as in PKCE. */
  constructor(all: Draws[], values: Set<string>, secrets: Set<string>) {
    this.all = all;
    const texts = [...new Set([...values, ...secrets])].filter(({ length }) => length >= KEY_LENGTH);
    const places = new Map<string, [text: string, at: number][]>();
    for (const text of texts) {
      this.found.set(text, []);
      for (let at = 0; at <= Math.min(text.length, LONGEST_TRACED) - KEY_LENGTH && places.size < 2 ** 19; at++) {
        const key = text.slice(at, at + KEY_LENGTH);
        const known = places.get(key) ?? places.set(key, []).get(key) ?? [];
        if (known.length < 200) known.push([text, at]);
      }
    }
    for (const draws of all) {
      for (const spelling of spellingsOf(draws)) this.search(spelling, places);
      this.searchNumbers(draws, texts);
    }
    const explained = new Map(
      [...this.found].flatMap(([text, list]) =>
        list
          .filter(({ source }) => source === 'crypto')
          .map(({ start, end, bits }) => [text.slice(start, end), bits / 8] as const),
      ),
    );
    const drawn = all.flatMap(({ bytes }) => bytes).reduce((sum, { length }) => sum + length, 0);
    this.unexplainedBytes = drawn - [...explained.values()].reduce((sum, bytes) => sum + bytes, 0);
    this.searchHashes(texts);
  }

  /** `isGiven` says whether the server or the spec had a value before the client sent it. */
  variationsIn(text: string, isGiven: (value: string) => boolean): Variation[] {
    const sure = (this.found.get(text) ?? []).filter(
      ({ start, end, bits }) => bits >= CERTAIN_BITS || !isGiven(text.slice(start, end)),
    );
    const overlapping = (start: number, end: number): Found[] =>
      sure.filter((one) => one.start < end && start < one.end);
    for (const { 0: uuid, index: start } of text.matchAll(UUID)) {
      const [piece] = overlapping(start, start + uuid.length).filter((one) => one.end - one.start >= 8);
      if (piece) sure.push({ ...piece, start, end: start + uuid.length, alphabet: 'UUID' });
    }
    // Some libraries make text that cannot be traced. It counts only while there are bytes that it could be made of.
    for (const { 0: token, index: start } of this.unexplainedBytes >= 12
      ? text.slice(0, LONGEST_TRACED).matchAll(/[\w-]{16,256}/g)
      : []) {
      const traced = merged(overlapping(start, start + token.length));
      const rest = spliced(
        token,
        traced.map((one) => ({ start: Math.max(0, one.start - start), end: one.end - start, text: '' })),
      );
      const isRandom =
        rest.length >= 16 && rest.search(UUID) < 0 && looksRandom(rest.replace(/[_-]/g, '')) && !hasPlaceholder(token);
      if (isRandom && !isGiven(token))
        sure.push({ start, end: start + token.length, source: 'crypto', alphabet: 'text', bits: 0 });
    }
    return merged(sure).map(({ start, end, source, alphabet }) => [start, end, `${source}: ${alphabet}`]);
  }

  private search({ text: drawn, bitsPerCharacter, ...kind }: Spelling, places: Map<string, [string, number][]>): void {
    const chanceBits = Math.log2(drawn.length);
    for (let from = 0; from <= drawn.length - KEY_LENGTH; from++) {
      for (const [text, start] of places.get(drawn.slice(from, from + KEY_LENGTH)) ?? []) {
        if (start && from && text[start - 1] === drawn[from - 1]) continue;
        let length = KEY_LENGTH;
        while (
          start + length < text.length &&
          text[start + length] === drawn[from + length] &&
          /[\w+/-]/.test(text.charAt(start + length))
        )
          length++;
        const [bits, end] = [length * bitsPerCharacter, start + length];
        const isWhole = !isWordAt(text, end) && !(/\d/.test(text.charAt(start - 1)) && length < 10);
        if (bits >= chanceBits + (isWhole ? MARGIN.atEnd : MARGIN.inside))
          this.found.get(text)?.push({ ...kind, start, end, bits });
      }
    }
  }

  /** A fraction that was scaled to a range and cut, as in `Math.floor(100000 + Math.random() * 900000)`. */
  private searchNumbers({ fractions }: Draws, texts: string[]): void {
    const sorted = Float64Array.from(fractions).sort();
    const hasFraction = (from: number, to: number): boolean => {
      let [low, high] = [0, sorted.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((sorted[middle] ?? 1) < from) low = middle + 1;
        else high = middle;
      }
      return (sorted[low] ?? Infinity) < to;
    };
    const tokens = [
      [/(?<![\d.])\d{5,16}(?![\d.])/g, 10],
      [/(?<![a-z\d])[\da-f]{5,13}(?![a-z\d])/g, 16],
      [/(?<![a-z\d])[\da-z]{4,11}(?![a-z\d])/g, 36],
    ] as const;
    for (const text of sorted.length ? texts : []) {
      for (const [pattern, radix] of tokens) {
        for (const { 0: token, index: start } of text.slice(0, LONGEST_TRACED).matchAll(pattern)) {
          const value = Number.parseInt(token, radix);
          const power = 10 ** String(value).length;
          const sizes = [
            power,
            power - 1,
            10 * power,
            100 * power,
            2 ** 24 - 1,
            2 ** 31,
            2 ** 32,
            Number.MAX_SAFE_INTEGER,
          ];
          const ranges = [...sizes.map((size) => [0, size]), [power / 10, 0.9 * power], [power / 10, 0.9 * power - 1]];
          const [, size] =
            ranges.find(
              ([least = 0, size = 1]) =>
                size > sorted.length * 2 ** (MARGIN.atEnd + 2) &&
                hasFraction((value - least - 1) / size, (value - least + 1) / size),
            ) ?? [];
          const alphabet = radix === 10 ? 'digits' : radix === 16 ? 'hex' : 'base 36';
          if (size)
            this.found
              .get(text)
              ?.push({ start, end: start + token.length, source: 'Math.random', alphabet, bits: Math.log2(size) });
        }
      }
    }
  }

  private searchHashes(texts: string[]): void {
    const tokens = texts.flatMap((text) =>
      [...text.slice(0, LONGEST_TRACED).matchAll(/[\w+/-]{22,128}/g)].map((match) => ({ text, match })),
    );
    if (!tokens.length) return;
    const inputs = [
      ...texts.filter((text) => text.length < 1000 && this.variationsIn(text, () => false).length),
      ...this.all.flatMap(({ fractions, bytes, texts: drawn }) => [
        ...fractions.slice(-300).map(String),
        ...bytes.slice(-300),
        ...drawn.slice(-300),
      ]),
    ];
    const digests = new Set(
      inputs.flatMap((input) =>
        ['md5', 'sha1', 'sha256'].flatMap((algorithm) => {
          const digest = createHash(algorithm).update(input).digest();
          return (['hex', 'base64', 'base64url'] as const).map((encoding) =>
            digest.toString(encoding).replace(/=+$/, ''),
          );
        }),
      ),
    );
    for (const {
      text,
      match: { 0: token, index: start },
    } of tokens) {
      const alphabet = /^[\da-f]+$/.test(token) ? 'hex' : 'text';
      if (digests.has(token))
        this.found.get(text)?.push({ start, end: start + token.length, source: 'crypto', alphabet, bits: 128 });
    }
  }
}

/** Joins what overlaps or touches. The longest find says what the whole is made of. */
function merged(all: Found[]): Found[] {
  const result: Found[] = [];
  for (const one of all.toSorted(
    (a, b) =>
      a.start - b.start ||
      b.end - a.end ||
      WIDTH.indexOf(b.alphabet as Alphabet) - WIDTH.indexOf(a.alphabet as Alphabet),
  )) {
    const last = result.at(-1);
    if (
      !last ||
      one.start > last.end ||
      (one.start === last.end && [one, last].some(({ alphabet }) => alphabet === 'UUID'))
    )
      result.push({ ...one });
    else if (one.end > last.end) {
      const widths = [last, one].map(({ alphabet }) => (alphabet === 'UUID' ? 3 : WIDTH.indexOf(alphabet)));
      Object.assign(last, {
        end: one.end,
        alphabet: WIDTH[Math.max(...widths)],
        source: one.source === 'Math.random' ? one.source : last.source,
      });
    }
  }
  return result;
}
