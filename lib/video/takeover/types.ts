import type { Reader } from '../../web/http/reader';
import type { Throttle } from '../../web/http/throttle';
import type { Workspace } from './workspace';

/** Where takeover reports to. */
export interface Progress {
  /** `total` may be an estimate, or unknown. `held` bytes came from an earlier run. */
  begin(total: number | undefined, held: number): void;
  setTotal(total: number | undefined, isEstimate?: boolean): void;
  advance(bytes: number): void;
  notice(message: string): void;
}

/** What both kinds of takeover work with. The reader brings the lanes, the retry policy and the signal. */
export interface TakeoverContext {
  reader: Reader;
  progress: Progress;
  connections: number;
  sharers?(): number;
  pieceBytes?: number;
  throttle?: Throttle;
  maxFileBytes?: number;
  outageWaitMs?: number;
  work: Workspace;
  /** A hash that stays the same for the same content, by which a journal is recognised. */
  content: string;
  /** The journal claims no bytes until this resolves. It rejects if their source proves damaged. */
  gate: Promise<void>;
}
