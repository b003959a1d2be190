import type { Command, Help } from 'commander';
import { terminalWidth, wrap } from './table';

/** By command: command lines, each with what it does. */
const EXAMPLES: Record<string, [string, string][]> = {
  reeltake: [
    ['https://example.com/watch/7', "Save a page's main video"],
    ['-F https://example.com/watch/7', 'List its formats, and save nothing'],
    ['-S res:720 -P ~/Videos -a urls.txt', 'Save a list of pages, at 720p or the nearest below'],
    ['--cookies-from-browser firefox https://example.com/members/7', 'Use the login that your browser has'],
    [
      'record https://example.com/watch/7 --har site.har --media sample',
      'Record a visit, to replay it offline or to check the site later',
    ],
  ],
  record: [
    [
      'record https://example.com/watch/7 --har site.har --media sample',
      "Record the page and the video's first seconds",
    ],
  ],
  replay: [['replay site.har -P out', 'Save the recorded video again, offline']],
  serve: [['serve site.har --port 8080', 'Let any browser or tool use the recording as its proxy']],
  diff: [['diff old.har new.har', 'List the requests, scripts and response shapes that changed']],
  prune: [['prune --dry-run', 'List what no test of this project uses']],
  check: [
    ['check site.har', 'Compare the live site with a recording'],
    ['check fixtures/sites --fail-on breaking', 'Check every site file in a folder'],
  ],
  add: [['add https://example.com/watch/7 --name example', 'Start to watch a site for changes']],
  init: [['init site-checks', 'Set up a project in a new folder']],
  capture: [['capture https://example.com/feed --match "**/api/**" --json', 'Print what the page gets from its API']],
  login: [
    ['login https://example.com', 'Log in once, in a window'],
    ['--storage-state login.json https://example.com/members/7', 'Then use that login'],
  ],
  doctor: [['doctor', 'See whether this machine is ready']],
};

const ENDING =
  'Flags that yt-dlp also has keep its spelling. "reeltake COMMAND --help" lists the flags of a command. Exit codes: 0 done, 1 failed, 2 wrong usage, 3 check or diff found a change, 130 interrupted.';

/** Commander's own order is flags first, under which the examples and commands would be a few screens down. */
export function formatHelp(command: Command, helper: Help): string {
  const width = terminalWidth();
  const section = (heading: string, rows: [string, string][], termWidth: number): string => {
    const lines = rows.flatMap(([term, text]) => {
      const described = wrap(text, width, termWidth + 4);
      if (term.length > termWidth) return [`  ${term}`, described];
      return `  ${term.padEnd(termWidth)}  ${described.trimStart()}`;
    });
    return [heading, ...lines].join('\n');
  };
  const examples = (EXAMPLES[command.name()] ?? []).map(([args, does]) => `  # ${does}\n  reeltake ${args}`);
  const commands = helper.groupItems([...command.commands], helper.visibleCommands(command), (one) => one.helpGroup());
  const options = helper.groupItems(
    [...command.options],
    helper.visibleOptions(command),
    (one) => one.helpGroupHeading ?? 'Options:',
  );
  const sections = [
    `Usage: ${helper.commandUsage(command)}`,
    wrap(
      command.description().replace(/^[a-z](.*)/, (all, rest) => `${all.charAt(0).toUpperCase()}${rest}.`),
      width,
    ),
    ['Examples:', ...examples].join('\n'),
    ...[...commands].map(([heading, group]) =>
      section(
        heading,
        group.map((one) => [helper.subcommandTerm(one).replace(' [options]', ''), one.description()]),
        16,
      ),
    ),
    ...[...options]
      .filter(([, group]) => group.length)
      .map(([heading, group]) =>
        section(
          heading,
          group.map((one) => [one.flags, helper.optionDescription(one)]),
          26,
        ),
      ),
    ...(command.parent ? [] : [wrap(ENDING, width)]),
  ];
  return `${sections.join('\n\n')}\n`;
}
