import { NotMediaError } from '../http/failures';
import type { Reader } from '../http/reader';
import { KIB } from '../limits';
import { loaderOf } from '../manifest/load';
import { sniff } from '../media/sniff';
import { spanWithin } from '../plan/ranges';
import { planStream } from '../plan/stream';
import type { Resource } from '../plan/types';
import type { Candidate } from '../survey/types';

const READ_BYTES = 4 * KIB;

async function readSome(resource: Resource, offset: number, reader: Reader): Promise<void> {
  const { request, size: total } = resource;
  const span = spanWithin(resource, READ_BYTES, offset);
  const { bytes, ranged } = await reader.slice(request, span, { total, expectsMedia: true });
  if (!bytes.length || ((!offset || !ranged) && sniff(bytes) === 'text' && /^\s*[<{]/.test(bytes.toString())))
    throw new NotMediaError(request.url);
}

/** Shows that a video can still be fetched, by a few small reads at its start, middle and end. */
export async function proveFetchable(candidate: Candidate, reader: Reader): Promise<void> {
  const { kind, request, size = 0, ranges } = candidate;
  if (kind === 'file') {
    const offsets = ranges && size > READ_BYTES ? [0, Math.floor(size / 2), size - READ_BYTES] : [0];
    for (const offset of offsets) await readSome({ id: 'file', request, size: size || undefined }, offset, reader);
    return;
  }
  const load = loaderOf(candidate, reader);
  const plan = await planStream(candidate, { wantsSubtitles: () => false }, load, Date.now);
  for (const track of plan.tracks) {
    const segments = track.segments.filter(({ optional }) => !optional);
    const chosen = plan.reloadMs ? [segments.at(-1)] : [segments[0], segments[segments.length >> 1], segments.at(-1)];
    for (const resource of new Set([segments[0]?.init, ...chosen])) if (resource) await readSome(resource, 0, reader);
    if (segments[0]?.key) await load(segments[0].key.request);
  }
}
