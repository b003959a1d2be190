import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DownloadOptions } from '../../video/download';
import { seconds } from './values';

/** The flags that save part of a video, or put something inside the file. */
export interface PartFlags {
  duration?: number;
  extractAudio?: boolean;
  downloadSections?: string;
  removeAds?: boolean;
  skipUnavailableFragments?: boolean;
  embedSubs?: boolean;
  embedMetadata?: boolean;
  embedChapters?: boolean;
  audioMultistreams?: boolean;
  embedThumbnail?: boolean;
  mergeOutputFormat?: string;
}

/** yt-dlp's other spellings, each with the flag that it sets and the value. */
const ALIASES: Record<string, [keyof PartFlags, boolean]> = {
  'no-skip-unavailable-fragments': ['skipUnavailableFragments', false],
  'abort-on-unavailable-fragments': ['skipUnavailableFragments', false],
  'no-abort-on-unavailable-fragments': ['skipUnavailableFragments', true],
  'no-embed-subs': ['embedSubs', false],
  'add-metadata': ['embedMetadata', true],
  'no-add-metadata': ['embedMetadata', false],
  'no-embed-metadata': ['embedMetadata', false],
  'add-chapters': ['embedChapters', true],
  'no-add-chapters': ['embedChapters', false],
  'no-embed-chapters': ['embedChapters', false],
  'no-audio-multistreams': ['audioMultistreams', false],
  'no-embed-thumbnail': ['embedThumbnail', false],
};

function oneSection(text: string, earlier?: string): string {
  if (earlier === undefined || earlier === text) return text;
  throw new InvalidArgumentError('Only one section is saved in a run. Run reeltake once for each.');
}

function audioFormat(text: string): string {
  if (text === 'best') return text;
  throw new InvalidArgumentError('The sound is copied and never re-encoded, so only "best" is supported.');
}

export function addPartFlags(command: Command): Command {
  command
    .optionsGroup('Part of a video:')
    .option('-x, --extract-audio', 'save the sound alone, without re-encoding')
    .option('--download-sections <range>', 'save one stretch, such as "*1:30-2:00"', oneSection)
    .option('--remove-ads', 'leave out ad breaks that the manifest marks')
    .option('--skip-unavailable-fragments', 'accept a gap where a segment is lost')
    .option('--duration <time>', 'stop a live recording after this much video', seconds)
    .addOption(new Option('--audio-format <format>').argParser(audioFormat).hideHelp())
    .optionsGroup('Inside the file:')
    .option('--embed-subs', 'subtitles, in the languages of --sub-langs')
    .option('--embed-metadata', "the title, the page's address and chapters")
    .option('--embed-chapters', 'chapters from the page or the source file')
    .option('--audio-multistreams', 'several sounds, as in -f "bv+ba[language=en]+ba[language=de]"')
    .option('--embed-thumbnail', "the page's thumbnail, as cover art")
    .option('--merge-output-format <format>', 'the container: mp4, mkv or webm');
  for (const [alias, [name, value]] of Object.entries(ALIASES))
    command
      .addOption(new Option(`--${alias}`).hideHelp())
      .on(`option:${alias}`, () => command.setOptionValueWithSource(name, value, 'cli'));
  return command;
}

export function partOptionsOf(flags: PartFlags & { subLangs?: string[]; writeSubs?: boolean }): DownloadOptions {
  const { extractAudio, downloadSections, removeAds, skipUnavailableFragments } = flags;
  const { embedSubs, embedMetadata, embedChapters, audioMultistreams, embedThumbnail, mergeOutputFormat } = flags;
  return {
    ...{ extractAudio, downloadSections, removeAds, skipUnavailableFragments },
    ...{ embedMetadata, embedChapters, audioMultistreams, embedThumbnail, mergeOutputFormat },
    durationSeconds: flags.duration,
    ...(embedSubs && { embedSubtitles: flags.subLangs ?? true }),
    // As in yt-dlp, embedded subtitles are also kept beside the file only with --write-subs.
    ...(embedSubs && !flags.writeSubs && { subtitles: undefined }),
  };
}
