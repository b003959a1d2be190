import { badManifest } from '../../manifest/references';
import type { AnyPlanner, PlanContext, Resource, StreamPlan, Track } from '../../plan/types';
import type { Candidate } from '../../survey/types';

/** Two plans number their segments alike, so those of one get a prefix. */
export function withIdPrefix(track: Track, prefix: string): Track {
  const renamed = <One extends Resource>(resource: One): One => ({ ...resource, id: `${prefix}-${resource.id}` });
  return {
    ...track,
    segments: track.segments.map((segment) => ({ ...renamed(segment), init: segment.init && renamed(segment.init) })),
  };
}

/** The track of a plan that holds its sound. */
export function soundTrackOf({ tracks }: StreamPlan): Track {
  const track = tracks.find(({ role }) => role === 'audio') ?? tracks[0];
  if (!track) throw badManifest('it lists no segments');
  return { ...track, role: 'audio' };
}

/** Plans a stream once for each further sound, and adds that sound's track to the first plan. */
export async function planWithExtraSounds(
  plan: AnyPlanner,
  candidate: Candidate,
  context: PlanContext,
): Promise<StreamPlan> {
  const memory = { ...context.memory };
  const first = await plan(candidate, context);
  const extras: Track[] = [];
  for (const { language, purpose, renditions } of context.choice.extraAudio ?? []) {
    const choice = {
      audioLanguage: language,
      audioPurpose: purpose,
      audioRenditions: renditions,
      wantsSubtitles: () => false,
    };
    const track = soundTrackOf(
      await plan(candidate, { ...context, choice, memory: { ...memory, mirror: context.memory?.mirror } }),
    );
    extras.push({
      ...withIdPrefix(track, `sound${extras.length + 2}`),
      isExtra: true,
      language: track.language ?? language,
    });
  }
  return extras.length ? { ...first, tracks: [...first.tracks, ...extras] } : first;
}
