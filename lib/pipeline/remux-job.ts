import type { FileTags } from '../assemble/packets';
import { type Remuxed, type RemuxOptions, remux } from '../assemble/remux';
import { decodeAudio } from '../browser/audio-decoder';
import type { SegmentFeed } from '../plan/feed';
import type { SaveJob } from './job';

/** A browser is started only if a stream's sound changes its format. */
function converterOf({ session }: SaveJob): RemuxOptions['convertAudio'] {
  return async function* (config, frames, layout) {
    yield* decodeAudio(await session.context(), config, frames, layout);
  };
}

export function remuxFor(
  job: SaveJob,
  feed: SegmentFeed,
  path: string,
  tags: FileTags,
  signal: AbortSignal,
): Promise<Remuxed> {
  return remux(feed, path, tags, signal, { convertAudio: converterOf(job) });
}

/** A gap that the manifest, a live feed or a capture has been warned of is not told a second time. */
export function passOnWarnings(job: SaveJob, { warnings, gapWarnings }: Remuxed): void {
  const isTold = job.warnings.some((warning) => /\bgap\b|never (came|fed)/.test(warning));
  if (!job.choice.sample) for (const warning of [...warnings, ...(isTold ? [] : gapWarnings)]) job.warn(warning);
}
