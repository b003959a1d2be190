import { createHash } from 'node:crypto';
import { KIB } from '../../../base/limits';
import type { Reader } from '../../../web/http/reader';
import { spanWithin } from '../../plan/ranges';
import { shapeOf } from '../../plan/stream';
import type { Segment, StreamPlan } from '../../plan/types';

export const SAMPLED_BYTES = 16 * KIB;
const SAMPLED_SEGMENTS = 8;

type Tracks = Pick<StreamPlan, 'tracks'>;

export const digestOf = (data: Buffer | string): string => createHash('sha256').update(data).digest('hex').slice(0, 16);
const prefixOf = (plan: Tracks): string => `reeltake-1 ${digestOf(shapeOf(plan))} `;

/** Tells one stream from another by its shape and the first bytes of evenly spread segments. It holds no secret. */
export async function fingerprintOf(plan: Tracks, headOf: (segment: Segment) => Promise<Buffer>): Promise<string> {
  const heads: Buffer[] = [];
  for (const { segments } of plan.tracks.filter(({ role }) => role !== 'subtitles')) {
    const certain = segments.filter(({ optional }) => !optional);
    const places = Array.from({ length: SAMPLED_SEGMENTS }, (_, step) =>
      Math.round((step * (certain.length - 1)) / (SAMPLED_SEGMENTS - 1)),
    );
    heads.push(...(await Promise.all([...new Set(places)].flatMap((place) => certain[place] ?? []).map(headOf))));
  }
  return prefixOf(plan) + digestOf(Buffer.concat(heads));
}

export function isOfShape(fingerprint: string | undefined, plan: Tracks): boolean {
  return fingerprint?.startsWith(prefixOf(plan)) ?? false;
}

export function fingerprintOnServer(plan: Tracks, reader: Reader): Promise<string> {
  return fingerprintOf(
    plan,
    async (segment) => (await reader.slice(segment.request, spanWithin(segment, SAMPLED_BYTES))).bytes,
  );
}
