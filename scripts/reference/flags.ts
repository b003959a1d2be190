import { type Command, Help, type Option } from 'commander';
import { buildProgram } from '../../lib/cli/program';
import { code, page, table } from './markdown';

const help = new Help();
const nameOf = (command: Command): string => (command.parent ? command.name() : 'a download');
const describe = (option: Option): string =>
  help.optionDescription(option).replace(/"([^"]*[*_<][^"]*)"|\w+_\S+/g, (all, quoted) => code(quoted ?? all));

/** Each flag once, under its heading in `--help`, with the commands that take it. */
export function flagsPage(): string {
  const program = buildProgram();
  const commands = [program, ...program.commands];
  const groups = new Map<string, Map<string, { option: Option; takers: string[] }>>();
  for (const command of commands) {
    for (const option of command.options.filter(({ hidden }) => !hidden)) {
      const heading = option.helpGroupHeading?.replace(/:$/, '') ?? 'Flags of one command';
      const group = groups.get(heading) ?? new Map();
      const key = option.flags + option.description;
      group.set(key, { option, takers: [...(group.get(key)?.takers ?? []), nameOf(command)] });
      groups.set(heading, group);
    }
  }
  const listed = (takers: string[]): string =>
    takers.length === commands.length ? 'every command' : takers.join(', ');
  const sections = [...groups].flatMap(([heading, group]) => {
    const rows = [...group.values()].map(({ option, takers }) => [
      code(option.flags),
      describe(option),
      listed(takers),
    ]);
    const [only, other] = new Set(rows.map((row) => row[2]));
    const body = other
      ? table(['flag', 'does', 'for'], rows)
      : `For ${only}.\n\n${table(
          ['flag', 'does'],
          rows.map((row) => row.slice(0, 2)),
        )}`;
    return [`## ${heading}`, body];
  });
  const usage = (command: Command): string => code(help.commandUsage(command).replace(' [options]', ''));
  return page(
    'Commands and flags',
    '[CLI](cli.md) has the syntax of formats and names, and the differences from yt-dlp.',
    table(
      ['command', 'does'],
      [
        [code('reeltake URL...'), "a download: save each page's main video"],
        ...program.commands.map((one) => [usage(one), one.description()]),
      ],
    ),
    ...sections,
  );
}
