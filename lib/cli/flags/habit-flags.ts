import type { EventEmitter } from 'node:events';
import { type Command, Option } from 'commander';
import { subtitleFormat } from './values';

/** yt-dlp's flags that ask for what is done anyway. */
const ALWAYS_SO = [
  '-c, --continue',
  '-i, --ignore-errors',
  '-w, --no-overwrites',
  '--no-abort-on-error',
  '--part',
  '--no-mtime',
  '--windows-filenames',
  '--no-restrict-filenames',
  '--no-keep-fragments',
  '--hls-prefer-native',
  '--no-write-description',
  '--no-write-comments',
  '--no-write-playlist-metafiles',
  '--no-mark-watched',
  '--no-cache-dir',
  '--no-update',
];

/** Each has a `--no-` form, which undoes what a config file has set. */
const UNDOABLE = [
  'write-subs',
  'write-info-json',
  'write-thumbnail',
  'cookies',
  'cookies-from-browser',
  'download-archive',
  'batch-file',
  'config-locations',
  'quiet',
];

/** Older names, and the short forms that guides give, since yt-dlp takes the start of a flag for the whole. */
const SPELLINGS: Record<string, string> = {
  'add-header': 'add-headers',
  'config-location': 'config-locations',
  'convert-sub': 'convert-subs',
  'convert-subtitles': 'convert-subs',
  'fragment-retries': 'retries',
  'no-check-certificate': 'no-check-certificates',
  'no-config': 'ignore-config',
  'rate-limit': 'limit-rate',
  'sub-lang': 'sub-langs',
  'write-sub': 'write-subs',
};

/** Adds, unlisted, the other flags that a yt-dlp user types. It comes after the flags that they stand for. */
export function addHabitFlags(command: Command): Command {
  const find = (name: string): Option | undefined => command.options.find(({ long }) => long === `--${name}`);
  const add = (flags: string): Command => command.addOption(new Option(flags).hideHelp());
  if (find('output')) {
    for (const flags of ALWAYS_SO) add(flags);
    command.addOption(new Option('--sub-format <format>').argParser(subtitleFormat).hideHelp());
  }
  // The other commands read no config file in any case.
  if (command.parent) add('--ignore-config');
  for (const name of UNDOABLE) {
    const key = find(name)?.attributeName();
    if (!key || find(`no-${name}`)) continue;
    add(`--no-${name}`).on(`option:no-${name}`, () => {
      command.setOptionValue(key, undefined);
      // Languages alone ask for subtitles too.
      if (name === 'write-subs') command.setOptionValue('subLangs', undefined);
    });
  }
  for (const [spelling, name] of Object.entries(SPELLINGS)) {
    const option = find(name);
    if (!option) continue;
    add(`--${spelling}${option.required ? ' <value>' : ''}`).on(`option:${spelling}`, (value) =>
      (command as unknown as EventEmitter).emit(`option:${name}`, value),
    );
  }
  return command;
}
