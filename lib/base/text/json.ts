/** The parsed value, or undefined where the text is not JSON. */
export function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Calls `visit` for each string, number, boolean, null and empty list, with the keys and indexes that lead to it. */
export function visitLeaves(value: unknown, visit: (leaf: unknown, path: string[]) => void, path: string[] = []): void {
  if (typeof value !== 'object' || value === null || (Array.isArray(value) && !value.length)) visit(value, path);
  // A page's JSON can nest deeply enough to overflow the stack.
  else if (path.length < 64)
    for (const [key, child] of Object.entries(value)) visitLeaves(child, visit, [...path, key]);
}
