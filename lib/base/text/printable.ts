const CONTROLS_AND_BIDI = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]+/gu;

/** One line of text that cannot move a terminal's cursor or reorder what stands around it. */
export function printable(text: string): string {
  return text.replace(CONTROLS_AND_BIDI, ' ');
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

export function shorten(text: string, characters: number): string {
  const all = [...text.slice(0, characters * 2 + 2)];
  return all.length > characters ? `${all.slice(0, characters - 1).join('')}…` : text;
}

/** A URL for messages: the query is left out because it often holds a token. */
export function displayUrl(url: string): string {
  if (!/^https?:/.test(url) || !URL.canParse(url)) return shorten(printable(url), 60);
  const { origin, pathname } = new URL(url);
  return shorten(origin + pathname, 160);
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function escapeRegExp(text: string): string {
  return text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
}

/** For a POSIX shell, or on Windows for PowerShell. */
export function shellWord(text: string): string {
  const [plain, quote] = process.platform === 'win32' ? [/^[\w%+=:./-]+$/, "''"] : [/^[\w@%+=:,./-]+$/, "'\\''"];
  return plain.test(text) ? text : `'${text.replaceAll("'", quote)}'`;
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function fitBytes(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;
  let fitted = '';
  for (const { segment } of new Intl.Segmenter().segment(text.slice(0, bytes * 2))) {
    if (Buffer.byteLength(fitted + segment) > bytes) break;
    fitted += segment;
  }
  return fitted;
}
