import type { Resource, Segment, StreamPlan } from './types';

/** All that these segments need, once each, in the order that the remuxer will want it. */
export function resourcesOf(segments: Segment[]): Resource[] {
  const inOrder = segments.toSorted((a, b) => a.startSeconds - b.startSeconds);
  const all = inOrder.flatMap((segment) => (segment.init ? [segment.init, segment] : [segment]));
  return [...new Map(all.map((resource) => [resource.id, resource])).values()];
}

export function plannedSeconds(segments: Segment[]): number {
  const [first, last] = [segments[0], segments.at(-1)];
  return first && last ? last.startSeconds + last.durationSeconds - first.startSeconds : 0;
}

/** The same for two plans of the same content, whatever their tokens and hosts. Subtitles do not count. */
export function shapeOf({ tracks }: Pick<StreamPlan, 'tracks'>): string {
  return tracks
    .filter(({ role }) => role !== 'subtitles')
    .map(({ role, language, shapeLanguage, segments }) => [
      role,
      shapeLanguage ?? language,
      segments[0]?.id,
      segments.length,
      plannedSeconds(segments).toFixed(2),
    ])
    .join(';');
}
