import { ReeltakeError } from '../../base/errors';
import { isLanguage } from '../../media/language-codes';
import type { Purpose } from '../../media/purpose';
import type { TrackChoice } from './types';

interface Labelled {
  language?: string;
  purpose?: Purpose;
}

const FORCED = '-forced';

/** `und` (undetermined) and `zxx` (no speech) name no language. */
export const knownLanguage = (tag: string | undefined): string | undefined =>
  /^(und|zxx|)$/i.test(tag ?? '') ? undefined : tag;

/** The tracks in a language. Asking for one that is not there is an error: another would be the wrong file. */
function inLanguage<T extends Labelled>(tracks: T[], wanted: string | undefined): T[] {
  const offered = [...new Set(tracks.flatMap(({ language }) => knownLanguage(language) ?? []))];
  if (!wanted || !knownLanguage(wanted) || !offered.length) return tracks;
  const matching = tracks.filter(({ language }) => isLanguage(wanted, language));
  if (matching.length) return matching;
  throw new ReeltakeError('bad-input', `There is no audio in "${wanted}". Choose from: ${offered.join(', ')}.`);
}

/** The tracks that are the sound asked for. That is the ordinary sound, unless the stream has no other. */
export function wantedAudio<T extends Labelled>(tracks: T[], { audioLanguage, audioPurpose }: TrackChoice): T[] {
  const spoken = inLanguage(tracks, audioLanguage);
  const fitting = spoken.filter(({ purpose }) => purpose === audioPurpose);
  if (fitting.length) return fitting;
  if (!tracks.length || (!audioPurpose && tracks.every(({ purpose }) => purpose))) return spoken;
  const problem = audioPurpose
    ? `This rendition has no ${audioPurpose} track`
    : `The only audio in "${audioLanguage}" is a ${spoken[0]?.purpose} track`;
  throw new ReeltakeError('bad-input', `${problem}. Choose the sound by its id from -F, as in -f bv+ID.`);
}

export function audioWarnings(audio: Labelled | undefined, { audioPurpose }: TrackChoice): string[] {
  return audio?.purpose && !audioPurpose ? [`The stream's only sound is marked as a ${audio.purpose} track.`] : [];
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
    choice === 'all' ||
    (choice.endsWith(FORCED) === language.endsWith(FORCED) &&
      isLanguage(choice.replace(FORCED, ''), language.replace(FORCED, ''))) ||
    new RegExp(`^(?:${choice})$`, 'i').test(language);
  return (language) =>
    choices.reduce((wanted, choice) => {
      const leavesOut = choice.startsWith('-');
      return matches(leavesOut ? choice.slice(1) : choice, language) ? !leavesOut : wanted;
    }, false);
}

/** The first full track of each wanted language, and then its forced one, whose language becomes `en-forced`. */
export function wantedSubtitles<T extends Labelled>(tracks: T[], wants: (language: string) => boolean): T[] {
  const firsts = (some: T[]): T[] =>
    some.filter(({ language }, index) => some.findIndex((other) => other.language === language) === index);
  const full = firsts([
    ...tracks.filter(({ purpose }) => !purpose),
    ...tracks.filter(({ purpose }) => purpose === 'captions'),
  ]);
  const forced = firsts(tracks.filter(({ purpose }) => purpose === 'forced')).flatMap((track) => {
    const { language = 'und' } = track;
    const standsIn = wants(language) && !full.some((other) => other.language === track.language);
    return standsIn || wants(language + FORCED) ? { ...track, language: language + FORCED } : [];
  });
  return [...full.filter(({ language = 'und' }) => wants(language)), ...forced];
}
