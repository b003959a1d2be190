import { throwIfBug } from '../../../base/errors';
import type { Reader } from '../../../web/http/reader';
import { loaderOf } from '../../manifest/load';
import type { AnyPlanner, Load, Segment, StreamPlan } from '../../plan/types';
import type { Candidate } from '../../survey/types';
import { readSome } from '../prove';

/** A live manifest gains a segment within three reloads (RFC 8216, section 6.2.1). */
const WATCHED = { reloads: 6, longestMs: 30_000 };

const newestOf = ({ tracks }: StreamPlan): Segment | undefined => tracks[0]?.segments.at(-1);

/** Whether a live stream has stopped gaining segments. False where that cannot be told. */
export async function hasStalled(candidate: Candidate, reader: Reader, planner: AnyPlanner): Promise<boolean> {
  const { clock } = reader.policy;
  const load: Load = (request, options) =>
    loaderOf(candidate, reader)(request, { ...options, isFresh: !options?.isFixed });
  const context = { choice: { wantsSubtitles: () => false }, load, date: Date.now, memory: {} };
  const read = (): Promise<StreamPlan | undefined> => planner(candidate, context).catch(throwIfBug);
  const first = await read();
  const newest = first && newestOf(first);
  if (!first?.reloadMs || !newest) return false;
  const reloadMs = Math.max(first.reloadMs, 500 * newest.durationSeconds);
  if (3 * reloadMs > WATCHED.longestMs) return false;
  // A numbered DASH template grows by the clock, whatever the encoder does, so its newest segment must come to exist.
  const hasGrown = async (): Promise<boolean> => {
    if (first.isByClock)
      return readSome(newest, 0, reader.with({ retries: 0 })).then(
        () => true,
        (error) => throwIfBug(error) ?? error.status !== 404,
      );
    const plan = await read();
    return !plan?.reloadMs || newestOf(plan)?.livePosition.start !== newest.livePosition.start;
  };
  for (const end = clock.now() + Math.min(WATCHED.longestMs, WATCHED.reloads * reloadMs); clock.now() < end; ) {
    await clock.sleep(reloadMs / 2, reader.signal);
    if (await hasGrown()) return false;
  }
  return true;
}
