import { systemClock } from '../base/clock';
import { Throttle } from '../web/http/throttle';
import {
  CHOICE_RULES,
  type ChoiceOptions,
  HINT_RULES,
  OUTPUT_RULES,
  type OutputOptions,
  type SaveOptions,
  TRANSFER_RULES,
  type TransferOptions,
} from './options';
import type { Hints } from './recon/hints';

const TRANSFER_DEFAULTS = { connections: 16, retries: 5, retryDelayMs: 2000, stallMs: 8000 };

export type TransferSettings = TransferOptions &
  typeof TRANSFER_DEFAULTS & {
    throttle?: Throttle;
    /** How many pages share `connections` at the moment. */
    sharers?(): number;
  };

/** Checked options, dealt out so that each stage gets only its own. */
export interface Settings {
  hints: Hints;
  transfer: TransferSettings;
  choice: ChoiceOptions;
  output: OutputOptions;
}

export type ReconSettings = Pick<Settings, 'hints' | 'transfer'>;
export type SaveSettings = Omit<Settings, 'hints'>;

/** The options that have a rule here and are set. */
export function pickOptions<Options extends object>(options: Options, rules: Record<keyof Options, unknown>): Options {
  const entries = Object.entries(options).filter(([name, value]) => name in rules && value !== undefined);
  return Object.fromEntries(entries) as Options;
}

/** Every download made with these settings shares one rate limit. */
export function settingsOf(options: SaveOptions & Hints): Settings {
  const throttle = options.bytesPerSecond ? new Throttle(options.bytesPerSecond, systemClock) : undefined;
  return {
    hints: pickOptions<Hints>(options, HINT_RULES),
    transfer: { ...TRANSFER_DEFAULTS, ...pickOptions<TransferOptions>(options, TRANSFER_RULES), throttle },
    choice: pickOptions<ChoiceOptions>(options, CHOICE_RULES),
    output: pickOptions<OutputOptions>(options, OUTPUT_RULES),
  };
}
