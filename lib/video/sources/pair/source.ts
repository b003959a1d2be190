import type { MediaRequest } from '../../../web/http/types';
import type { Planner, Track } from '../../plan/types';
import type { PairSource } from '../../survey/types';
import { segmentSource } from '../segments/source';
import type { Source } from '../source';

/** Video and audio in two plain files are a stream of two tracks, each of one segment. */
const planPair: Planner<PairSource> = async ({ request, source, durationSeconds = 0 }) => {
  const place = { index: 0, startSeconds: 0, durationSeconds, discontinuity: 0, livePosition: { start: 0, end: 1 } };
  const track = (role: Track['role'], request: MediaRequest): Track => ({
    role,
    slackSeconds: 1,
    segments: [{ id: `${role}-0`, request, ...place }],
  });
  return {
    tracks: [track('main', request), track('audio', source.audio)],
    expects: { video: true, audio: true },
    warnings: [],
  };
};

export const pairSource: Source = segmentSource({
  plan: planPair,
  hasManifest: false,
  hasWholeFiles: true,
  addresses: ({ url, source }) => [url, source.audio.url],
});
