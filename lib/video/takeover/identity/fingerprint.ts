import { createHash } from 'node:crypto';
import { lazy } from '../../../base/lazy';
import { KIB, MIB } from '../../../base/limits';
import type { Reader } from '../../../web/http/reader';
import { spanWithin } from '../../plan/ranges';
import { shapeOf } from '../../plan/stream';
import type { Resource, Segment, StreamPlan } from '../../plan/types';

const HEADS = { bytes: 16 * KIB, segments: 8 };
/** A segment's head may hold only picture, so a few are read to their ends, where every track has had its turn. */
export const WHOLE_SEGMENT_BYTES = 8 * MIB;
const MOST_WHOLE_SEGMENTS = 4;

type Tracks = Pick<StreamPlan, 'tracks'>;
/** Gives the first `bytes` of a segment, or all of a shorter one. */
type ReadStart = (segment: Segment, bytes: number) => Promise<Buffer>;

export const digestOf = (data: Buffer | string): string => createHash('sha256').update(data).digest('hex').slice(0, 16);

const certainSegments = ({ tracks }: Tracks): Segment[][] =>
  tracks.filter(({ role }) => role !== 'subtitles').map(({ segments }) => segments.filter(({ optional }) => !optional));

/** One in every `each` of the items, up to four, away from the ends, where titles and credits are shared. */
export function innerSample<Item>(items: Item[], each: number): Item[] {
  const count = Math.min(MOST_WHOLE_SEGMENTS, Math.ceil(items.length / each));
  return Array.from({ length: count }, (_, step) => items[Math.floor(((step + 0.5) * items.length) / count)] as Item);
}

async function digestOfHeads(plan: Tracks, read: ReadStart): Promise<string> {
  const heads: Buffer[] = [];
  for (const segments of certainSegments(plan)) {
    const places = Array.from({ length: HEADS.segments }, (_, step) =>
      Math.round((step * (segments.length - 1)) / (HEADS.segments - 1)),
    );
    const sampled = [...new Set(places)].flatMap((place) => segments[place] ?? []);
    heads.push(...(await Promise.all(sampled.map((segment) => read(segment, HEADS.bytes)))));
  }
  return digestOf(Buffer.concat(heads));
}

async function digestOfWholes(plan: Tracks, read: ReadStart): Promise<string> {
  const digests: string[] = [];
  for (const segment of certainSegments(plan).flatMap((segments) => innerSample(segments, 4)))
    digests.push(digestOf(await read(segment, WHOLE_SEGMENT_BYTES)));
  return digestOf(digests.join());
}

/** Tells one stream from another by its shape, the heads of some segments and the whole of a few. It holds no secret. */
export async function fingerprintOf(plan: Tracks, read: ReadStart): Promise<string> {
  return `reeltake-2 ${digestOf(shapeOf(plan))} ${await digestOfHeads(plan, read)}${await digestOfWholes(plan, read)}`;
}

/** A server may send less of a range than was asked for. */
export async function readStart(resource: Resource, bytes: number, reader: Reader): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for (let { start, end } = spanWithin(resource, bytes); start < end; ) {
    const slice = await reader.slice(resource.request, { start, end });
    chunks.push(slice.bytes);
    start += slice.bytes.length;
    if (!slice.ranged || !slice.bytes.length || start >= (slice.total ?? 0)) break;
  }
  return Buffer.concat(chunks);
}

/** Holds fingerprints against a stream. Each sample is read when it is first needed, and only once. */
export function streamOnServer(plan: Tracks, reader: Reader): { matches(fingerprint: string): Promise<boolean> } {
  const read: ReadStart = (segment, bytes) => readStart(segment, bytes, reader);
  const [heads, wholes] = [lazy(() => digestOfHeads(plan, read)), lazy(() => digestOfWholes(plan, read))];
  return {
    async matches(fingerprint) {
      const [version, shape, samples = ''] = fingerprint.split(' ');
      if (shape !== digestOf(shapeOf(plan)) || !samples.startsWith(await heads())) return false;
      // Version 1 holds only the heads.
      return version === 'reeltake-1' || (version === 'reeltake-2' && samples.endsWith(await wholes()));
    },
  };
}
