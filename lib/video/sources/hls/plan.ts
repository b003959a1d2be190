import { drmError, isBug, ReeltakeError, throwIfBug } from '../../../base/errors';
import { LIMITS } from '../../../base/limits';
import { withoutParams } from '../../../web/http/ranges/range-query';
import type { MediaRequest } from '../../../web/http/types';
import { type HlsMaster, type HlsMedia, type HlsResource, parseHls } from '../../manifest/hls';
import { hlsAdBreaks } from '../../manifest/hls-ads';
import { baseOf, type LoadOptions } from '../../manifest/load';
import { overLimit } from '../../manifest/references';
import { knownLanguage } from '../../plan/languages';
import { type RequestBuilder, requestsLikePlayer } from '../../plan/player-habits';
import type { PlanContext, PlanMemory, Resource, Segment, StreamPlan, Track } from '../../plan/types';
import type { CandidateOf, StreamSource } from '../../survey/types';
import { mirrorsOf, type TrackPlaylist } from './playlists';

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

function trackOf(
  { role, language, innerAudio }: TrackPlaylist,
  name: string,
  playlist: HlsMedia,
  requestFor: RequestBuilder,
): Track {
  if (playlist.drm) throw drmError(playlist.drm);
  const inits = new Map<HlsResource, Resource>();
  const segments: Segment[] = [];
  const isText = role === 'subtitles';
  let startSeconds = 0;
  for (const entry of playlist.segments) {
    const { sequence, discontinuity, durationSeconds, init, dateMs } = entry;
    if (init && !inits.has(init))
      inits.set(init, { ...resourceOf(`${name}-init-${sequence}`, init, sequence, requestFor), isText });
    if (!entry.isGap) {
      const resource = resourceOf(`${name}-${sequence}`, entry, sequence, requestFor);
      const livePosition = { start: sequence, end: sequence + 1 };
      const place = { index: segments.length, startSeconds, durationSeconds, discontinuity, livePosition, dateMs };
      segments.push({ ...resource, ...place, init: init && inits.get(init), isText });
    }
    startSeconds += durationSeconds;
  }
  // Old playlists round each duration to whole seconds.
  const isRounded = segments.every(({ durationSeconds }) => Number.isInteger(durationSeconds));
  return {
    role,
    language,
    innerAudio,
    segments,
    ads: playlist.adTags.length ? hlsAdBreaks(playlist.adTags, playlist.segments) : undefined,
    slackSeconds: isRounded ? Math.min(segments.length / 2, startSeconds / 20) : 0,
  };
}

interface Loaded {
  source: TrackPlaylist;
  playlist: HlsMedia;
}

function warningsOf({ source: { role, warnings = [] }, playlist: { segments, skipped, ended } }: Loaded): string[] {
  if (role === 'subtitles') return [];
  const name = role === 'audio' ? 'audio playlist' : 'playlist';
  // A young live playlist may be filled up with gaps before its first segment, as MediaMTX does.
  const first = ended ? 0 : segments.findIndex(({ isGap }) => !isGap);
  const gaps = first < 0 ? 0 : segments.slice(first).filter(({ isGap }) => isGap).length;
  return [
    ...warnings,
    ...(gaps ? [`The ${name} marks ${gaps} of its segments as a gap, so the file has a gap there too.`] : []),
    ...(skipped && ended ? [`The ${name} leaves out its first ${skipped} segments (EXT-X-SKIP).`] : []),
  ];
}

/** Subtitles that the server refuses must not cost the video. They are warned of as holding no text. */
function asEmptyPlaylist(error: unknown): HlsMedia {
  if (!(error instanceof ReeltakeError) || isBug(error) || error.code === 'replay-miss') throw error;
  return { type: 'media', segments: [], targetSeconds: 0, ended: true, skipped: 0, adTags: [] };
}

