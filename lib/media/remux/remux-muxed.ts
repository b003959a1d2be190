import { type ByteSource, subSource } from '../../base/bytes/byte-source';
import type { MediaFacts } from '../facts';
import { type MuxedContainer, scannerFor } from '../muxed/muxed';
import { findRuns, type Run } from '../muxed/runs';
import { planMuxed } from '../muxed/track';
import { withoutArrivalTimes } from '../ts/m2ts';
import { DamagedFileError, verifyFile } from '../verify';
import type { Extension } from './containers';
import type { SegmentFeed } from './feed';
import { CannotRemuxError, type FileTags } from './packets';
import { remux } from './remux';
import { DamagedStreamError } from './timing/timeline';

/** A run shorter than this, between two jumps, means that the tracks are on different clocks there. */
const SHORTEST_RUN_SECONDS = 0.5;

export interface MuxedFile {
  request: { url: string };
  source: ByteSource;
  container: MuxedContainer;
}

export interface RemuxedFile {
  extension: Extension;
  facts: MediaFacts;
  warnings: string[];
}

function feedOf({ request, source, container }: MuxedFile, runs: Run[]): SegmentFeed {
  return {
    tracks: [planMuxed(request, runs)],
    skipped: [],
    async *segmentsOf({ segments }) {
      for (const segment of segments) {
        const run = runs[segment.index];
        if (run) yield { segment, format: container, init: run.prelude, source: subSource(source, run.start, run.end) };
      }
    },
  };
}

function warningsOf(runs: Run[]): string[] {
  const jumps = runs.filter(({ followsJump }) => followsJump).length;
  const missing = runs.reduce((sum, { missingSeconds }) => sum + missingSeconds, 0);
  return [
    jumps &&
      `The stream's timestamps jump ${jumps === 1 ? 'once' : `${jumps} times`}, so its parts are put end to end.`,
    missing && `The server's stream has no frames for ${missing.toFixed(1)} s, so the picture freezes there.`,
  ].filter((warning) => typeof warning === 'string');
}

/** Remuxes an FLV or a transport stream that is on disk, and checks that the result has its tracks and its length. */
export async function remuxMuxed(
  stored: MuxedFile,
  path: string,
  tags: FileTags,
  signal: AbortSignal,
): Promise<RemuxedFile> {
  const file: MuxedFile =
    stored.container === 'm2ts' ? { ...stored, container: 'ts', source: withoutArrivalTimes(stored.source) } : stored;
  const scanner = scannerFor(file.container);
  const runs = await findRuns(file.source, scanner, signal);
  if (scanner.damage) throw new CannotRemuxError(`it ${scanner.damage}`);
  if (!runs.length) throw new DamagedFileError('holds no frames');
  if (runs.some((run, index) => run.followsJump && runs[index + 1]?.followsJump && run.seconds < SHORTEST_RUN_SECONDS))
    throw new CannotRemuxError('its timestamps jump back and forth');

  const { extension } = await remux(feedOf(file, runs), path, tags, signal, { isMeasured: true }).catch((error) => {
    throw error instanceof DamagedStreamError ? new CannotRemuxError('not all of its frames can be read') : error;
  });
  const facts = await verifyFile(path);
  if (scanner.video === 'yes' && !facts.hasVideo) throw new CannotRemuxError('its video has no frame that we can read');
  if (scanner.hasAudio && !facts.hasAudio) throw new CannotRemuxError('its audio has no frame that we can read');
  return { extension, facts, warnings: [...scanner.warnings, ...warningsOf(runs)] };
}
