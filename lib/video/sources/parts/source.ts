import type { Planner, Segment } from '../../plan/types';
import type { PartsSource } from '../../survey/types';
import { segmentSource } from '../segments/source';
import type { Source } from '../source';

/** Files that run together are a stream of one track, whose timestamps restart with each segment. */
export const planParts: Planner<PartsSource> = async ({ source, hasAudio }) => {
  let end = 0;
  const segments = source.parts.map(({ request, durationSeconds }, index): Segment => {
    const startSeconds = end;
    end += durationSeconds;
    const livePosition = { start: index, end: index + 1 };
    return { id: `main-${index}`, request, index, startSeconds, durationSeconds, discontinuity: index, livePosition };
  });
  return {
    tracks: [{ role: 'main', slackSeconds: 0, segments }],
    expects: { video: true, audio: Boolean(hasAudio) },
    warnings: [],
  };
};

export const partsSource: Source = segmentSource({
  plan: planParts,
  hasManifest: false,
  hasWholeFiles: true,
  addresses: ({ source }) => source.parts.map(({ request }) => request.url),
});
