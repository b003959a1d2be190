import { createInterface } from 'node:readline';
import { untilAborted } from '../../base/abort';
import { printableLines } from '../../base/text/printable';

/** The lines that a person types, or that a pipe holds. */
export class Answers {
  readonly lines: string[] = [];
  hasEnded = false;
  /** Set where the person reads the questions, so that a line from before one is no answer to it. */
  readonly isTyped: boolean = Boolean(process.stdin.isTTY);
  private readonly signal: AbortSignal;
  private wake = (): void => {};

  constructor(signal: AbortSignal) {
    this.signal = signal;
    // With `terminal` off, Ctrl-C stays a signal.
    createInterface({ input: process.stdin, terminal: false })
      .on('line', (line) => this.lines.push(line.trim()) && this.wake())
      .on('close', () => {
        this.hasEnded = true;
        this.wake();
      });
  }

  /** Resolves once there is a line, or there will be none. */
  async ready(): Promise<void> {
    if (this.lines.length || this.hasEnded) return;
    await untilAborted(
      new Promise<void>((resolve) => {
        this.wake = resolve;
      }),
      this.signal,
    );
  }

  /** Undefined once the input has ended. */
  async ask(question: string): Promise<string | undefined> {
    if (this.isTyped) this.lines.length = 0;
    tell(question);
    await this.ready();
    return this.lines.shift();
  }
}

/** A question must show under `--quiet` too. */
export const tell = (text: string): void => void process.stderr.write(`${printableLines(text)}\n`);
