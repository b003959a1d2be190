import { JSON_NUMBER } from '../placeholder';

const KEY_LENGTH = 4;
const FILTER_MASK = 0xffff;

export interface Finder {
  find(text: string, start?: number): { at: number; length: number; to: string } | undefined;
}

/** `written` gives what stands in place of each find. */
export function replaceFound(
  text: string,
  finder: Finder,
  written: (to: string, length: number) => string = String,
): string {
  let [result, copied] = ['', 0];
  for (let found = finder.find(text); found; found = finder.find(text, copied)) {
    result += text.slice(copied, found.at) + written(found.to, found.length);
    copied = found.at + found.length;
  }
  return result + text.slice(copied);
}

/** Replaces many strings in one pass. A playlist can hold ten thousand tokens, too many for a regular expression. */
export class Replacer {
  private readonly replacements = new Map<string, string>();
  /** The lengths of the strings that start with given characters, longest first. */
  private readonly lengths = new Map<number, number[]>();
  /** Rules out most places faster than the map can. */
  private readonly filter = new Uint8Array(FILTER_MASK + 1);

  add(from: string, to: string): void {
    if (from.length < KEY_LENGTH || this.replacements.has(from)) return;
    this.replacements.set(from, to);
    const key = keyAt(from, 0);
    this.filter[key & FILTER_MASK] = 1;
    const known = this.lengths.get(key) ?? [];
    if (!known.includes(from.length))
      this.lengths.set(
        key,
        [...known, from.length].sort((a, b) => b - a),
      );
  }

  replace(text: string): string {
    return replaceFound(text, this);
  }

  /** A number inside a longer one is no match, unless `inNumbers` is set. */
  find(text: string, start = 0, inNumbers = false): { at: number; length: number; to: string } | undefined {
    if (!this.replacements.size) return undefined;
    for (let at = start; at <= text.length - KEY_LENGTH; at++) {
      const key = keyAt(text, at);
      if (!this.filter[key & FILTER_MASK]) continue;
      for (const length of this.lengths.get(key) ?? []) {
        const to = at + length <= text.length ? this.replacements.get(text.slice(at, at + length)) : undefined;
        if (to !== undefined && (inNumbers || !isInLongerNumber(text, at, length))) return { at, length, to };
      }
    }
    return undefined;
  }
}

function isInLongerNumber(text: string, at: number, length: number): boolean {
  if (!JSON_NUMBER.test(text.slice(at, at + length))) return false;
  const before = text.slice(Math.max(0, at - 3), at);
  return (
    (/\d(\.|e[+-]?)?$/i.test(before) &&
      !/%..$/.test(before) &&
      !/\\u....$/.test(text.slice(Math.max(0, at - 6), at))) ||
    /^(\.|e[+-]?)?\d/i.test(text.slice(at + length, at + length + 3))
  );
}

function keyAt(text: string, at: number): number {
  return (
    (text.charCodeAt(at) * 29791 +
      text.charCodeAt(at + 1) * 961 +
      text.charCodeAt(at + 2) * 31 +
      text.charCodeAt(at + 3)) &
    0x3fffffff
  );
}
