import type { MediaRequest } from '../http/types';
import { badManifest } from '../manifest/references';
import type { Candidate } from '../survey/types';
import { planDash } from './dash';
import { planHls } from './hls';
import type { Load, Resource, Segment, StreamPlan, Track, TrackChoice } from './types';

/** Picture and sound in two plain files are a stream of two tracks, each of one segment. */
function planPair({ request, durationSeconds = 0 }: Candidate, audio: MediaRequest): StreamPlan {
  const track = (role: Track['role'], request: MediaRequest): Track => ({
    role,
    slackSeconds: 1,
    segments: [{ id: `${role}-0`, request, sequence: 0, startSeconds: 0, durationSeconds, clock: 0 }],
  });
  return {
    tracks: [track('main', request), track('audio', audio)],
    expects: { video: true, audio: true },
    warnings: [],
  };
}

export async function planStream(
  candidate: Candidate,
  choice: TrackChoice,
  load: Load,
  now: () => number,
): Promise<StreamPlan> {
  if (candidate.audio) return planPair(candidate, candidate.audio);
  const plan = await (candidate.kind === 'hls'
    ? planHls(candidate, choice, load)
    : planDash(candidate, choice, load, now));
  if (!plan.reloadMs && !plan.tracks[0]?.segments.length) throw badManifest('it lists no segments');
  return plan;
}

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
    .map(({ role, language, segments }) => [
      role,
      language,
      segments[0]?.id,
      segments.length,
      plannedSeconds(segments).toFixed(2),
    ])
    .join(';');
}
