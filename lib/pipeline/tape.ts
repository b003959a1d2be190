import type { Page } from '@playwright/test';
import type { ReeltakeError } from '../errors';
import type { Reader, Witness } from '../http/reader';
import type { Fetch } from '../http/types';
import type { Survey } from '../survey/types';

/** A replay must stop where the live recording did, whatever stopped that. Counts are of segments, track by track. */
export interface LiveTake {
  recordedCounts?: number[];
  noteCounts?(counts: number[]): void;
}

/** What the pipeline needs of a recording that is being made or replayed. */
export interface Tape {
  /** Only the first bytes of a video are taken. */
  isSample: boolean;
  /** The time of day, by which a live DASH manifest is read. */
  now(): number;
  beginLive?(): LiveTake;
  /** Recording: told of all that the lanes obtain. */
  witness?: Witness;
  /** Recording: runs after each survey, while its addresses are fresh. */
  noteSurvey?(survey: Survey, page: Page | undefined, reader: Reader): Promise<void>;
  /** Recording: the files obtained so far are of a version that has been replaced. */
  forgetFiles?(): void;
  /** Replay: stands in for the network. */
  respond?: Fetch;
  /** Replay: the miss that a header of the proxy's stands for. */
  missNamed?(id: string): ReeltakeError | undefined;
  missAfter?(elapsedMs: number): ReeltakeError | undefined;
  /** Replay: rejects if a stored body was altered. No file gets its name before this. */
  verified?: Promise<void>;
}
