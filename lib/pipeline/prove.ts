import { throwIfBug } from '../errors';
import { NotMediaError } from '../http/failures';
import type { Reader } from '../http/reader';
import { KIB } from '../limits';
import { loaderOf } from '../manifest/load';
import { sniff } from '../media/sniff';
import { spanWithin } from '../plan/ranges';
import type { AnyPlanner, Load, Resource, StreamPlan } from '../plan/types';
import type { Candidate } from '../survey/types';

const READ_BYTES = 4 * KIB;

async function readSome(resource: Resource, offset: number, reader: Reader): Promise<void> {
  const { request, size: total } = resource;
  const span = spanWithin(resource, READ_BYTES, offset);
  const { bytes, ranged } = await reader.slice(request, span, { total, expectsMedia: true });
  if (!bytes.length || ((!offset || !ranged) && sniff(bytes) === 'text' && /^\s*[<{]/.test(bytes.toString())))
    throw new NotMediaError(request.url);
}

/** Reads a little at the start, middle and end. */
export async function proveFile({ request, size = 0, ranges }: Candidate, reader: Reader): Promise<void> {
  const offsets = ranges && size > READ_BYTES ? [0, Math.floor(size / 2), size - READ_BYTES] : [0];
  for (const offset of offsets) await readSome({ id: 'file', request, size: size || undefined }, offset, reader);
}

/** Reads a little of the first, middle and last segment of each track, and a key. */
async function provePlan(plan: StreamPlan, reader: Reader, load: Load): Promise<void> {
  for (const track of plan.tracks) {
    const segments = track.segments.filter(({ optional }) => !optional);
    const chosen = plan.reloadMs ? [segments.at(-1)] : [segments[0], segments[segments.length >> 1], segments.at(-1)];
    for (const resource of new Set([segments[0]?.init, ...chosen])) if (resource) await readSome(resource, 0, reader);
    if (segments[0]?.key) await load(segments[0].key.request);
  }
}

/** One mirror that serves the stream is enough. */
export async function proveStream(candidate: Candidate, reader: Reader, planner: AnyPlanner): Promise<void> {
  const load = loaderOf(candidate, reader);
  for (let mirror = 0; ; mirror++) {
    const plan = await planner(candidate, {
      choice: { wantsSubtitles: () => false },
      load,
      date: Date.now,
      memory: { mirror },
    });
    if (mirror + 1 >= (plan.mirrors ?? 1)) return provePlan(plan, reader, load);
    if (await provePlan(plan, reader.with({ retries: 0 }), load).then(() => true, throwIfBug)) return;
  }
}
