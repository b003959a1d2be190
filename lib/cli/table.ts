import { printable } from '../text/printable';

const WIDE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\uff01-\uff60]/gu;

const cellsOf = (text: string): number => [...text].length + (text.match(WIDE)?.length ?? 0);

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
