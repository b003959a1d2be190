import { ReeltakeError } from '../../base/errors';
import { isLanguage } from '../language-codes';
import type { FeedTrack } from '../remux/feed';

interface Stream {
  language?: string;
}

/** Chooses one of the audio streams that a segment holds. Undefined leaves the choice to the container's reader. */
export type AudioPicker = <One extends Stream>(streams: One[]) => One | undefined;

const statedLanguage = ({ language = '' }: Stream): string | undefined =>
  /^(?!und|mul|mis|zxx)[a-z]{2,3}/i.exec(language)?.[0];

/** Picks by the language that streams state, or else by the manifest's order. Throws where both would be a guess. */
export function audioPicker(wanted: FeedTrack['innerAudio']): AudioPicker {
  let wasFound = false;
  return (streams) => {
    if (!wanted || !streams.length) return undefined;
    const language = statedLanguage(wanted);
    const ordinal = streams[wanted.index];
    const matching = streams.filter((one) => language && isLanguage(language, statedLanguage(one)));
    const fits =
      ordinal && (matching.includes(ordinal) || (!matching.length && !(language && statedLanguage(ordinal))));
    // A lone stream is the manifest's first, whatever its tag, or an ad's sound in the middle of the programme.
    const lone = streams.length === 1 && (wasFound || !wanted.index) ? streams[0] : undefined;
    const picked = fits ? ordinal : (matching[0] ?? lone);
    wasFound ||= Boolean(picked);
    if (picked) return picked;
    const name = language ? `in "${language}"` : `number ${wanted.index + 1}`;
    const held = streams.map((one) => statedLanguage(one) ?? 'an unnamed one').join(', ');
    throw new ReeltakeError(
      'unsupported',
      `The manifest lists audio ${name}, but the segments hold only: ${held}. Try another --audio-lang.`,
    );
  };
}
