import type { PlanContext, Planner, StreamPlan } from '../../plan/types';
import type { Candidate, ViewsSource } from '../../survey/types';
import { planDash } from '../dash/plan';
import { planHls } from '../hls/plan';
import { planParts } from '../parts/source';
import { soundTrackOf, withIdPrefix } from '../segments/extra-sounds';
import { segmentSource } from '../segments/source';
import type { Source } from '../source';

function planOne(candidate: Candidate, context: PlanContext): Promise<StreamPlan> {
  const { source, request, durationSeconds = 0 } = candidate;
  if (source.type === 'hls') return planHls({ ...candidate, source }, context);
  if (source.type === 'dash') return planDash({ ...candidate, source }, context);
  return planParts({ ...candidate, source: { type: 'parts', parts: [{ request, durationSeconds }] } }, context);
}

/** The picture of one view of a lecture, and the sound of another. */
const planViews: Planner<ViewsSource> = async (candidate, context) => {
  const { picture, sound } = candidate.source;
  const seen = await planOne({ ...candidate, source: picture }, context);
  const heard = await planOne({ ...sound, id: candidate.id, video: candidate.video }, { ...context, memory: {} });
  const track = { ...withIdPrefix(soundTrackOf(heard), 'sound'), hasOwnClock: true };
  const [main, ...texts] = seen.tracks.filter(({ role }) => role !== 'audio');
  return {
    tracks: [...(main ? [main] : []), track, ...texts],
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
