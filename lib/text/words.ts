/** Turns a URL or a key into dash-separated words, so that a pattern can match whole ones. */
export function wordsIn(text: string): string {
  return text
    .replace(/([a-z])([A-Z])/g, '$1-$2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-');
}
