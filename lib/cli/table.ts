import { printable } from '../base/text/printable';

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u303f\u30fc\uff01-\uff60]/gu;

export const cellsOf = (text: string): number => [...text].length + (text.match(WIDE)?.length ?? 0);

export function table(rows: string[][]): string {
  const safe = rows.map((row) => row.map(printable));
  const widths = safe[0]?.map((_, column) => Math.max(...safe.map((row) => cellsOf(row[column] ?? '')))) ?? [];
  return safe
    .map((row) =>
      row
        .map((cell, column) => cell + ' '.repeat((widths[column] ?? 0) - cellsOf(cell)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** 80 on a pipe. Past 100, lines are hard to read. */
export const terminalWidth = (): number => Math.max(60, Math.min(process.stdout.columns || 80, 100));

/** Breaks one line of text at spaces, and inside a word only if that is longer than a line. */
export function wrap(text: string, width: number, indent = 0): string {
  const room = width - indent;
  const lines = [''];
  for (const word of printable(text).split(/(?<= )/)) {
    for (const piece of cellsOf(word.trimEnd()) > room ? word : [word]) {
      if (cellsOf(`${lines.at(-1)}${piece}`.trimEnd()) > room) lines.push('');
      lines[lines.length - 1] += piece;
    }
  }
  return lines.map((line) => ' '.repeat(indent) + line.trimEnd()).join('\n');
}
