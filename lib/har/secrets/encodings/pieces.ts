/** The shortest stretch of a secret that counts as a piece of it. */
export const PIECE_LENGTH = 12;
/** Any stretch of 12 holds one of the 8-character keys that start at every fifth place. */
const [KEY_LENGTH, KEY_STEP] = [8, 5];
const FILTER_MASK = 2 ** 22 - 1;
const BASE = 131;
const DROPPED = Array.from({ length: KEY_LENGTH }).reduce((power: number) => Math.imul(power, BASE), 1);

interface Place {
  secret: string;
  offset: number;
  least: number;
  to: string;
}

function hashOf(key: string): number {
  let hash = 0;
  for (let at = 0; at < key.length; at++) hash = (Math.imul(hash, BASE) + key.charCodeAt(at)) | 0;
  return hash;
}

/** Finds long stretches of secrets, wherever a page or a library has split them. */
export class Pieces {
  private readonly places = new Map<string, Place[]>();
  private filter?: Uint8Array;

  /** `least` is how many characters of this spelling make a piece. */
  add(secret: string, to: string, least: number = PIECE_LENGTH): void {
    for (let offset = 0; secret.length >= least && offset + KEY_LENGTH <= secret.length; offset += KEY_STEP) {
      const key = secret.slice(offset, offset + KEY_LENGTH);
      const known = this.places.get(key) ?? [];
      // Thousands of a playlist's tokens may share a stretch, and a few of them are enough to find it by.
      if (known.length < 4) this.places.set(key, [...known, { secret, offset, least, to }]);
      this.filter ??= new Uint8Array(FILTER_MASK + 1);
      this.filter[hashOf(key) & FILTER_MASK] = 1;
    }
  }

  find(text: string, start = 0): { at: number; length: number; to: string } | undefined {
    const { filter } = this;
    for (let end = start, hash = 0; filter && end < text.length; end++) {
      const at = end + 1 - KEY_LENGTH;
      hash =
        (Math.imul(hash, BASE) +
          text.charCodeAt(end) -
          (at > start ? Math.imul(DROPPED, text.charCodeAt(at - 1)) : 0)) |
        0;
      if (at < start || !filter[hash & FILTER_MASK]) continue;
      for (const { secret, offset, least, to } of this.places.get(text.slice(at, end + 1)) ?? []) {
        let [back, on] = [0, KEY_LENGTH];
        while (back < offset && at - back > start && text[at - back - 1] === secret[offset - back - 1]) back++;
        while (offset + on < secret.length && text[at + on] === secret[offset + on]) on++;
        // The last letter of an escape, as in `\n` or `%3D`, may match by chance.
        back -= Math.min(back, splitEscapeAt(text, at - back));
        const piece = text.slice(at - back, at + on).replace(/(\\|%.?)$/, '');
        // Padding and runs of zeros are in many values.
        if (piece.length >= least && new Set(piece).size > 4) return { at: at - back, length: piece.length, to };
      }
    }
    return undefined;
  }
}

/** How many characters from `at` on belong to an escape that began before it. */
function splitEscapeAt(text: string, at: number): number {
  const from = Math.max(0, at - 5);
  const escapes = text.slice(from, at + 5).matchAll(/%[\da-f]{2}|\\u[\da-f]{4}|\\./gi);
  const split = [...escapes].find(({ index, 0: { length } }) => from + index < at && from + index + length > at);
  return split ? from + split.index + split[0].length - at : 0;
}
