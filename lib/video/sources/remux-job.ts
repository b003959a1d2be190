import type { Edit } from '../../media/remux/edit';
import type { SegmentFeed } from '../../media/remux/feed';
import type { FileTags } from '../../media/remux/packets';
import { type Remuxed, remux } from '../../media/remux/remux';
import { convertAudio } from '../../web/browser/decoders/audio-converter';
import type { SaveJob } from '../save/job';

/** A browser is started only if the sound changes its format. */
export function remuxFor(
  job: SaveJob,
  feed: SegmentFeed,
  path: string,
  tags: FileTags,
  signal: AbortSignal,
  edit?: Edit,
): Promise<Remuxed> {
  return remux(feed, path, tags, signal, {
    edit,
    convertAudio: async (...args) => convertAudio(await job.session.context(), ...args),
  });
}

/** A gap that the manifest, a live feed or a capture has been warned of is not told a second time. */
export function passOnWarnings(job: SaveJob, { warnings, gapWarnings }: Remuxed): void {
  const isTold = job.warnings.some((warning) => /\bgap\b|never (came|fed)/.test(warning));
  if (!job.choice.sample) for (const warning of [...warnings, ...(isTold ? [] : gapWarnings)]) job.warn(warning);
}

export function announceLive({ session, takeover }: SaveJob): void {
  takeover.progress.notice('This is a live stream. It is recorded until it ends or is stopped (Ctrl-C).');
  session.plugin.onLive?.();
}
