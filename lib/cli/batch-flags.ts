import type { Command } from 'commander';
import { wholeNumber } from './values';

/** The flags that say what to do with each address. */
export interface BatchFlags {
  demo?: boolean;
  listFormats?: boolean;
  simulate?: boolean;
  batchFile?: string;
  downloadArchive?: string;
  jobs?: number;
}

export function addBatchFlags(command: Command): Command {
  return command
    .optionsGroup('What to do:')
    .option('--demo', 'download from the bundled mock site')
    .option('-F, --list-formats', 'list videos and renditions, and say which is chosen and why')
    .option('-s, --simulate', 'find the video, and save nothing')
    .option('-a, --batch-file <file>', 'read addresses from a file, or "-" for stdin')
    .option('--download-archive <file>', 'skip pages listed in this file, and list each one saved')
    .option('--jobs <n>', 'pages at once (default: 3)', wholeNumber(1));
}
