import type { Command } from './measure';

type Rival = (url: string, verify: Command['verify']) => Command;

const curl: Rival = (url, verify) => ({ name: 'curl', argv: ['curl', '-skO', url], verify });

const aria2c: Rival = (url, verify) => ({
  name: 'aria2c',
  argv: ['aria2c', '-q', '--check-certificate=false', '-x16', '-s16', '-k1M', url],
  verify,
});

export const ytDlp: Rival = (url, verify) => ({
  name: 'yt-dlp',
  argv: ['yt-dlp', '-q', '--no-warnings', '--no-check-certificates', '-N', '16', '-o', 'film.mp4', url],
  verify,
});

/** Ten threads are the most that it allows. It does not make an MP4, so this "film.mp4" is a transport stream. */
const streamlink: Rival = (url, verify) => {
  const flags = ['-l', 'none', '--http-no-ssl-verify', '--stream-segment-threads', '10'];
  return { name: 'streamlink', argv: ['streamlink', ...flags, '-o', 'film.mp4', `hls://${url}`, 'best'], verify };
};

/** Under a cap for each connection, curl's one and streamlink's ten cannot be the fastest, and take minutes. */
export const streamRivals = (cap: string): Rival[] => (cap === 'open' ? [streamlink, ytDlp] : [ytDlp]);
export const fileRivals = (cap: string): Rival[] => (cap === 'open' ? [curl, ytDlp, aria2c] : [aria2c]);
