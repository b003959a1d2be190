import { drmError } from '../errors';
import type { MediaRequest } from '../http/types';
import { LIMITS } from '../limits';
import { type HlsMaster, type HlsMedia, type HlsResource, type HlsVariant, parseHls } from '../manifest/hls';
import { baseOf } from '../manifest/load';
import { badManifest, overLimit } from '../manifest/references';
import type { CandidateOf, StreamSource } from '../survey/types';
import { inLanguage, wantedSubtitles } from './languages';
import { type RequestBuilder, requestsLikePlayer } from './player-habits';
import type { PlanContext, Resource, Segment, StreamPlan, Track, TrackChoice } from './types';

interface Source {
  role: Track['role'];
  language?: string;
  url: string;
}

function resourceOf(
  id: string,
  { url, byteRange, key }: HlsResource,
  sequence: number,
  requestFor: RequestBuilder,
): Resource {
  if (!key) return { id, request: requestFor(url), byteRange };
  const iv = key.iv ?? Buffer.from(BigInt(sequence).toString(16).padStart(32, '0').slice(-32), 'hex');
  return { id, request: requestFor(url), byteRange, key: { method: key.method, request: requestFor(key.url), iv } };
}

function trackOf({ role, language }: Source, name: string, playlist: HlsMedia, requestFor: RequestBuilder): Track {
  if (playlist.drm) throw drmError(playlist.drm);
  const inits = new Map<HlsResource, Resource>();
  const segments: Segment[] = [];
  let startSeconds = 0;
  for (const entry of playlist.segments) {
    const { sequence, discontinuity, durationSeconds, init } = entry;
    if (init && !inits.has(init)) inits.set(init, resourceOf(`${name}-init-${sequence}`, init, sequence, requestFor));
    if (!entry.isGap) {
      const resource = resourceOf(`${name}-${sequence}`, entry, sequence, requestFor);
      const livePosition = { start: sequence, end: sequence + 1 };
      const place = { index: segments.length, startSeconds, durationSeconds, discontinuity, livePosition };
      segments.push({ ...resource, ...place, init: init && inits.get(init), isText: role === 'subtitles' });
    }
    startSeconds += durationSeconds;
  }
  // Old playlists round each duration to whole seconds.
  const isRounded = segments.every(({ durationSeconds }) => Number.isInteger(durationSeconds));
  return { role, language, segments, slackSeconds: isRounded ? Math.min(segments.length / 2, startSeconds / 20) : 0 };
}

function sourcesOf(master: HlsMaster, variant: HlsVariant, choice: TrackChoice): Source[] {
  const inGroup = (type: string, group?: string): HlsMaster['renditions'] =>
    master.renditions
      .filter((rendition) => rendition.type === type && rendition.group === group)
      .sort((a, b) => Number(b.isDefault) - Number(a.isDefault));
  const [audio] = inLanguage(inGroup('AUDIO', variant.audioGroup), choice.audioLanguage);
  const subtitles = wantedSubtitles(inGroup('SUBTITLES', variant.subtitleGroup), choice.wantsSubtitles);
  const sources: Source[] = [{ role: 'main', url: variant.url, language: audio?.language }];
  if (audio?.url && audio.url !== variant.url)
    sources.push({ role: 'audio', url: audio.url, language: audio.language });
  for (const { url, language } of subtitles) if (url) sources.push({ role: 'subtitles', url, language });
  return sources;
}

/** A reloaded master may sign its variants anew. */
function variantOf({ variants }: HlsMaster, candidate: CandidateOf<StreamSource>): HlsVariant | undefined {
  const wanted = candidate.source.rendition ?? '';
  return (
    variants.find(({ url }) => url === wanted) ?? variants.find(({ url }) => url.split('?')[0] === wanted.split('?')[0])
  );
}

export async function planHls(
  candidate: CandidateOf<StreamSource>,
  { choice, load }: PlanContext,
): Promise<StreamPlan> {
  const requestFor = requestsLikePlayer(candidate.request, candidate.source.playerRequests);
  const variables = new Map<string, string>();
  const read = async (request: MediaRequest): Promise<HlsMaster | HlsMedia> => {
    const document = await load(request);
    return parseHls(document.body.toString(), baseOf(document, candidate.request), variables);
  };
  const readMedia = async (url: string, depth = 1): Promise<HlsMedia> => {
    if (depth > LIMITS.playlistDepth) throw overLimit('its playlists nest without end');
    const playlist = await read(requestFor(url));
    if (playlist.type === 'media') return playlist;
    const [best] = playlist.variants.toSorted(
      (a, b) => (b.height ?? 0) - (a.height ?? 0) || (b.bitrate ?? 0) - (a.bitrate ?? 0),
    );
    return readMedia(best?.url ?? url, depth + 1);
  };

  const top = await read(candidate.request);
  if (top.drm) throw drmError(top.drm);
  let sources: Source[] = [{ role: 'main', url: candidate.url }];
  if (top.type === 'master') {
    const variant = variantOf(top, candidate);
    const audio = top.renditions.find(({ url }) => url && url === candidate.source.rendition);
    if (variant) sources = sourcesOf(top, variant, choice);
    else if (audio?.url) sources = [{ role: 'main', url: audio.url, language: audio.language }];
    else throw badManifest('it no longer lists the chosen rendition');
  }
  const loaded = await Promise.all(
    sources.map(async (source) => ({ source, playlist: top.type === 'media' ? top : await readMedia(source.url) })),
  );
  const growing = loaded.find(({ source, playlist }) => source.role !== 'subtitles' && !playlist.ended)?.playlist;
  const tracks = loaded.map(({ source, playlist }, index) => trackOf(source, `t${index}`, playlist, requestFor));
  const gaps = loaded[0]?.playlist.segments.filter(({ isGap }) => isGap).length;
  return {
    tracks,
    expects: {
      video: Boolean(candidate.height),
      audio: !candidate.hasVideo || tracks.some(({ role }) => role === 'audio'),
    },
    // Half the target duration, as RFC 8216 allows after a reload that brought nothing.
    reloadMs: growing && growing.targetSeconds * 500,
    warnings: gaps ? [`The playlist marks ${gaps} of its segments as a gap, so the file has a gap there too.`] : [],
  };
}
