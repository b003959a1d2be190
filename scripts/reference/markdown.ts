export const code = (text: string): string => `\`${text}\``;

/** With its columns aligned, as the formatter would write it. */
export function table(head: string[], rows: string[][]): string {
  const all = [head, ...rows].map((cells) => cells.map((cell) => cell.replaceAll('|', '\\|')));
  const widths = head.map((_, column) => Math.max(...all.map((cells) => cells[column]?.length ?? 0)));
  return all
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`)
    .join('\n');
}

export const page = (title: string, ...blocks: string[]): string =>
  `${['<!-- Made from the source by `npm run reference`. -->', `# ${title}`, ...blocks].join('\n\n')}\n`;
