import { drmError, throwIfBug } from '../../../base/errors';
import { isLanguage } from '../../../media/language-codes';
import type { MediaRequest } from '../../../web/http/types';
import {
  type DashManifest,
  type DashPeriod,
  type DashRepresentation,
  inherited,
  mainPeriod,
} from '../../manifest/dash';
import { dashAdBreaks } from '../../manifest/dash-ads';
import { queryAdder } from '../../manifest/dash-query';
import { loadDash } from '../../manifest/dash-remote';
import { findSegments, type LiveWindow } from '../../manifest/dash-segments';
import { baseOf, type LoadOptions } from '../../manifest/load';
import { badManifest, checkPieceCount, namesAudioCodec, resolveReference } from '../../manifest/references';
import { audioWarnings, knownLanguage, wantedAudio, wantedSubtitles } from '../../plan/languages';
import { type RequestBuilder, requestsLikePlayer } from '../../plan/player-habits';
import type { PlanContext, Segment, StreamPlan, Track, TrackChoice } from '../../plan/types';
import type { CandidateOf, StreamSource } from '../../survey/types';
import { type ClockReader, clockOffset, fetchServerTime } from './clock';

/** How far back a live recording starts when the manifest lists no segments of its own. */
const LIVE_LOOKBACK_SECONDS = 30;

interface Loaded {
  manifest: DashManifest;
  /** The URL whose query the manifest may pass on. */
  url: string;
  /** Its segments or its end follow from the time of day. */
  needsClock: boolean;
}

interface Context extends Loaded {
  requestFor: RequestBuilder;
  nowMs: number;
  /** Since the last plan of the same recording. After an outage, that much more of the past is wanted. */
  awaySeconds?: number;
  mirror: number;
}

const isWebm = ({ mimeType }: DashRepresentation): boolean => mimeType.includes('webm');
const codecOf = ({ codecs }: DashRepresentation): string => codecs.slice(0, 3);

/** What continues a track in another period, where ids and sizes may all differ. */
function counterpart(
  model: DashRepresentation,
  period: DashPeriod,
  wantsTallest: boolean,
): DashRepresentation | undefined {
  const same = period.representations.find(({ levels }) => levels === model.levels);
  if (same) return same;
  const heightCost = ({ height = 0 }: DashRepresentation): number =>
    wantsTallest ? -height : Math.abs(height - (model.height ?? 0));
  const spoken = model.language?.replace(/-forced$/, '');
  const speaks = ({ language }: DashRepresentation): number => Number(isLanguage(spoken ?? 'und', language ?? 'und'));
  const serves = ({ purpose }: DashRepresentation): number => (purpose === model.purpose ? 2 : Number(!purpose));
  const isSameText = (other: DashRepresentation): boolean =>
    Boolean(speaks(other)) && (other.purpose === 'forced') === (model.purpose === 'forced');
  return period.representations
    .filter((other) => other.type === model.type && (model.type !== 'text' || isSameText(other)))
    .sort(
      (a, b) =>
        serves(b) - serves(a) ||
        Number(codecOf(b) === codecOf(model)) - Number(codecOf(a) === codecOf(model)) ||
        speaks(b) - speaks(a) ||
        Number(a.isSecondary) - Number(b.isSecondary) ||
        heightCost(a) - heightCost(b) ||
        (b.bitrate ?? 0) - (a.bitrate ?? 0),
    )[0];
}

function liveWindow(
  { manifest: { live }, nowMs, awaySeconds = 0 }: Context,
  period: DashPeriod,
): LiveWindow | undefined {
  if (!live) return undefined;
  const toSeconds = (nowMs - live.availableFromMs) / 1000 - period.startSeconds;
  return {
    toSeconds,
    fromSeconds: toSeconds - Math.min(live.windowSeconds ?? Infinity, LIVE_LOOKBACK_SECONDS + awaySeconds),
  };
}

