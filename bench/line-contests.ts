import { join } from 'node:path';
import { type Contest, ours } from './contests';
import { FPS, lightStream, playedFile, WWW } from './inputs';
import { type Command, holdsFrames, sameAs } from './measure';

const [CLIP_SECONDS, FILM_SECONDS, STREAM_SECONDS] = [36, 682, 600];

/** Every peer is handed the media's own address. */
export function lineContests(origin: string): Record<string, Contest> {
  const reeltake = (url: string, verify: Command['verify']): Command => ours([url, '--no-check-certificates'], verify);
  const ytDlp = (url: string, verify: Command['verify']): Command => ({
    name: 'yt-dlp',
    argv: ['yt-dlp', '-q', '--no-warnings', '--no-check-certificates', '-N', '16', '-o', 'film.mp4', url],
    verify,
  });
  const file = (seconds: number, name: string, cap = 'open'): Command[] => {
    const input = playedFile(seconds);
    const [folder, verify] = [`${origin}/${cap}/${input}`, sameAs(join(WWW, input, 'film.mp4'))];
    const url = `${folder}/film.mp4`;
    const aria = {
      name: 'aria2c',
      argv: ['aria2c', '-q', '--check-certificate=false', '-x16', '-s16', '-k1M', url],
      verify,
    };
    // With one connection, these two would take minutes under a cap.
    const single = cap === 'open' ? [{ name: 'curl', argv: ['curl', '-skO', url], verify }, ytDlp(url, verify)] : [];
    return [...single, aria, reeltake(`${folder}/${name}`, verify)];
  };
  const stream = (name: string): Command[] => {
    const [folder, verify] = [`${origin}/open/${lightStream()}`, holdsFrames(STREAM_SECONDS * FPS)];
    const url = `${folder}/film.m3u8`;
    const flags = ['-l', 'none', '--http-no-ssl-verify', '--stream-segment-threads', '10'];
    // It only joins the segments, so this "MP4" is a transport stream.
    const streamlink = {
      name: 'streamlink',
      argv: ['streamlink', ...flags, '-o', 'film.mp4', `hls://${url}`, 'best'],
      verify,
    };
    return [streamlink, ytDlp(url, verify), reeltake(`${folder}/${name}`, verify)];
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
