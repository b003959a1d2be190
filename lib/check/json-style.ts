/** JSON with the indent and line endings of the text that it replaces, so that the diff is small. */
export function formatLike(original: string, value: unknown): string {
  const indent = /^[ \t]+(?=")/m.exec(original)?.[0] ?? 2;
  return `${JSON.stringify(value, null, indent)}\n`.replaceAll('\n', original.includes('\r\n') ? '\r\n' : '\n');
}
