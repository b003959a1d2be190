import { printable, printableLines, shorten } from '../../base/text/printable';
import { progressBar, progressLine } from './format';
import type { Tracker } from './tracker';

export interface Terminal {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

/** As the flags of these names. */
export interface DisplayOptions {
  newline?: boolean;
  progress?: boolean;
  warnings?: boolean;
}

const BAR_INTERVAL_MS = 125;
const LINE_INTERVAL_MS = 1000;

/** Shows messages, and below them a bar for each running download. Off a terminal, a plain line a second at most. */
export class Display {
  private readonly terminal: Terminal;
  private readonly isLive: boolean;
  private readonly options: DisplayOptions;
  private readonly running = new Map<Tracker, () => string | undefined>();
  private timer?: NodeJS.Timeout;
  private drawnLines = 0;
  private turn = 0;
  private printedAt = -Infinity;

  constructor(terminal: Terminal, options: DisplayOptions = {}) {
    this.options = options;
    this.terminal = terminal;
    this.isLive = Boolean(terminal.isTTY) && process.env.TERM !== 'dumb' && !options.newline;
  }

  /** `label` tells downloads apart where there are several. Returns the function that removes the bar. */
  follow(tracker: Tracker, label: () => string | undefined = () => undefined): () => void {
    const remove = (): void => {
      this.running.delete(tracker);
      if (!this.running.size) clearInterval(this.timer);
      if (this.isLive) this.redraw();
    };
    tracker.on('notice', (message) => this.say(message));
    if (this.options.progress === false) return remove;
    tracker.on('start', () => {
      if (!this.running.size)
        this.timer = setInterval(() => this.tick(), this.isLive ? BAR_INTERVAL_MS : LINE_INTERVAL_MS).unref();
      this.running.set(tracker, label);
    });
    tracker.on('done', () => {
      // A download that was over within a second still shows one line.
      if (this.isLive && !label()) this.say(progressBar(tracker.snapshot(), new Date(), this.terminal.columns || 80));
      else if (!this.isLive && performance.now() - this.printedAt >= LINE_INTERVAL_MS) this.printLine(tracker, label());
      remove();
    });
    return remove;
  }

  /** `style` is applied after the text is made safe. */
  say(message: string, style: (text: string) => string = (text) => text): void {
    if (this.options.warnings === false && message.startsWith('Warning: ')) return;
    this.redraw(`${style(printableLines(message))}\n`);
  }

  /** For output on another stream, which shares the terminal with the bars. */
  above(write: () => void): void {
    if (this.drawnLines) this.terminal.write(`\x1b[${this.drawnLines}F\x1b[J`);
    this.drawnLines = 0;
    write();
    this.redraw();
  }

  private printLine(tracker: Tracker, label: string | undefined): void {
    this.printedAt = performance.now();
    this.say(progressLine(tracker.snapshot(), new Date()) + (label ? ` | ${shorten(printable(label), 40)}` : ''));
  }

  private tick(): void {
    const entry = [...this.running][this.turn++ % this.running.size];
    if (this.isLive) this.redraw();
    else if (entry) this.printLine(entry[0], entry[1]());
  }

  private redraw(above = ''): void {
    const columns = this.terminal.columns || 80;
    // Half the width, since a character may be two cells wide and a wrapped line could not be erased.
    const lines = [...(this.isLive ? this.running : [])].flatMap(([tracker, label]) => [
      ...(label() ? [shorten(printable(label() ?? ''), Math.floor(columns / 2) - 1)] : []),
      progressBar(tracker.snapshot(), new Date(), columns),
    ]);
    const erase = this.drawnLines ? `\x1b[${this.drawnLines}F\x1b[J` : '';
    this.drawnLines = lines.length;
    const text = erase + above + lines.map((line) => `${line}\n`).join('');
    if (text) this.terminal.write(text);
  }
}
