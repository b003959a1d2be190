import type { Command } from 'commander';
import type { DownloadOptions } from '../pipeline/download';
import { seconds } from './values';

/** The flags that save part of a video. */
export interface PartFlags {
  duration?: number;
}

export function addPartFlags(command: Command): Command {
  return command
    .optionsGroup('Part of a video:')
    .option('--duration <time>', 'stop a live recording after this much video', seconds);
}

export function partOptionsOf(flags: PartFlags): DownloadOptions {
  return { durationSeconds: flags.duration };
}
