import { ReeltakeError } from '../errors';

function canonical(tag: string): string {
  try {
    // Also turns three-letter codes into their two-letter form.
    return (Intl.getCanonicalLocales(tag)[0] ?? tag).toLowerCase();
  } catch {
    return tag.toLowerCase();
  }
}

/** `en` matches `en`, `eng` and `en-US`. */
export function isLanguage(wanted: string, tag: string | undefined): boolean {
  return tag !== undefined && `${canonical(tag)}-`.startsWith(`${canonical(wanted)}-`);
}

/** The tracks in a language. Asking for one that is not there is an error: another would be the wrong file. */
export function inLanguage<T extends { language?: string }>(tracks: T[], wanted: string | undefined): T[] {
  const offered = [...new Set(tracks.flatMap(({ language }) => language ?? []))];
  if (!wanted || !offered.length) return tracks;
  const matching = tracks.filter(({ language }) => isLanguage(wanted, language));
  if (matching.length) return matching;
  throw new ReeltakeError('bad-input', `There is no audio in "${wanted}". Choose from: ${offered.join(', ')}.`);
}

/** yt-dlp's `--sub-langs`: `all`, tags or patterns such as `en.*`, and `-tag` to leave one out. */
export function subtitleFilter(choices: string[]): (language: string) => boolean {
  for (const choice of choices) {
    try {
      new RegExp(choice);
    } catch {
      throw new ReeltakeError('bad-input', `"${choice}" is not a language or a pattern. Try "en", "en.*" or "all".`);
    }
  }
  const matches = (choice: string, language: string): boolean =>
    choice === 'all' || isLanguage(choice, language) || new RegExp(`^(?:${choice})$`, 'i').test(language);
  return (language) =>
    choices.reduce((wanted, choice) => {
      const leavesOut = choice.startsWith('-');
      return matches(leavesOut ? choice.slice(1) : choice, language) ? !leavesOut : wanted;
    }, false);
}

/** One track for each wanted language: the first that is listed. */
export function wantedSubtitles<T extends { language?: string }>(
  tracks: T[],
  wants: (language: string) => boolean,
): T[] {
  return tracks.filter(
    ({ language }, index) =>
      wants(language ?? 'und') && tracks.findIndex((other) => other.language === language) === index,
  );
}
