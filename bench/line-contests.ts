import { join } from 'node:path';
import { type Contest, holdsLessons, ours } from './contests';
import { course, FPS, heavyFile, lightStream, playedFile, WWW } from './inputs';
import { type Command, holdsFrames, sameAs } from './measure';
import { fileRivals, streamRivals } from './rivals';

const [CLIP_SECONDS, FILM_SECONDS, STREAM_SECONDS] = [36, 682, 600];

const COURSE_PAGES = 20;

/** Every peer is handed the media's own address. */
export function lineContests(origin: string): Record<string, Contest> {
  const reeltake = (url: string, verify: Command['verify']): Command => ours([url, '--no-check-certificates'], verify);
  const file = (input: string, name: string, cap = 'open'): Command[] => {
    const [folder, verify] = [`${origin}/${cap}/${input}`, sameAs(join(WWW, input, 'film.mp4'))];
    return [
      ...fileRivals(cap).map((rival) => rival(`${folder}/film.mp4`, verify)),
      reeltake(`${folder}/${name}`, verify),
    ];
  };
  const stream = (name: string, scale = 1): Command[] => {
    const [folder, verify] = [`${origin}/open/${lightStream(scale)}`, holdsFrames(STREAM_SECONDS * FPS * scale)];
    return [
      ...streamRivals('open').map((rival) => rival(`${folder}/film.m3u8`, verify)),
      reeltake(`${folder}/${name}`, verify),
    ];
  };
  const lessons = (): Command[] => {
    const folder = `${origin}/open/${course()}`;
    const files = Array.from({ length: COURSE_PAGES }, (_, index) => `${folder}/${index + 1}.mp4`);
    return [
      { name: 'aria2c', argv: ['aria2c', '-q', '--check-certificate=false', '-Z', ...files] },
      ours([`${folder}/index.html`, '-I', `1:${COURSE_PAGES}`, '--no-check-certificates'], holdsLessons(COURSE_PAGES)),
    ];
  };
  return {
    'line: 192 MB file': { target: 1.05, commands: () => file(playedFile(FILM_SECONDS), 'film.mp4') },
    'line: 10 MB clip': { target: 1.3, commands: () => file(playedFile(CLIP_SECONDS), 'film.mp4') },
    'line: 92 MB of HLS, 600 segments': { target: 0.8, commands: () => stream('film.m3u8') },
    'line: 192 MB at 16 Mbit/s, from its page': { target: 1.2, commands: () => file(heavyFile(), 'page.html') },
    'line: the HLS, from its page': { target: 1, commands: () => stream('page.html') },
    'line: the file, 1 MB/s per connection': { commands: () => file(playedFile(FILM_SECONDS), 'film.mp4', '1m') },
    'line: a course of 20 pages': { target: 1.5, commands: lessons },
    'tenfold: 1.9 GB over the line, from its page': { commands: () => file(heavyFile(10), 'page.html') },
    'tenfold: 920 MB of HLS over the line, from its page': { commands: () => stream('page.html', 10) },
  };
}
