import type { Period } from '../../media/remux/feed';
import { joined, overlapOf, type Stretch, timeWithout } from '../../media/stretch';
import type { Segment, StreamPlan, Track } from './types';

/** Less than this of a segment is the rounding of its times. */
const SLIVER_SECONDS = 0.002;
/** Sound is cut into frames of its own, so its segments end a little off the picture's. */
const SOUND_SLIVER_SECONDS = 0.05;

/** A segment of no stated length may hold anything from its start on. */
export const stretchOf = ({ startSeconds, durationSeconds }: Segment): Stretch => ({
  start: startSeconds,
  end: startSeconds + (durationSeconds || Infinity),
});

export const withSegments = (track: Track, segments: Segment[]): Track => ({
  ...track,
  segments: segments.map((segment, index) => ({ ...segment, index })),
});

/** Where the sound is a track of its own, the picture's is left out. */
export function soundOnly(plan: StreamPlan): StreamPlan {
  const audio = plan.tracks.find(({ role, isExtra }) => role === 'audio' && !isExtra);
  const others = plan.tracks.filter(({ role, isExtra }) => role === 'subtitles' || isExtra);
  const tracks: Track[] = audio
    ? [{ ...audio, role: 'main', ads: audio.ads ?? plan.tracks[0]?.ads }, ...others]
    : plan.tracks;
  return { ...plan, tracks, expects: { video: false, audio: true } };
}

export const adBreaksOf = ({ tracks }: StreamPlan): Stretch[] => tracks[0]?.ads?.breaks ?? [];

/** A track's segments for one stretch of programme, moved `seconds` earlier. `cuts` breaks lie before it. */
function programmeOf(track: Track, programme: Stretch, seconds: number, cuts: number): Segment[] {
  const periods = new Map<Period, Period>();
  const narrowed = (period: Period): Period => {
    const start = Math.max(period.startSeconds, programme.start);
    const own = periods.get(period) ?? {
      startSeconds: start - seconds,
      endSeconds: Math.min(period.endSeconds, programme.end) - seconds,
      offsetSeconds: period.offsetSeconds + start - period.startSeconds,
    };
    periods.set(period, own);
    return own;
  };
  return track.segments.flatMap((segment): Segment | [] => {
    const { startSeconds, durationSeconds, discontinuity, period } = segment;
    const end = startSeconds + durationSeconds;
    const shown = { start: Math.max(startSeconds, period?.startSeconds ?? 0), end };
    const overlap = overlapOf(shown, programme);
    const isInside = overlap >= end - shown.start - SLIVER_SECONDS;
    if (!isInside && overlap <= (period ? SLIVER_SECONDS : SOUND_SLIVER_SECONDS)) return [];
    const placed = {
      ...segment,
      startSeconds: startSeconds - seconds,
      discontinuity: discontinuity + cuts,
      period: period && narrowed(period),
      moved: { from: { startSeconds, discontinuity, period }, seconds },
    };
    if (period || overlap >= durationSeconds - SOUND_SLIVER_SECONDS) return placed;
    const start = Math.max(0, programme.start - startSeconds);
    const kept = { start, end: start + overlap };
    return { ...placed, startSeconds: placed.startSeconds + start, durationSeconds: overlap, kept };
  });
}

/** A sound playlist's own marks fall on its own segments. Without the same breaks, it goes by the main track's. */
function breaksIn({ ads }: Track, main: Stretch[]): Stretch[] {
  const isSame = (own: Stretch, index: number): boolean =>
    Math.abs(own.start - (main[index]?.start ?? 0)) < 0.25 && Math.abs(own.end - (main[index]?.end ?? 0)) < 0.25;
  return ads?.breaks.length === main.length && ads.breaks.every(isSame) ? ads.breaks : main;
}

/** Closes the time line over the marked breaks. Subtitles keep their times, and are cut as text. */
export function withoutAds(plan: StreamPlan): StreamPlan {
  const main = adBreaksOf(plan);
  const tracks = plan.tracks.map((track) => {
    if (track.role === 'subtitles') {
      const isAd = (own: Stretch): boolean =>
        main.some((one) => overlapOf(one, own) > own.end - own.start - SLIVER_SECONDS);
      return withSegments(
        track,
        track.segments.filter((segment) => !isAd(stretchOf(segment))),
      );
    }
    const breaks = breaksIn(track, main);
    const segments = [-Infinity, ...breaks.map(({ end }) => end)].flatMap((start, cuts) => {
      const programme = { start, end: breaks[cuts]?.start ?? Infinity };
      const seconds = cuts ? start - timeWithout(breaks, start) : 0;
      return programme.end > 0 ? programmeOf(track, programme, seconds, cuts) : [];
    });
    return withSegments(track, segments);
  });
  return { ...plan, tracks };
}

/** Only the segments that hold some of a stretch. Subtitles go by `textStretch`, since ads do not move them. */
export function narrowedTo(plan: StreamPlan, stretch: Stretch, textStretch: Stretch): StreamPlan {
  const tracks = plan.tracks.map((track) => {
    const wanted = track.role === 'subtitles' ? textStretch : stretch;
    const needed = track.segments.filter((segment) => overlapOf(stretchOf(segment), wanted) > SLIVER_SECONDS / 4);
    return withSegments(track, needed);
  });
  const hasEndedEarlier = tracks.some(({ role, segments }) => role === 'audio' && !segments.length);
  return { ...plan, tracks, expects: { ...plan.expects, audio: plan.expects.audio && !hasEndedEarlier } };
}

/** Lets every segment of some tracks be missing. An init segment of picture or sound is still needed. */
export function withHolesAllowed(plan: StreamPlan, mayHaveHoles: (track: Track) => boolean): StreamPlan {
  const expendable = (segment: Segment): Segment => ({
    ...segment,
    isExpendable: !segment.excerpt,
    init: segment.init?.isText ? { ...segment.init, isExpendable: true } : segment.init,
  });
  const tracks = plan.tracks.map((track) =>
    mayHaveHoles(track) ? { ...track, segments: track.segments.map(expendable) } : track,
  );
  return { ...plan, tracks };
}

/** In the manifest's own times. */
export const holesOf = (missing: Segment[]): Stretch[] =>
  joined(
    missing.map((segment) =>
      stretchOf({ ...segment, startSeconds: segment.startSeconds + (segment.moved?.seconds ?? 0) }),
    ),
  );
