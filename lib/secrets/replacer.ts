const KEY_LENGTH = 4;

/** Replaces many strings in one pass. A playlist can hold ten thousand tokens, too many for a regular expression. */
export class Replacer {
  private readonly replacements = new Map<string, string>();
  /** The lengths of the strings that start with given characters, longest first. */
  private readonly lengths = new Map<number, number[]>();

  add(from: string, to: string): void {
    if (from.length < KEY_LENGTH || this.replacements.has(from)) return;
    this.replacements.set(from, to);
    const known = this.lengths.get(keyAt(from, 0)) ?? [];
    if (!known.includes(from.length))
      this.lengths.set(
        keyAt(from, 0),
        [...known, from.length].sort((a, b) => b - a),
      );
  }

  /** With `keepLength`, for binary formats, each replacement is cut or padded to fit. */
  replace(text: string, keepLength = false): string {
    let result = '';
    let copied = 0;
    for (let at = 0; at <= text.length - KEY_LENGTH; at++) {
      const lengths = this.lengths.get(keyAt(text, at));
      const length = lengths?.find((one) => at + one <= text.length && this.replacements.has(text.slice(at, at + one)));
      if (!length) continue;
      const to = this.replacements.get(text.slice(at, at + length)) ?? '';
      result += text.slice(copied, at) + (keepLength ? to.padEnd(length, 'X').slice(0, length) : to);
      copied = at + length;
      at = copied - 1;
    }
    return result + text.slice(copied);
  }
}

function keyAt(text: string, at: number): number {
  return (
    ((text.charCodeAt(at) << 21) ^
      (text.charCodeAt(at + 1) << 14) ^
      (text.charCodeAt(at + 2) << 7) ^
      text.charCodeAt(at + 3)) &
    0x3fffffff
  );
}
