import { ReeltakeError } from '../../base/errors';
import type { TrackFormat } from './packets';

export type Extension = 'mp4' | 'm4a' | 'webm' | 'mkv';
export type OutputContainer = Exclude<Extension, 'm4a'>;

const MP4_CODECS = ['avc', 'hevc', 'av1', 'vp9', 'aac', 'mp3', 'ac3', 'eac3', 'opus', 'flac'];
const WEBM_CODECS = ['vp8', 'vp9', 'av1', 'opus', 'vorbis'];

export const holds = (container: OutputContainer, codec: string): boolean =>
  container === 'mkv' || (container === 'mp4' ? MP4_CODECS : WEBM_CODECS).includes(codec);

/** As yt-dlp's `--merge-output-format`: one container, or several in order of preference, as in `webm/mkv`. */
export function parseContainers(text: string): OutputContainer[] {
  return text.split('/').map((name) => {
    const container = (['mp4', 'mkv', 'webm'] as const).find((known) => known === name.trim().toLowerCase());
    if (container) return container;
    throw new ReeltakeError('bad-input', `The container "${name}" is not supported. Choose mp4, mkv or webm.`);
  });
}

export function misfitError(containers: OutputContainer[], codecs: string[]): ReeltakeError {
  return new ReeltakeError(
    'bad-input',
    `${codecs.join(' with ')} does not fit in ${containers.join(' or ')}, and nothing is re-encoded. Pass --merge-output-format mkv, or choose another rendition (-F, -f).`,
  );
}

/** The first of the wanted containers that holds these codecs. With none wanted, the usual one for them. */
export function chooseExtension(formats: TrackFormat[], prefersWebm: boolean, wanted?: OutputContainer[]): Extension {
  const codecs = [...new Set(formats.map(({ codec }) => codec))];
  const choices: OutputContainer[] = wanted ?? (prefersWebm ? ['webm', 'mp4', 'mkv'] : ['mp4', 'webm', 'mkv']);
  const container = choices.find((one) => codecs.every((codec) => holds(one, codec)));
  if (!container) throw misfitError(choices, codecs);
  return container === 'mp4' && !formats.some(({ kind }) => kind === 'video') ? 'm4a' : container;
}
