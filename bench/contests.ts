import { dirname, join } from 'node:path';
import { course, FPS, fmp4Stream, LESSONS, largeFile, smallPage, tsStream, WORK, WWW } from './inputs';
import { type Command, holdsFrames, sameAs } from './measure';
import { fileRivals, streamRivals, ytDlp } from './rivals';

export interface Contest {
  /** The most that our time may be, as a multiple of a peer's. */
  target?: number;
  /** That peer's name. Default: the fastest. */
  targetPeer?: string;
  /** The peers, then ours. Inputs are made when this is called. */
  commands(): Command[];
}

export const CLI: string = join(__dirname, '../lib/cli/main.js');

export const ours = (args: string[], verify: Command['verify'], name = 'reeltake'): Command => ({
  name,
  argv: ['node', CLI, ...args, '-q'],
  verify,
});

export const holdsLessons =
  (count: number) =>
  (file: string): void => {
    for (let number = 1; number <= count; number++)
      sameAs(join(WWW, course(), `${number}.mp4`))(join(dirname(file), `Lesson ${number}-360p.mp4`));
  };

export function contests(origin: string): Record<string, Contest> {
  const at = (cap: string, input: string, name: string): string => `${origin}/${cap}/${input}/${name}`;
  const exact = (input: string): Command['verify'] => sameAs(join(WWW, input, 'film.mp4'));
  const file = (cap: string, input: string, name = 'film.mp4', ...more: string[]): Command =>
    ours([at(cap, input, name), ...more], exact(input));
  const fileRace = (cap: string, input: string, name?: string): Command[] => [
    ...fileRivals(cap).map((rival) => rival(at(cap, input, 'film.mp4'), exact(input))),
    file(cap, input, name),
  ];
  const script = (name: string, task: string, input: string): Command => ({
    name,
    argv: ['node', join(__dirname, 'peer.js'), task, at('open', input, 'page.html')],
    verify: task === 'base64' ? exact(input) : undefined,
  });
  const stream = (cap: string, input: string, scale = 1, rivals = streamRivals(cap)): Command[] => {
    const [url, verify] = [at(cap, input, 'film.m3u8'), holdsFrames(1000 * FPS * scale)];
    return [...rivals.map((rival) => rival(url, verify)), ours([url], verify)];
  };

  const taped = (url: string, verify: Command['verify']): Record<'live' | 'record' | 'replay', Command> => {
    const har = join(WORK, 'recording', 'site.har');
    return {
      live: ours([url], verify, 'live run'),
      record: ours(['record', url, '--har', har], verify),
      replay: { ...ours(['replay', har], verify), needs: ours(['record', url, '--har', har], verify) },
    };
  };
  const page = (): ReturnType<typeof taped> => taped(at('open', largeFile(), 'page.html'), exact(largeFile()));
  const entries = (scale: number): ReturnType<typeof taped> =>
    taped(at('open', tsStream(scale), 'film.m3u8'), holdsFrames(1000 * FPS * scale));
  const browserLane = (): Command => file('open', largeFile(), 'page.html', '--lane', 'browser');
  return {
    'file URL, no cap': { target: 1.25, targetPeer: 'aria2c', commands: () => fileRace('open', largeFile()) },
    'file URL, 5 MB/s per connection': { target: 1.1, commands: () => fileRace('5m', largeFile()) },
    'page URL, 5 MB/s per connection': { target: 1.4, commands: () => fileRace('5m', largeFile(), 'page.html') },
    'HLS (TS) to MP4, no cap': { target: 1.5, targetPeer: 'yt-dlp', commands: () => stream('open', tsStream()) },
    'HLS (TS) to MP4, 1 MB/s per connection': { target: 1, commands: () => stream('1m', tsStream()) },
    // Debian's streamlink loses frames when it joins these two tracks.
    'HLS (fMP4, separate audio) to MP4, no cap': {
      target: 1.5,
      targetPeer: 'yt-dlp',
      commands: () => stream('open', fmp4Stream(), 1, [ytDlp]),
    },
    'HLS (fMP4, separate audio) to MP4, 1 MB/s per connection': {
      target: 1,
      commands: () => stream('1m', fmp4Stream()),
    },
    'browser lane, beside a bare fetch': {
      target: 1.5,
      commands: () => [script('fetch, discarded', 'discard', largeFile()), browserLane()],
    },
    'browser lane, beside base64': {
      target: 0.125,
      commands: () => [script('base64 chunks', 'base64', largeFile()), browserLane()],
    },
    'capture of an hour from hls.js': {
      target: 3,
      commands: () => {
        const [url, whole] = [at('open', fmp4Stream(3600), 'page.html'), holdsFrames(3600 * FPS)];
        return [ours([url], whole, 'direct lane'), ours([url, '--lane', 'player'], whole)];
      },
    },
    'small autoplay page': {
      target: 2.5,
      commands: () => [script('load and close', 'load', smallPage()), file('open', smallPage(), 'page.html')],
    },
    'a course of 50 lessons': {
      commands: () => {
        const url = at('open', course(), 'index.html');
        const lessons = (count: number, name?: string): Command =>
          ours([url, '-I', `1:${count}`], holdsLessons(count), name);
        return [lessons(5, 'its first 5'), lessons(LESSONS)];
      },
    },
    'recording of the 860 MB page': { target: 1.3, commands: () => [page().live, page().record] },
    'replay of the 860 MB page': { target: 1.2, commands: () => [page().live, page().replay] },
    'replay of 1,000 entries': { target: 1.2, commands: () => [entries(1).live, entries(1).replay] },
    'tenfold: 8.6 GB file': { commands: () => fileRace('open', largeFile(10)) },
    'tenfold: 10,000 segments': { commands: () => stream('open', tsStream(10), 10) },
    'tenfold: replay of 10,000 entries': { commands: () => [entries(10).live, entries(10).replay] },
  };
}
