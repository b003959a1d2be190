import { join } from 'node:path';
import { type Contest, ours } from './contests';
import { FPS, lightStream, playedFile, WWW } from './inputs';
import { type Command, holdsFrames, sameAs } from './measure';
import { fileRivals, streamRivals } from './rivals';

const [CLIP_SECONDS, FILM_SECONDS, STREAM_SECONDS] = [36, 682, 600];

/** Every peer is handed the media's own address. */
export function lineContests(origin: string): Record<string, Contest> {
  const reeltake = (url: string, verify: Command['verify']): Command => ours([url, '--no-check-certificates'], verify);
  const file = (seconds: number, name: string, cap = 'open'): Command[] => {
    const input = playedFile(seconds);
    const [folder, verify] = [`${origin}/${cap}/${input}`, sameAs(join(WWW, input, 'film.mp4'))];
    return [
      ...fileRivals(cap).map((rival) => rival(`${folder}/film.mp4`, verify)),
      reeltake(`${folder}/${name}`, verify),
    ];
  };
  const stream = (name: string): Command[] => {
    const [folder, verify] = [`${origin}/open/${lightStream()}`, holdsFrames(STREAM_SECONDS * FPS)];
    return [
      ...streamRivals('open').map((rival) => rival(`${folder}/film.m3u8`, verify)),
      reeltake(`${folder}/${name}`, verify),
    ];
  };
  return {
    'line: 192 MB file': { target: 1.05, commands: () => file(FILM_SECONDS, 'film.mp4') },
    'line: 10 MB clip': { target: 1.3, commands: () => file(CLIP_SECONDS, 'film.mp4') },
    'line: 92 MB of HLS, 600 segments': { target: 0.8, commands: () => stream('film.m3u8') },
    'line: the file, from its page': { target: 1.2, commands: () => file(FILM_SECONDS, 'page.html') },
    'line: the HLS, from its page': { target: 1, commands: () => stream('page.html') },
    'line: the file, 1 MB/s per connection': { commands: () => file(FILM_SECONDS, 'film.mp4', '1m') },
  };
}