function trackOf(role: Track['role'], name: string, model: DashRepresentation, context: Context): Track {
  const { manifest, requestFor } = context;
  const isTallest = !mainPeriod(manifest).representations.some(
    ({ type, purpose, height = 0 }) => type === 'video' && purpose === model.purpose && height > (model.height ?? 0),
  );
  const segments: Segment[] = [];
  let slackSeconds = 0;
  let startMs = -1;
  const periods = manifest.periods.flatMap((period) => {
    const representation = counterpart(model, period, isTallest);
    if (!representation) return [];
    if (representation.drm) throw drmError(representation.drm);
    const baseUrl = representation.baseUrls[context.mirror % representation.baseUrls.length] ?? representation.baseUrl;
    const listed = findSegments({ ...representation, baseUrl }, period, liveWindow(context, period));
    return { period, listed, withQuery: queryAdder(representation, context.url) };
  });
  checkPieceCount(periods.reduce((sum, { listed }) => sum + listed.count, 0));
  for (const { period, listed, withQuery } of periods) {
    // Early periods drop out of a live manifest, so a period goes by its start and not by its place.
    const discontinuity = Math.round(period.startSeconds * 1000);
    const init = listed.init && {
      id: `${name}-init-${discontinuity}`,
      request: requestFor(withQuery(listed.init.url)),
      byteRange: listed.init.byteRange,
      isText: role === 'subtitles',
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
        request: requestFor(withQuery(url)),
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
  return {
    role,
    language: model.language,
    shapeLanguage: inherited(model.levels, 'lang') ?? '',
    segments,
    slackSeconds,
  };
}

const ofType = ({ representations }: DashPeriod, wanted: DashRepresentation['type']): DashRepresentation[] =>
  representations.filter(({ type }) => type === wanted);

/** Those of the main period, or if it has none, of the longest period that has some. */
function offered(manifest: DashManifest, type: DashRepresentation['type']): DashRepresentation[] {
  const periods = manifest.periods.filter((period) => ofType(period, type).length);
  return periods.length ? ofType(mainPeriod({ ...manifest, periods }), type) : [];
}

function bestAudio(
  audios: DashRepresentation[],
  video: DashRepresentation,
  choice: TrackChoice,
): DashRepresentation | undefined {
  const own = knownLanguage(video.language);
  const standing = ({ language, isMain, isSecondary }: DashRepresentation): number =>
    (own && isLanguage(own, language) ? 4 : 0) + (isMain ? 2 : Number(!isSecondary));
  const ranked = wantedAudio(audios, choice).toSorted((a, b) => standing(b) - standing(a));
  const [first] = ranked;
  const isPreferred = ({ id }: DashRepresentation): number => Number(choice.audioRenditions?.includes(id) ?? false);
  return ranked
    .filter((audio) => audio.language === first?.language && standing(audio) === standing(first ?? audio))
    .sort(
      (a, b) =>
        isPreferred(b) - isPreferred(a) ||
        Number(isWebm(b) === isWebm(video)) - Number(isWebm(a) === isWebm(video)) ||
        (b.bitrate ?? 0) - (a.bitrate ?? 0),
    )[0];
}

function mainOf(manifest: DashManifest, candidate: CandidateOf<StreamSource>, choice: TrackChoice): DashRepresentation {
  const all = ofType(mainPeriod(manifest), candidate.hasVideo ? 'video' : 'audio');
  const alike = all
    .filter(({ height }) => height === undefined || height === candidate.height)
    .sort((a, b) => Number(b.purpose === candidate.purpose) - Number(a.purpose === candidate.purpose));
  const main = [...alike, ...all].find(({ id }) => id === candidate.source.rendition) ?? alike[0];
  if (!main) throw badManifest('it no longer lists the chosen rendition');
  if (candidate.hasVideo || !choice.audioLanguage || isLanguage(choice.audioLanguage, main.language)) return main;
  return bestAudio(all, main, { ...choice, audioPurpose: main.purpose }) ?? main;
}

async function loadContext(
  candidate: CandidateOf<StreamSource>,
  { load, date, memory = {} }: PlanContext,
): Promise<Context> {
  const requestFor = requestsLikePlayer(candidate.request, candidate.source.playerRequests);
  const read = async (request: MediaRequest, options?: LoadOptions): Promise<Loaded> => {
    const document = await load(request, options);
    const text = document.body.toString();
    const manifest = await loadDash(text, baseOf(document, candidate.request), (url) =>
      load(requestFor(url), { isFixed: true, mayBeEmpty: true }),
    );
    if (manifest.unresolved?.[0]) throw badManifest(manifest.unresolved[0]);
    const needsClock =
      manifest.durationSeconds !== undefined || !text.includes('SegmentTimeline') || /\br=["']-/.test(text);
    return { manifest, needsClock, url: document.url.includes('?') ? document.url : request.url };
  };
  const { location } = memory;
  const moved = location ? await read(requestFor(location), { hasFallback: true }).catch(throwIfBug) : undefined;
  const loaded = moved ?? (await read(candidate.request));
  const { manifest } = loaded;
  const context = { ...loaded, requestFor, nowMs: 0, mirror: memory.mirror ?? 0 };
  if (!manifest.live) return context;

  if (manifest.location?.startsWith('http')) memory.location = manifest.location;
  const once = { isFresh: true, hasFallback: true };
  const reader: ClockReader = {
    fetchText: async (reference) =>
      (await load(requestFor(resolveReference(reference, loaded.url)), once)).body.toString(),
    reloadManifest: async () => (await read(candidate.request, once)).manifest,
  };
  const setsClock = loaded.needsClock && memory.clockOffsetMs === undefined;
  const fetchedMs = setsClock ? await fetchServerTime(manifest, reader) : undefined;
  // A recording holds one time of day for each plan.
  const nowMs = date();
  if (setsClock) memory.clockOffsetMs = await clockOffset(manifest, fetchedMs, nowMs, reader);
  const awaySeconds = (nowMs - (memory.plannedAtMs ?? nowMs)) / 1000;
  memory.plannedAtMs = nowMs;
  return { ...context, awaySeconds, nowMs: nowMs + (memory.clockOffsetMs ?? 0) };
}

export async function planDash(candidate: CandidateOf<StreamSource>, planContext: PlanContext): Promise<StreamPlan> {
  const { choice } = planContext;
  const context = await loadContext(candidate, planContext);
  const { manifest, nowMs } = context;
  const main = mainOf(manifest, candidate, choice);
  const audios = candidate.hasVideo ? offered(manifest, 'audio') : [];
  // A separate sound track from an ad would take the place of the sound inside the programme's segments.
  const isMixed = audios.length > 0 && namesAudioCodec(main.codecs) && !ofType(mainPeriod(manifest), 'audio').length;
  const audio = isMixed ? undefined : bestAudio(audios, main, choice);
  const isVtt = ({ mimeType }: DashRepresentation): number => Number(mimeType === 'text/vtt');
  const texts = offered(manifest, 'text').sort((a, b) => isVtt(b) - isVtt(a));
  const tracks: Track[] = [{ ...trackOf('main', 't0', main, context), ads: dashAdBreaks(manifest) }];
  if (audio) tracks.push(trackOf('audio', 't1', audio, context));
  for (const text of wantedSubtitles(texts, choice.wantsSubtitles))
    tracks.push(trackOf('subtitles', `t${tracks.length}`, text, context));

  const { live, durationSeconds = Infinity } = manifest;
  const isGrowing = live && nowMs < live.availableFromMs + durationSeconds * 1000;
  const segmentSeconds = tracks[0]?.segments.at(-1)?.durationSeconds || 2;
  const all = manifest.periods.flatMap(({ representations }) => representations);
  return {
    tracks,
    expects: { video: candidate.hasVideo, audio: !candidate.hasVideo || Boolean(audio) },
    reloadMs: isGrowing ? Math.max(500, Math.min(segmentSeconds, live.updateSeconds || Infinity) * 1000) : undefined,
    isByClock: isGrowing && Boolean(tracks[0]?.slackSeconds),
    mirrors: all.reduce((most, { baseUrls }) => Math.max(most, baseUrls.length), 1),
    warnings: [
      ...audioWarnings(audio, choice),
      ...(isMixed ? ['Some periods have their sound in a track of its own, and are saved without it.'] : []),
    ],
  };
}
