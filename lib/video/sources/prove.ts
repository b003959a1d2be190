import type { ByteSource } from '../../base/bytes/byte-source';
import { type Format, sniff } from '../../base/bytes/sniff';
import { throwIfBug } from '../../base/errors';
import { KIB } from '../../base/limits';
import { elementAt } from '../../media/matroska/ebml';
import { mp4Facts, mp4Index } from '../../media/mp4/facts';
import { findDamage } from '../../media/probe';
import { NotMediaError } from '../../web/http/failures';
import { remoteSource } from '../../web/http/ranges/remote-source';
import type { Reader } from '../../web/http/reader';
import { loaderOf } from '../manifest/load';
import { spanWithin } from '../plan/ranges';
import type { AnyPlanner, Load, Resource, StreamPlan } from '../plan/types';
import type { Candidate } from '../survey/types';

const READ_BYTES = 4 * KIB;
const PARALLEL_READS = 8;

export async function readSome(resource: Resource, offset: number, reader: Reader): Promise<void> {
  const { request, size: total } = resource;
  const span = spanWithin(resource, READ_BYTES, offset);
  const { bytes, ranged } = await reader.slice(request, span, { total, expectsMedia: true });
  if (!bytes.length || ((!offset || !ranged) && sniff(bytes) === 'text' && /^\s*[<{]/.test(bytes.toString())))
    throw new NotMediaError(request.url);
}

/** How a file falls short of what its own header and index say, without reading all its fragments or clusters. */
async function shortfallOf(source: ByteSource, format: Format): Promise<string | undefined> {
  if (format === 'webm') {
    const segment = await elementAt(source, (await elementAt(source, 0))?.end ?? 0);
    return (segment?.end ?? 0) > source.size ? 'is shorter than its header says' : undefined;
  }
  if (format !== 'mp4') return format === 'ts' ? findDamage(source, format) : undefined;
  if (!(await mp4Facts(source))?.fragmented) return findDamage(source, format);
  return ((await mp4Index(source))?.end ?? 0) > source.size ? 'is shorter than its index' : undefined;
}

/** Holds a file's index against its size, and reads a little at its middle and end. */
export async function proveFile({ request, size = 0, ranges }: Candidate, reader: Reader): Promise<void> {
  const resource = { id: 'file', request, size: size || undefined };
  if (!ranges || size <= READ_BYTES) return readSome(resource, 0, reader);
  const first = await reader.slice(request, { start: 0, end: READ_BYTES }, { total: size, expectsMedia: true });
  const format = sniff(first.bytes);
  if (format === 'text') throw new NotMediaError(request.url);
  const shortfall = await shortfallOf(remoteSource(reader, request, first), format);
  if (shortfall) throw new NotMediaError(request.url, shortfall);
  for (const offset of [Math.floor(size / 2), size - READ_BYTES]) await readSome(resource, offset, reader);
}

/** With the first and the last. */
function evenSample<Item>(items: Item[], most: number): Item[] {
  if (items.length <= most) return items;
  return Array.from(
    { length: most },
    (_, index) => items[Math.round((index * (items.length - 1)) / (most - 1))] as Item,
  );
}

/** Reads the first bytes of each track's segments, and a key. */
async function provePlan(plan: StreamPlan, reader: Reader, load: Load, most: number): Promise<void> {
  for (const track of plan.tracks) {
    const segments = track.segments.filter(({ optional }) => !optional);
    const chosen = plan.reloadMs ? segments.slice(-1) : evenSample(segments, most);
    const queue = [
      ...new Set(chosen.flatMap((segment): Resource[] => (segment.init ? [segment.init, segment] : [segment]))),
    ];
    const failures: unknown[] = [];
    const work = async (): Promise<void> => {
      for (let next = queue.shift(); next && !failures.length; next = queue.shift())
        await readSome(next, 0, reader).catch((error) => failures.push(error));
    };
    await Promise.all(Array.from({ length: PARALLEL_READS }, work));
    if (failures.length) throw failures[0];
    if (segments[0]?.key) await load(segments[0].key.request);
  }
}

/** One mirror that serves the stream is enough. */
export async function proveStream(
  candidate: Candidate,
  reader: Reader,
  planner: AnyPlanner,
  mostSegments: number,
): Promise<void> {
  const load = loaderOf(candidate, reader);
  for (let mirror = 0; ; mirror++) {
    const plan = await planner(candidate, {
      choice: { wantsSubtitles: () => false },
      load,
      date: Date.now,
      memory: { mirror },
    });
    if (mirror + 1 >= (plan.mirrors ?? 1)) return provePlan(plan, reader, load, mostSegments);
    if (await provePlan(plan, reader.with({ retries: 0 }), load, mostSegments).then(() => true, throwIfBug)) return;
  }
}
