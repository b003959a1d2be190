import { isUtf8 } from 'node:buffer';
import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Command, CommanderError } from 'commander';
import { ReeltakeError } from '../../base/errors';
import { expandPath } from '../../base/text/expand-path';
import { badFile, decodeUserText, type FileRole, isUtf16, readUserBytes } from '../../base/text/user-file';
import { type ConfigFlags, defaultConfig } from './config-flags';
import { splitWords, type Word } from './config-words';

/** An "ANSI" file's code page cannot be known, which matters only outside its comments. */
function readWords(role: FileRole): Word[] {
  const bytes = readUserBytes(role);
  if (isUtf8(bytes) || isUtf16(bytes)) return splitWords(decodeUserText(bytes, role), role);
  const words = splitWords(decodeUserText(Buffer.from(bytes.toString('latin1')), role), role);
  const unsure = words.find(({ text }) => /\P{ASCII}/u.test(text));
  if (unsure) throw badFile(role, `line ${unsure.line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
  return words;
}

/** Each file is parsed alone first, so that an error names it, and its last flag cannot take the command line's URL. */
function checkWords(words: Word[], role: FileRole, program: Command): ConfigFlags {
  const refuse = (word: Word | undefined, problem: string): never => {
    throw badFile(role, `${word ? `line ${word.line}: ` : ''}${problem}`);
  };
  const find = (text?: string): Word | undefined => words.find((word) => word.text === text);
  const takesValue = ({ text }: Word): boolean =>
    program.options.some(({ required, short, long }) => required && (text === short || text === long));
  const lacksValue = words.find((word, index) => {
    const next = words[index + 1];
    return takesValue(word) && (!next || (next.line > word.line && /^--?[a-z]/i.test(next.text)));
  });
  if (lacksValue) refuse(lacksValue, `${lacksValue.text} has no value.`);
  if (find('--')) refuse(find('--'), '"--" is not a flag.');
  try {
    const { operands, unknown } = program
      .configureOutput({ writeErr() {} })
      .parseOptions(words.map(({ text }) => text));
    // It may be the second half of a password, so it is not shown.
    const stray = operands.find((text) => !/^https?:\/\//i.test(text));
    if (stray !== undefined)
      refuse(find(stray), 'a word is neither a flag nor its value. Put quotes around a value with spaces.');
    if (unknown[0]) refuse(find(unknown[0]), `there is no flag ${unknown[0].split('=')[0]}. See "reeltake --help".`);
    return program.opts();
  } catch (error) {
    if (!(error instanceof CommanderError) || !error.exitCode) throw error;
    const value = / argument '(.*)' is invalid/.exec(error.message)?.[1];
    return refuse(
      words.find(({ text }) => text === value || text.endsWith(`=${value}`)),
      error.message.replace(/^error: /, ''),
    );
  }
}

/**
 * The command line, after the flags of its config files. The last flag wins, so the order is yt-dlp's: the user's own
 * file, then named files from last to first, each after those that it names. Only downloading reads them.
 */
export function withConfig(args: string[], newProgram: () => Command): string[] {
  const program = newProgram();
  const { operands, unknown } = program.parseOptions(args);
  const given = program.opts<ConfigFlags>();
  const isCommand = program.commands.some((command) => command.name() === operands[0]);
  if (isCommand && given.configLocations)
    throw new ReeltakeError(
      'bad-input',
      `"reeltake ${operands[0]}" reads no config file. Pass its flags on the command line.`,
    );
  // Help must be there when a config file is broken.
  if (isCommand || unknown.some((word) => word === '-h' || word === '--help')) return args;

  const seen = new Set<string>();
  let ignoresDefault = given.ignoreConfig;
  const readAll = (locations: string[], folder: string): string[] =>
    locations.toReversed().flatMap((location) => {
      const named = location === '-' ? location : resolve(folder, expandPath(location));
      const path = statSync(named, { throwIfNoEntry: false })?.isDirectory() ? join(named, 'reeltake.conf') : named;
      if (seen.has(path)) return [];
      seen.add(path);
      const role = { what: 'config file', path };
      const words = readWords(role);
      const { configLocations = [], ignoreConfig } = checkWords(words, role, newProgram());
      ignoresDefault ||= ignoreConfig;
      return [...readAll(configLocations, dirname(path)), ...words.map(({ text }) => text)];
    });
  const named = readAll(given.configLocations ?? [], '.');
  const own = ignoresDefault ? undefined : defaultConfig();
  return [...readAll(own ? [own] : [], '.'), ...named, ...args];
}
