import { Command, Option } from 'commander';
import { toReeltakeError } from '../base/errors';
import { version } from '../base/package-root';
import { failureOf } from '../video/playlist/results';
import { addBatchFlags, addPlaylistFlags, type BatchFlags, type PlaylistFlags } from './flags/batch-flags';
import { addConfigFlags } from './flags/config-flags';
import {
  addAccessFlags,
  addHintFlags,
  addMatchFlags,
  addOutputFlags,
  addSavingFlags,
  matchOption,
} from './flags/flags';
import { addHabitFlags } from './flags/habit-flags';
import { commaList, milliseconds, path, secret, wholeNumber } from './flags/values';
import { EXIT } from './output';
import { addRecipes, type Run, startRun } from './run';

/** Each command's code is loaded when it runs, so that a download starts sooner. */
const load = {
  download: (): typeof import('./download') => require('./download'),
  pick: (): typeof import('./pick/command') => require('./pick/command'),
  recordings: (): typeof import('./recordings') => require('./recordings'),
  upkeep: (): typeof import('./upkeep') => require('./upkeep'),
  sites: (): typeof import('./sites') => require('./sites'),
  add: (): typeof import('./add') => require('./add'),
  traffic: (): typeof import('./traffic') => require('./traffic'),
  help: (): typeof import('./help') => require('./help'),
  browser: (): typeof import('./browser') => require('./browser'),
};

function handle<Own>(
  command: Command,
  groups: ((command: Command) => Command)[],
  action: (first: string, run: Run<Own>, all: string[]) => Promise<number>,
): void {
  for (const addFlags of [...groups, addOutputFlags, addHabitFlags]) addFlags(command);
  command.helpOption('-h, --help', 'show this help').action(async () => {
    const given = Object.entries(command.parent?.opts() ?? {}).filter(
      ([name]) => command.parent?.getOptionValueSource(name) === 'cli',
    );
    const run = startRun({ ...command.opts(), ...Object.fromEntries(given) } as Run<Own>['flags']);
    const [first = ''] = command.args;
    const acted = addRecipes(run).then(() => action(first, run, command.args));
    process.exitCode = await acted.catch((error) => {
      if (run.options.signal.aborted) {
        run.output.say('Interrupted. What has arrived is kept: run the same command again to go on.');
        return EXIT.interrupted;
      }
      run.output.result(failureOf(first, error));
      return toReeltakeError(error).code === 'bad-input' ? EXIT.usage : EXIT.failed;
    });
  });
}

function addRecordingCommands(program: Command): void {
  const record = program
    .commandsGroup('Commands to record a site and replay it offline:')
    .command('record <url>')
    .description('save a video, and record the visit as a HAR file')
    .requiredOption('--har <file>', 'where to write the recording', path)
    .addOption(matchOption())
    .addOption(
      new Option('--media <mode>', 'keep the whole video, or only its start (default: full)').choices([
        'full',
        'sample',
      ]),
    )
    .option('--secret <text>', 'a value or /pattern/ to keep off disk (repeatable)', secret);
  handle<import('./recordings').RecordFlags>(
    record,
    [addPlaylistFlags, addSavingFlags, addHintFlags, addAccessFlags],
    (url, run) => load.recordings().recordCommand(url, run),
  );

  const replay = program
    .command('replay <file>')
    .description('save the video from a recording, with no network')
    .option('--url <url>', 'the page to start at (default: the recorded one)');
  handle<PlaylistFlags>(
    replay,
    [addMatchFlags, addPlaylistFlags, addSavingFlags, addHintFlags, addAccessFlags],
    (file, run) => load.recordings().replayCommand(path(file), run),
  );

  const serve = program
    .command('serve <file>')
    .description('serve a recording as an HTTP proxy')
    .option('--port <port>', 'port on 127.0.0.1 (default: any free one)', wholeNumber(0));
  handle<{ port?: number }>(serve, [addMatchFlags], (file, run) => load.recordings().serveCommand(path(file), run));

  const diff = program
    .command('diff <old> <new>')
    .description('say how two recordings differ')
    .option('--ignore-param <names>', 'query parameters or body fields that never count', commaList);
  handle<{ ignoreParam?: string[] }>(diff, [], (_, run, all) => load.upkeep().diffCommand(all.map(path), run));

  const prune = program
    .command('prune [config]')
    .description('remove the recordings and bodies that no test uses')
    .option('--dry-run', 'list them, and remove nothing');
  handle<{ dryRun?: boolean }>(prune, [], (config, run) => load.upkeep().pruneCommand(config, run));
}

