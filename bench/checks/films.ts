import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { runFfmpeg } from '../../scripts/ffmpeg';

/** How each upload differs from the first one, as ffmpeg's arguments. */
const LOOKS = {
  same: '-crf 24',
  'new encode': '-crf 33 -bf 0 -b:a 48k',
  black: '-vf drawbox=t=fill:c=black',
  frozen: '-vf trim=end_frame=1,tpad=stop=199:stop_mode=clone',
  other: '-map 2:v -map 1:a',
  silent: '-af volume=0',
  mute: '-an',
};
export type Look = keyof typeof LOOKS;

/** The film in each protocol, within a look's folder. */
export const FILMS = { file: 'film.mp4', hls: 'film.m3u8', dash: 'film.mpd' };

const INPUTS = ['testsrc2=s=480x270:r=25', 'sine=r=48000', 'mandelbrot=s=480x270:r=25:maxiter=64']
  .map((source) => `-f lavfi -i ${source}`)
  .join(' ');

/** Writes a folder for each look, with eight seconds of film. */
export function makeFilms(root: string): void {
  for (const [look, args] of Object.entries(LOOKS)) {
    const folder = join(root, look);
    mkdirSync(folder, { recursive: true });
    const maps = args.includes('-map') ? args : `-map 0:v -map 1:a ${args}`;
    for (const command of [
      `${INPUTS} ${maps} -t 8 -pix_fmt yuv420p -c:v libx264 -preset veryfast -g 25 -sc_threshold 0 -c:a aac -movflags +faststart ${FILMS.file}`,
      `-i ${FILMS.file} -c copy -f hls -hls_time 1 -hls_playlist_type vod -hls_segment_filename part-%d.ts ${FILMS.hls}`,
      `-i ${FILMS.file} -c copy -f dash -seg_duration 1 -media_seg_name part-$Number$-$RepresentationID$.m4s ${FILMS.dash}`,
    ])
      runFfmpeg('ffmpeg', ['-y', ...command.split(' ')], folder);
  }
}
