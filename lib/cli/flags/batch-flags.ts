import { type Command, InvalidArgumentError } from 'commander';
import type { WaitOptions } from '../../video/wait-for-video';
import { milliseconds, path, repeated, wholeNumber } from './values';

/** The flags that say which of a page's videos to take, and when. Recording has them too. */
export interface PlaylistFlags {
  /** Set by the last of `--yes-playlist` and `--no-playlist`. */
  playlist?: boolean;
  playlistItems?: string;
  waitForVideo?: WaitOptions['waitForVideoMs'] | false;
}

/** The flags that say what to do with each address. */
export interface BatchFlags extends PlaylistFlags {
  demo?: boolean;
  pick?: boolean;
  listFormats?: boolean;
  simulate?: boolean;
  flatPlaylist?: boolean;
  print?: string[];
  dumpJson?: boolean;
  getUrl?: boolean;
  batchFile?: string;
  downloadArchive?: string;
  jobs?: number;
}

function interval(text: string): [number, number] {
  const [min = 0, max = min, ...rest] = text.split('-').map(milliseconds);
  if (min > max || rest.length) throw new InvalidArgumentError('Expected MIN or MIN-MAX, such as 30 or 30-120.');
  return [min, max];
}

export function addPlaylistFlags(command: Command): Command {
  return command
    .optionsGroup('Several videos:')
    .option('--yes-playlist', 'save every video that the page holds or lists')
    .option('--no-playlist', "save only the page's main video (the default)")
    .on('option:yes-playlist', () => command.setOptionValueWithSource('playlist', true, 'cli'))
    .setOptionValue('playlist', undefined)
    .option('-I, --playlist-items <list>', 'which of them, such as 3, 1:5, 1,4,7: or -3:')
    .option('--wait-for-video <min[-max]>', 'until there is a video, look again after this many seconds', interval)
    .option('--no-wait-for-video', 'fail if there is no video yet (the default)');
}

export function addBatchFlags(command: Command): Command {
  command
    .optionsGroup('What to do:')
    .option('--demo', 'download from the bundled mock site')
    .option('--pick', 'open a window, and save the video that you play there')
    .option('-F, --list-formats', 'list videos and renditions, and say which is chosen and why')
    .option('-s, --simulate', 'find the video, and save nothing')
    .option('--no-simulate', 'save the video despite --print, -j or -g')
    .option('-O, --print <[when:]template>', 'print fields, such as title or after_move:filepath', repeated)
    .option('-j, --dump-json', "print each video's description as JSON")
    .option('-g, --get-url', 'print the address of the media')
    .option('-a, --batch-file <file>', 'read addresses from a file, or "-" for stdin', path)
    .option('--download-archive <file>', 'skip videos listed in this file, and list each one saved', path)
    .option('--jobs <n>', 'pages of a list or a playlist at once (default: 4)', wholeNumber(1));
  return addPlaylistFlags(command)
    .option('--flat-playlist', 'list the videos, and visit none')
    .option('--no-flat-playlist', 'visit each (the default)');
}

/** The items asked for, or undefined for the main video alone. `-I` and `--flat-playlist` ask for a playlist. */
export function itemsOf({ playlist, playlistItems, flatPlaylist }: BatchFlags): string | undefined {
  return (playlist ?? (playlistItems !== undefined || flatPlaylist)) ? (playlistItems ?? ':') : undefined;
}

export const waitOptionsOf = ({ waitForVideo }: PlaylistFlags): WaitOptions =>
  waitForVideo ? { waitForVideoMs: waitForVideo } : {};
