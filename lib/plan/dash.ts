import { drmError } from '../errors';
import { type DashManifest, type DashPeriod, type DashRepresentation, mainPeriod, parseDash } from '../manifest/dash';
import { type LiveWindow, listSegments } from '../manifest/dash-segments';
import { baseOf } from '../manifest/load';
import { badManifest, checkPieceCount } from '../manifest/references';
import type { CandidateOf, StreamSource } from '../survey/types';
import { inLanguage, isLanguage, wantedSubtitles } from './languages';
import { type RequestBuilder, requestsLikePlayer } from './player-habits';
import type { PlanContext, Segment, StreamPlan, Track } from './types';

/** How far back a live recording starts when the manifest lists no segments of its own. */
const LIVE_LOOKBACK_SECONDS = 30;

interface Context {
  manifest: DashManifest;
  requestFor: RequestBuilder;
  nowMs: number;
}

const isWebm = ({ mimeType }: DashRepresentation): boolean => mimeType.includes('webm');
const codecOf = ({ codecs }: DashRepresentation): string => codecs.slice(0, 3);

/** What continues a track in another period, where ids and sizes may all differ. */
function counterpart(
  model: DashRepresentation,
  period: DashPeriod,
  wantsTallest: boolean,
): DashRepresentation | undefined {
  if (period.representations.includes(model)) return model;
  const heightCost = ({ height = 0 }: DashRepresentation): number =>
    wantsTallest ? -height : Math.abs(height - (model.height ?? 0));
  const speaks = ({ language }: DashRepresentation): number => Number(isLanguage(model.language ?? '', language));
  return period.representations
    .filter((other) => other.type === model.type && (model.type !== 'text' || speaks(other)))
    .sort(
      (a, b) =>
        Number(codecOf(b) === codecOf(model)) - Number(codecOf(a) === codecOf(model)) ||
        speaks(b) - speaks(a) ||
        heightCost(a) - heightCost(b) ||
        (b.bitrate ?? 0) - (a.bitrate ?? 0),
    )[0];
}

function liveWindow({ manifest: { live }, nowMs }: Context, period: DashPeriod): LiveWindow | undefined {
  if (!live) return undefined;
  const toSeconds = (nowMs - live.availableFromMs) / 1000 - period.startSeconds;
  return { toSeconds, fromSeconds: toSeconds - Math.min(live.windowSeconds ?? Infinity, LIVE_LOOKBACK_SECONDS) };
}

function trackOf(role: Track['role'], name: string, model: DashRepresentation, context: Context): Track {
  const { manifest, requestFor } = context;
  const isTallest = !mainPeriod(manifest).representations.some(
    ({ type, height = 0 }) => type === 'video' && height > (model.height ?? 0),
  );
  const segments: Segment[] = [];
  let slackSeconds = 0;
  let startMs = -1;
  for (const period of manifest.periods) {
    const representation = counterpart(model, period, isTallest);
    if (!representation) continue;
    if (representation.drm) throw drmError(representation.drm);
    const listed = listSegments(representation, period, liveWindow(context, period));
    checkPieceCount(segments.length + listed.segments.length);
    // Early periods drop out of a live manifest, so a period goes by its start and not by its place.
    const discontinuity = Math.round(period.startSeconds * 1000);
    const init = listed.init && {
      id: `${name}-init-${discontinuity}`,
      request: requestFor(listed.init.url),
      byteRange: listed.init.byteRange,
    };
    const timing = {
      startSeconds: period.startSeconds,
      endSeconds: period.startSeconds + (period.durationSeconds ?? Infinity),
      offsetSeconds: listed.offsetSeconds,
    };
    if (listed.approximate) slackSeconds += 0.5;
    for (const { url, byteRange, optional, durationSeconds, ...entry } of listed.segments) {
      const startSeconds = period.startSeconds + entry.startSeconds;
      startMs = Math.max(Math.round(startSeconds * 1000), startMs + 1);
      segments.push({
        id: `${name}-${startMs}`,
        request: requestFor(url),
        byteRange,
        optional,
        init,
        isText: role === 'subtitles',
        index: segments.length,
        startSeconds,
        durationSeconds,
        discontinuity,
        period: timing,
        livePosition: { start: startMs / 1000, end: startMs / 1000 + durationSeconds },
      });
    }
  }
  return { role, language: model.language, segments, slackSeconds };
}

function bestAudio(
  all: DashRepresentation[],
  video: DashRepresentation,
  language?: string,
): DashRepresentation | undefined {
  const offered = inLanguage(
    all.filter(({ type }) => type === 'audio'),
    language,
  );
  const main = offered.find(({ isMain }) => isMain) ?? offered[0];
  return offered
    .filter((audio) => audio.language === main?.language && audio.isMain === main?.isMain)
    .sort(
      (a, b) =>
        Number(isWebm(b) === isWebm(video)) - Number(isWebm(a) === isWebm(video)) ||
        (b.bitrate ?? 0) - (a.bitrate ?? 0),
    )[0];
}

export async function planDash(
  candidate: CandidateOf<StreamSource>,
  { choice, load, date }: PlanContext,
): Promise<StreamPlan> {
  const document = await load(candidate.request);
  const manifest = parseDash(document.body.toString(), baseOf(document, candidate.request));
  const requestFor = requestsLikePlayer(candidate.request, candidate.source.playerRequests);
  const nowMs = manifest.live ? date() : 0;
  const context = { manifest, requestFor, nowMs };
  const all = mainPeriod(manifest).representations;
  const ofType = all.filter(({ type }) => type === (candidate.hasVideo ? 'video' : 'audio'));
  const alike = ofType.filter(({ height }) => height === undefined || height === candidate.height);
  const main = [...alike, ...ofType].find(({ id }) => id === candidate.source.rendition) ?? alike[0];
  if (!main) throw badManifest('it no longer lists the chosen rendition');
  const audio = candidate.hasVideo ? bestAudio(all, main, choice.audioLanguage) : undefined;
  const texts = all.filter(({ type }) => type === 'text');
  const subtitles = wantedSubtitles(
    texts.filter(({ mimeType }) => mimeType === 'text/vtt'),
    choice.wantsSubtitles,
  );
  const tracks = [trackOf('main', 't0', main, context)];
  if (audio) tracks.push(trackOf('audio', 't1', audio, context));
  for (const text of subtitles) tracks.push(trackOf('subtitles', `t${tracks.length}`, text, context));

  const { live, durationSeconds = Infinity } = manifest;
  const isGrowing = live && nowMs < live.availableFromMs + durationSeconds * 1000;
  const segmentSeconds = tracks[0]?.segments.at(-1)?.durationSeconds || 2;
  const isUnreadable = !subtitles.length && wantedSubtitles(texts, choice.wantsSubtitles).length > 0;
  return {
    tracks,
    expects: { video: candidate.hasVideo, audio: !candidate.hasVideo || Boolean(audio) },
    reloadMs: isGrowing ? Math.max(500, Math.min(segmentSeconds, live.updateSeconds || Infinity) * 1000) : undefined,
    isByClock: isGrowing && Boolean(tracks[0]?.slackSeconds),
    warnings: isUnreadable ? ['The subtitles are TTML or inside MP4, and only WebVTT files are saved.'] : [],
  };
}