function addSiteCommands(program: Command): void {
  const check = program
    .commandsGroup('Commands to check sites for changes:')
    .command('check <files...>')
    .description('say how live sites differ from their recordings or site files')
    .addOption(new Option('--fail-on <severity>', 'which changes exit 3 (default: any)').choices(['any', 'breaking']))
    .option('--ignore <kinds>', 'known changes: a kind, or "kind: text"', commaList)
    .option('--max-age <days>', 'warn of an older recording (default: 90)', wholeNumber(0))
    .option('--jobs <count>', 'sites to check side by side (default: 1)', wholeNumber(1))
    .option('--update', 'accept the changes: record each site again')
    .option('--markdown <file>', 'also write the report as Markdown', path)
    .option('--base-url <origin>', 'visit this origin in place of the recorded one (or REELTAKE_BASE_URL)')
    .option('--url <url>', 'the page to visit (default: the recorded one)');
  handle<import('./sites').CheckFlags>(check, [addHintFlags, addAccessFlags], (_, run, files) =>
    load.sites().checkCommand(files.map(path), run),
  );

  const add = program
    .command('add [urls...]')
    .description('write a site file and its sample recording, for each page')
    .option('-a, --batch-file <file>', 'more pages, one on each line')
    .option('--sitemap <url>', 'every page of a sitemap')
    .option('--yes-playlist', 'every page that these pages list')
    .option('--name <name>', 'the name of both files (default: from the address)')
    .option('--secret <text>', 'a value or /pattern/ to keep off disk (repeatable)', secret);
  handle<import('./add').AddFlags>(add, [addHintFlags, addAccessFlags], (_, run, urls) =>
    load.add().addCommand(urls, run),
  );

  handle<object>(
    program.command('init [dir]').description('set up a project that checks sites in CI'),
    [],
    (folder, run) => load.sites().initCommand(path(folder || '.'), run),
  );
}

function addToolCommands(program: Command): void {
  const capture = program
    .commandsGroup('Other commands:')
    .command('capture <url>')
    .description("print a page's API responses and WebSocket frames")
    .option('--match <glob>', 'addresses to show (default: all that scripts fetch)')
    .option('--scroll <screens>', 'how far to scroll, for pages that load more (default: 20)', wholeNumber(0))
    .option('--wait <time>', 'the longest to watch (default: 10s)', milliseconds)
    .option('--save <file>', 'also write the calls as .har or JSON Lines', path);
  handle<import('./traffic').CaptureFlags>(capture, [addAccessFlags], (url, run) =>
    load.traffic().captureCommand(url, run),
  );

  const login = program
    .command('login <url>')
    .description('log in by hand, and save the state to --storage-state (default: login.json)');
  handle<object>(login, [addAccessFlags], (url, run) => load.browser().loginCommand(url, run));

  const doctor = program
    .command('doctor')
    .description('report the browser, its codecs, and what is missing')
    .option('--browser <path>', 'the browser to look at', path);
  handle<object>(doctor, [], (_, run) => load.browser().doctorCommand(run));
}

export function buildProgram(): Command {
  const program = new Command('reeltake')
    .description('Saves the main video of a page, whole and verified. A media or manifest URL works too.')
    .usage('[options] URL...\n       reeltake COMMAND [options]')
    .argument('[urls...]')
    .enablePositionalOptions()
    .exitOverride()
    .showHelpAfterError('See "reeltake --help" for what is supported.')
    .configureHelp({ formatHelp: (command, helper) => load.help().formatHelp(command, helper) });
  addBatchFlags(program);
  addRecordingCommands(program);
  addSiteCommands(program);
  addToolCommands(program);
  handle<BatchFlags>(program, [addSavingFlags, addHintFlags, addAccessFlags, addConfigFlags], (_, run, urls) =>
    run.flags.pick ? load.pick().pickCommand(urls, run) : load.download().downloadCommand(urls, run),
  );
  return program.version(version, '--version', 'print the version');
}
