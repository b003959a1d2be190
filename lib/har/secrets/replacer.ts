const KEY_LENGTH = 4;
const FILTER_MASK = 0xffff;

/** Replaces many strings in one pass. A playlist can hold ten thousand tokens, too many for a regular expression. */
export class Replacer {
  /** The replacements that have been made. */
  readonly used = new Set<string>();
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

  /** With `keepLength`, for binary formats, each replacement is cut or padded to fit. */
  replace(text: string, keepLength = false): string {
    let result = '';
    let copied = 0;
    for (let found = this.find(text); found; found = this.find(text, copied)) {
      const { at, length, to } = found;
      this.used.add(to);
      result += text.slice(copied, at) + (keepLength ? to.padEnd(length, 'X').slice(0, length) : to);
      copied = at + length;
    }
    return result + text.slice(copied);
  }

  find(text: string, start = 0): { at: number; length: number; to: string } | undefined {
    if (!this.replacements.size) return undefined;
    for (let at = start; at <= text.length - KEY_LENGTH; at++) {
      const key = keyAt(text, at);
      if (!this.filter[key & FILTER_MASK]) continue;
      for (const length of this.lengths.get(key) ?? []) {
        const to = at + length <= text.length ? this.replacements.get(text.slice(at, at + length)) : undefined;
        if (to !== undefined && !isInLongerNumber(text, at, length)) return { at, length, to };
      }
    }
    return undefined;
  }
}

function isInLongerNumber(text: string, at: number, length: number): boolean {
  if (!/^\d+$/.test(text.slice(at, at + length))) return false;
  const before = text.slice(Math.max(0, at - 3), at);
  return (/\d\.?$/.test(before) && !/%..$/.test(before)) || /\d/.test(text.charAt(at + length));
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
