import { printable } from '../base/text/printable';
import type { DownloadOptions } from '../video/download';
import { type Flags, optionsOf } from './flags/flags';
import { Output } from './output';

/** What every command is given. */
export interface Run<Own = object> {
  flags: Flags & Own;
  output: Output;
  /** The flags as library options, with the signal that Ctrl-C aborts. */
  options: DownloadOptions & { signal: AbortSignal };
}

/** A second signal, or a run that does not stop, ends the process. The journal is safe either way. */
const LAST_WAIT_MS = 60_000;

/** Making the file of a long live recording may take minutes, so a process that is at work is left to it. */
function exitOnceIdle(): void {
  const before = process.cpuUsage();
  const isIdle = (): boolean => process.cpuUsage(before).user / 1000 < LAST_WAIT_MS / 50;
  setTimeout(() => (isIdle() ? process.exit(130) : exitOnceIdle()), LAST_WAIT_MS).unref();
}

function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  const onSignal = (): void => {
    // npm passes a terminal's Ctrl-C on, so one press can arrive twice.
    if (controller.signal.aborted && performance.now() - firstAt > 500) process.exit(130);
    firstAt ||= performance.now();
    controller.abort();
    exitOnceIdle();
  };
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, onSignal);
  return controller.signal;
}

export function startRun<Own>(flags: Flags & Own): Run<Own> {
  const output = new Output(flags);
  const options = { ...optionsOf(flags), signal: interruption(), onNotice: (message: string) => output.say(message) };
  if (!flags.verbose) return { flags, output, options };
  const { loggingNetwork }: typeof import('./verbose') = require('./verbose');
  const network = loggingNetwork(output.say, flags.showSecrets);
  return { flags, output, options: { ...options, network, onDebug: (line) => output.say(printable(line)) } };
}

/** Loads the recipes that the flags name. */
export async function addRecipes({ flags, options }: Run<unknown>): Promise<void> {
  if (!flags.recipe) return;
  const { loadRecipes }: typeof import('../video/recipes/load') = require('../video/recipes/load');
  for (const path of flags.recipe)
    options.recipes = [...(options.recipes ?? []), ...(await loadRecipes(path, options.signal))];
}
