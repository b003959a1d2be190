/** A file of subtitles, as a page or a player's settings name it. */
export interface Captions {
  url: string;
  language?: string;
  label?: string;
  /** Its cues are the video's chapters. */
  isChapters?: boolean;
}

const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];
let byName: Map<string, string> | undefined;

/** Two-letter codes by their names, in English and in the language itself. */
function codesByName(): Map<string, string> {
  const english = new Intl.DisplayNames('en', { type: 'language', fallback: 'none' });
  const codes = LETTERS.flatMap((a) => LETTERS.map((b) => a + b)).filter(
    (code) => english.of(code) && Intl.getCanonicalLocales(code)[0] === code,
  );
  const nativeName = (code: string): string | undefined => new Intl.DisplayNames(code, { type: 'language' }).of(code);
  return new Map(
    codes.flatMap((code) =>
      [code, english.of(code), nativeName(code)].map((name): [string, string] => [String(name).toLowerCase(), code]),
    ),
  );
}

function languageOf({ url, language = '', label = '' }: Captions): string {
  if (/^[a-z]{2,3}([-_][a-z\d]{2,8})*$/i.test(language) && language !== 'und') return language;
  byName ??= codesByName();
  const inName = url.startsWith('http')
    ? /[._/-]([a-z]{2})\.(?:vtt|srt)$/i.exec(new URL(url).pathname)?.[1]
    : undefined;
  const names = [language, label, label.split(/[\s(,]/, 1)[0], inName];
  return names.map((name) => byName?.get(String(name).trim().toLowerCase())).find(Boolean) ?? 'und';
}

export const isSrtUrl = (url: string): boolean => /^[^?#]*\.srt([?#]|$)/i.test(url);

/** Each track once, under a tag of its own. A second track in one language is `en-2`. */
export function taggedCaptions(all: Captions[]): { url: string; language: string }[] {
  const counts = new Map<string, number>();
  // A site may offer the same text in both forms.
  const hasTwin = (track: Captions): boolean =>
    isSrtUrl(track.url) &&
    all.some((other) => !isSrtUrl(other.url) && !other.isChapters && languageOf(other) === languageOf(track));
  return all
    .filter((track) => !track.isChapters && !hasTwin(track))
    .filter(
      ({ url }, index, kept) => /^(https?|data):/.test(url) && kept.findIndex((other) => other.url === url) === index,
    )
    .map((track) => {
      const language = languageOf(track);
      const count = (counts.get(language) ?? 0) + 1;
      counts.set(language, count);
      return { url: track.url, language: count > 1 ? `${language}-${count}` : language };
    });
}