/** Tries each mirror once, starting with the one in use. If none responds, that one gets the usual retries. */
async function loadMirror(
  mirrors: TrackPlaylist[][],
  memory: PlanMemory,
  loadAll: (sources: TrackPlaylist[], hasFallback: boolean) => Promise<Loaded[]>,
): Promise<Loaded[]> {
  const first = (memory.mirror ?? 0) % mirrors.length;
  for (let step = 0; mirrors.length > 1 && step < mirrors.length; step++) {
    const index = (first + step) % mirrors.length;
    const loaded = await loadAll(mirrors[index] ?? [], true).catch((error) => {
      throwIfBug(error);
      if (!(error instanceof ReeltakeError) || error.code === 'limit') throw error;
    });
    if (!loaded?.[0]?.playlist.segments.length) continue;
    memory.mirror = index;
    return loaded;
  }
  return loadAll(mirrors[first] ?? [], false);
}

export async function planHls(
  candidate: CandidateOf<StreamSource>,
  { choice, load, memory = {} }: PlanContext,
): Promise<StreamPlan> {
  const requestFor = requestsLikePlayer(candidate.request, candidate.source.playerRequests);
  const read = async (
    request: MediaRequest,
    variables: Map<string, string>,
    options: LoadOptions,
  ): Promise<HlsMaster | HlsMedia> => {
    // A low-latency player's own URL asks for a delta, and we need the whole playlist.
    const isDelta = request.url.startsWith('http') && request.url.includes('_HLS_');
    const url = isDelta ? withoutParams(request.url, (name) => name.startsWith('_HLS_')) : request.url;
    const document = await load({ ...request, url }, options);
    return parseHls(document.body.toString(), baseOf(document, candidate.request), variables);
  };
  const readMedia = async (
    url: string,
    outer: Map<string, string>,
    hasFallback: boolean,
    depth = 1,
  ): Promise<HlsMedia> => {
    if (depth > LIMITS.playlistDepth) throw overLimit('its playlists nest without end');
    const variables = new Map(outer);
    const playlist = await read(requestFor(url), variables, { hasFallback });
    if (playlist.type === 'media') return playlist;
    const [best] = playlist.variants.toSorted(
      (a, b) => (b.height ?? 0) - (a.height ?? 0) || (b.bitrate ?? 0) - (a.bitrate ?? 0),
    );
    return readMedia(best?.url ?? url, variables, hasFallback, depth + 1);
  };

  const variables = new Map<string, string>();
  // A master playlist does not change.
  const top = await read(candidate.request, variables, { isFixed: Boolean(candidate.source.rendition) });
  if (top.drm) throw drmError(top.drm);
  const mirrors: TrackPlaylist[][] =
    top.type === 'master' ? mirrorsOf(top, candidate, choice) : [[{ role: 'main', url: candidate.url }]];
  const loaded = await loadMirror(mirrors, memory, (sources, hasFallback) =>
    Promise.all(
      sources.map(async (source) => {
        const reading = top.type === 'media' ? Promise.resolve(top) : readMedia(source.url, variables, hasFallback);
        return { source, playlist: await (source.role === 'subtitles' ? reading.catch(asEmptyPlaylist) : reading) };
      }),
    ),
  );
  const growing = loaded.find(({ source, playlist }) => source.role !== 'subtitles' && !playlist.ended)?.playlist;
  const tracks = loaded.map(({ source, playlist }, index) => trackOf(source, `t${index}`, playlist, requestFor));
  const hasAudioTrack = tracks.some(({ role }) => role === 'audio');
  // The segments may hold languages that no playlist names.
  if (tracks[0] && !hasAudioTrack && !tracks[0].language && knownLanguage(choice.audioLanguage))
    tracks[0].innerAudio ??= { language: choice.audioLanguage, index: 0 };
  return {
    tracks,
    expects: {
      video: Boolean(candidate.height),
      audio: !candidate.hasVideo || hasAudioTrack,
    },
    // Half the target duration, as RFC 8216 allows after a reload that brought nothing.
    reloadMs: growing && growing.targetSeconds * 500,
    isLowLatency: Boolean(growing?.parts),
    mirrors: mirrors.length,
    warnings: loaded.flatMap(warningsOf),
  };
}
