import { type ByteSource, blocksOf } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import type { Mark, Scanner } from './marks';

/** A stretch of an FLV or a transport stream in which the timestamps run on. */
export interface Run {
  start: number;
  end: number;
  prelude: Buffer;
  seconds: number;
  /** It begins where the timestamps jump, and nothing in the stream says that they would. */
  followsJump: boolean;
  /** How much of it has no frame in either track. */
  missingSeconds: number;
}

const BACKWARD_SECONDS = 0.25;
/** A transport stream stamps each track at least every 0.7 s, and an FLV each frame. */
const HOLE_SECONDS = 1;
const JUMP_SECONDS = 10;
/** With no audio to keep time, a long pause may be a still picture. */
const LONGEST_STILL_SECONDS = 600;

type Times = Partial<Record<Mark['kind'], { first?: number; last: number }>>;

const latestOf = ({ video, audio }: Times): number => Math.max(video?.last ?? -Infinity, audio?.last ?? -Infinity);

function jumps({ kind, seconds }: Mark, times: Times, hasAudio: boolean): boolean {
  const latest = latestOf(times);
  return (
    seconds < (times[kind]?.last ?? -Infinity) - BACKWARD_SECONDS ||
    seconds < latest - JUMP_SECONDS ||
    seconds > latest + (hasAudio ? JUMP_SECONDS : LONGEST_STILL_SECONDS)
  );
}

/** Reads all of a file. Recorders join streams end to end, and each keeps its own clock. */
export async function findRuns(source: ByteSource, scanner: Scanner, signal?: AbortSignal): Promise<Run[]> {
  const runs: Run[] = [];
  let times: Times = {};
  for await (const block of blocksOf(source, MIB)) {
    for (const mark of scanner.push(block)) {
      const { kind, offset, seconds, prelude, followsSeam } = mark;
      let run = runs.at(-1);
      if (!run || followsSeam || jumps(mark, times, scanner.hasAudio)) {
        if (run) run.end = offset;
        const followsJump = Boolean(run) && !followsSeam;
        run = { start: offset, end: source.size, prelude, seconds: 0, missingSeconds: 0, followsJump };
        runs.push(run);
        times = {};
      }
      const pause = seconds - latestOf(times);
      if (times.audio && pause > HOLE_SECONDS) run.missingSeconds += pause;
      const first = times[kind]?.first ?? (mark.isKey ? seconds : undefined);
      times[kind] = { first, last: seconds };
      run.seconds = Math.max(run.seconds, seconds - (first ?? seconds));
    }
    if (scanner.damage) break;
    // Reads from disk do not yield, and Ctrl-C must be heard.
    await new Promise(setImmediate);
    signal?.throwIfAborted();
  }
  return runs;
}
