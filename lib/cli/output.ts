import { printable } from '../base/text/printable';
import { duration, megabytes } from '../base/text/units';
import type { BatchResult } from '../video/playlist/results';
import type { SavedVideo } from '../video/save/job';
import { Display } from '../video/tracker/display';
import type { Tracker } from '../video/tracker/tracker';
import type { Flags } from './flags/flags';
import { listing } from './listing';

export const EXIT = {
  /** Done. That includes Ctrl-C that ends a live recording with a playable file. */
  done: 0,
  /** Something failed. */
  failed: 1,
  /** Wrong usage, or no other error than `bad-input`. */
  usage: 2,
  /** `check` or `diff` found a change. */
  changed: 3,
  /** Interrupted. */
  interrupted: 130,
} as const;

const COLOURS = { red: 31, green: 32 };

function savedLine({
  file,
  bytes,
  width,
  height,
  durationSeconds,
  sample,
  existed,
  sidecars = [],
}: SavedVideo): string {
  const facts = [
    height && `${width}x${height}`,
    !sample && durationSeconds && duration(durationSeconds),
    megabytes(bytes),
  ].filter(Boolean);
  const verb = sample ? 'Saved a sample, not the whole video:' : existed ? 'Already saved:' : 'Saved';
  return [`${verb} ${file} (${facts.join(', ')})`, ...sidecars.map((path) => `Saved ${path}`)]
    .map(printable)
    .join('\n');
}

/** The items of a playlist may share one URL. */
function nameOf({ url, title, playlistIndex, playlistCount }: BatchResult): string {
  return playlistIndex ? `${playlistIndex} of ${playlistCount}, "${title}" (${url})` : url;
}

export function summaryOf(results: BatchResult[]): string {
  const failed = results.filter((result) => !result.ok);
  const skipped = results.filter((result) => 'archived' in result || 'existed' in result).length;
  const counts = `${results.length - failed.length - skipped} done, ${skipped} skipped, ${failed.length} failed`;
  return [`Summary: ${counts}.`, ...failed.map((one) => `  ${one.error.code}: ${printable(nameOf(one))}`)].join('\n');
}

function flatLine({ url, title, playlistIndex, playlistCount }: BatchResult): string {
  return printable(`${String(playlistIndex).padStart(String(playlistCount).length)}  ${title}  ${url}`);
}

/** Results go to stdout, and all else to stderr. */
export class Output {
  private readonly flags: Flags;
  private readonly display: Display;

  /** Only errors and warnings are shown: stdout is for a script. */
  isTerse = false;
  private hasLostOutput = false;

  constructor(flags: Flags) {
    this.flags = flags;
    this.display = new Display(process.stderr, flags);
  }

  readonly say = (message: string, colour?: keyof typeof COLOURS): void => {
    if (this.flags.quiet && colour !== 'red') return;
    if (this.isTerse && colour !== 'red' && !message.startsWith('Warning: ')) return;
    const isColoured = colour && process.stderr.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
    this.display.say(message, (text) => (isColoured ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text));
  };

  /** `text` is for people, and must be printable already. */
  print(json: object, text?: string): void {
    if (this.flags.json) this.writeJson(json);
    else if (text) this.write(text);
  }

  writeJson(json: object): void {
    // JSON.stringify leaves C1 controls and bidi marks as they are, and a terminal would obey them.
    const escaped = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
    this.write(JSON.stringify(json).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, escaped));
  }

  write(line: string): void {
    this.display.above(() => process.stdout.write(`${line}\n`, (error) => error && this.noteLoss(error)));
  }

  /** A reader that has left, such as `head`, has what it wanted. Any other failure loses results. */
  private noteLoss({ code, message }: NodeJS.ErrnoException): void {
    if (this.hasLostOutput || code === 'EPIPE' || code === 'EOF' || code === 'ERR_STREAM_DESTROYED') return;
    this.hasLostOutput = true;
    this.say(`Error (disk): Cannot write the results to stdout (${message}). Send them elsewhere.`, 'red');
    process.once('exit', (exitCode) => {
      process.exitCode = exitCode || EXIT.failed;
    });
  }

  follow(tracker: Tracker, label: () => string | undefined = () => undefined): () => void {
    if (this.isTerse) tracker.on('notice', (message) => this.say(message));
    return this.flags.quiet || this.isTerse ? () => {} : this.display.follow(tracker, label);
  }

  /** `namesUrl` is for batches, where an error must say whose it is. */
  result(result: BatchResult, namesUrl = false): void {
    this.print(
      result,
      'candidates' in result ? listing(result) : 'flat' in result && !this.isTerse ? flatLine(result) : undefined,
    );
    if (!result.ok) {
      this.say(
        `Error (${result.error.code})${namesUrl ? ` for ${printable(nameOf(result))}` : ''}: ${result.error.message}`,
        'red',
      );
      const stack = this.flags.verbose && result.stack;
      if (stack) this.say(stack.split('\n').map(printable).join('\n'), 'red');
    } else if ('file' in result) this.say(savedLine(result), 'green');
    else if ('archived' in result) this.say(`Already in the archive: ${printable(nameOf(result))}`);
    else if ('simulated' in result) this.say(`Would save ${printable(result.wouldSave)}`);
  }
}
