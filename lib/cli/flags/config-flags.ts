import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { repeated } from './values';

export interface ConfigFlags {
  configLocations?: string[];
  ignoreConfig?: boolean;
}

export function addConfigFlags(command: Command): Command {
  return command
    .optionsGroup('Config files:')
    .option(
      '--config-locations <path>',
      'read flags from this file, or from reeltake.conf in this folder (repeatable)',
      repeated,
    )
    .option('--ignore-config', 'do not read your own config file, ~/.config/reeltake/config');
}

/** The current folder is not looked in: a file that came with a download or a clone could name a program to run. */
export function defaultConfig(): string | undefined {
  const { REELTAKE_CONFIG, XDG_CONFIG_HOME, APPDATA } = process.env;
  if (REELTAKE_CONFIG !== undefined) return REELTAKE_CONFIG || undefined;
  return [XDG_CONFIG_HOME || join(homedir(), '.config'), ...(APPDATA ? [APPDATA] : [])]
    .flatMap((folder) => ['config', 'config.txt'].map((name) => join(folder, 'reeltake', name)))
    .find(existsSync);
}

export const mayHaveConfig = (args: string[]): boolean =>
  args.some((word) => word.startsWith('--config-location')) || defaultConfig() !== undefined;
