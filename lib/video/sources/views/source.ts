import { badManifest } from '../../manifest/references';
import type { PlanContext, Planner, Resource, StreamPlan } from '../../plan/types';
import type { Candidate, ViewsSource } from '../../survey/types';
import { planDash } from '../dash/plan';
import { planHls } from '../hls/plan';
import { planParts } from '../parts/source';
import { segmentSource } from '../segments/source';
import type { Source } from '../source';

function planOne(candidate: Candidate, context: PlanContext): Promise<StreamPlan> {
  const { source, request, durationSeconds = 0 } = candidate;
  if (source.type === 'hls') return planHls({ ...candidate, source }, context);
  if (source.type === 'dash') return planDash({ ...candidate, source }, context);
  return planParts({ ...candidate, source: { type: 'parts', parts: [{ request, durationSeconds }] } }, context);
}

/** Two plans number their segments alike. */
const renamed = <One extends Resource>(resource: One): One => ({ ...resource, id: `sound-${resource.id}` });

/** The picture of one view of a lecture, and the sound of another. */
const planViews: Planner<ViewsSource> = async (candidate, context) => {
  const { picture, sound } = candidate.source;
  const seen = await planOne({ ...candidate, source: picture }, context);
  const heard = await planOne({ ...sound, id: candidate.id, video: candidate.video }, { ...context, memory: {} });
  const track = heard.tracks.find(({ role }) => role === 'audio') ?? heard.tracks[0];
  if (!track) throw badManifest('it lists no segments');
  const segments = track.segments.map((segment) => ({
    ...renamed(segment),
    init: segment.init && renamed(segment.init),
  }));
  const [main, ...texts] = seen.tracks.filter(({ role }) => role !== 'audio');
  return {
    tracks: [...(main ? [main] : []), { ...track, role: 'audio', segments, hasOwnClock: true }, ...texts],
    expects: { video: true, audio: true },
    warnings: [...seen.warnings, ...heard.warnings],
  };
};

export const viewsSource: Source = segmentSource({
  plan: planViews,
  hasManifest: false,
  hasWholeFiles: true,
  addresses: ({ url, source }) => [url, source.sound.url],
});
