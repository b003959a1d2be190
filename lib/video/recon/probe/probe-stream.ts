import { sniff } from '../../../base/bytes/sniff';
import { drmError } from '../../../base/errors';
import { videoCodecName } from '../../../media/codecs/names';
import { retarget } from '../../../web/http/origins/retarget';
import type { Document, MediaRequest } from '../../../web/http/types';
import { type DashManifest, mainPeriod } from '../../manifest/dash';
import { loadDash } from '../../manifest/dash-remote';
import { sampleSegmentUrl } from '../../manifest/dash-segments';
import { type HlsMaster, type HlsMedia, parseHls, variantPurpose } from '../../manifest/hls';
import { baseOf, loaderOf } from '../../manifest/load';
import { namesAudioCodec, namesVideoCodec } from '../../manifest/references';
import type { Rendition } from '../../survey/types';
import type { ProbeContext, Probed } from './types';

type Details = Partial<Rendition> & { hasVideo: boolean; rendition?: string; drm?: string };

export function playlistDetails({ segments, ended, drm }: HlsMedia): Pick<Details, 'durationSeconds' | 'live' | 'drm'> {
  const durationSeconds = segments.reduce((sum, segment) => sum + segment.durationSeconds, 0);
  return { durationSeconds: ended ? durationSeconds : undefined, live: !ended, drm };
}

const languagesOf = (tracks: { language?: string }[]): string[] | undefined =>
  tracks.length ? tracks.map(({ language }) => language ?? 'und') : undefined;

function masterDetails(master: HlsMaster, known: HlsMedia | undefined): Details[] {
  const { variants, renditions, drm } = master;
  const shared = known ? playlistDetails(known) : {};
  const subtitles = languagesOf(renditions.filter(({ type }) => type === 'SUBTITLES'));
  const streams = variants.map((variant) => {
    const { url, width, height, bitrate, codecs, fps } = variant;
    const hasVideo = Boolean(height) || !codecs || namesVideoCodec(codecs);
    const purpose = variantPurpose(master, variant);
    return {
      rendition: url,
      width,
      height,
      fps,
      bitrate,
      codecs,
      hasVideo,
      codec: videoCodecName(codecs),
      subtitles,
      purpose,
    };
  });
  const codecsOf = (group?: string): string | undefined =>
    variants
      .find(({ audioGroup }) => audioGroup === group)
      ?.codecs?.split(',')
      .find(namesAudioCodec);
  const audios = renditions
    .toSorted((a, b) => Number(b.isDefault) - Number(a.isDefault))
    .flatMap(({ type, url, group, language, purpose }) =>
      type === 'AUDIO' && url
        ? { rendition: url, codecs: codecsOf(group), language, purpose, hasVideo: false, hasAudio: true }
        : [],
    );
  return [...streams, ...audios].map((details) => ({ ...shared, ...details, drm: drm ?? shared.drm }));
}

function hlsDetails(
  text: string,
  base: string,
  documents: Map<string, Document>,
): { details: Details[]; children: string[] } {
  const variables = new Map<string, string>();
  const playlist = parseHls(text, base, variables);
  if (playlist.type === 'media') {
    const children = playlist.segments.slice(0, 50).flatMap(({ url, init }) => (init ? [url, init.url] : url));
    children.push(...(playlist.parts ?? []));
    const isSubtitles = /\.(web)?vtt(\?|$)/.test(children[0] ?? '');
    return { details: isSubtitles ? [] : [{ ...playlistDetails(playlist), hasVideo: true }], children };
  }
  const children = [...playlist.variants, ...playlist.renditions].flatMap(({ url }) => url ?? []);
  const seen = playlist.variants
    .map(({ url }) => documents.get(url))
    .find((document) => document && sniff(document.body) === 'hls');
  const known = seen && parseHls(seen.body.toString(), seen.url.startsWith('http') ? seen.url : base, variables);
  return { details: masterDetails(playlist, known?.type === 'media' ? known : undefined), children };
}

function dashDetails(manifest: DashManifest, base: string): { details: Details[]; children: string[] } {
  const { durationSeconds, live } = manifest;
  const media = mainPeriod(manifest)
    .representations.filter(({ type }) => type === 'video' || type === 'audio')
    .sort((a, b) => Number(b.isMain) - Number(a.isMain) || Number(a.isSecondary) - Number(b.isSecondary));
  const subtitles = languagesOf(mainPeriod(manifest).representations.filter(({ type }) => type === 'text'));
  const details = media.map(({ id, type, width, height, fps, bitrate, codecs, language, purpose, drm }) => ({
    ...{
      rendition: id,
      width,
      height,
      fps,
      bitrate,
      codecs: codecs || undefined,
      language,
      purpose,
      drm,
      durationSeconds,
    },
    live: Boolean(live),
    hasVideo: type === 'video',
    ...(type === 'video' && { codec: videoCodecName(codecs), subtitles }),
    hasAudio: media.some((other) => other.type === 'audio') || undefined,
  }));
  const all = [...new Set([...media, ...manifest.periods.flatMap(({ representations }) => representations)])];
  const children = all.slice(0, 200).flatMap((one) => [one.baseUrl, sampleSegmentUrl(one)]);
  return { details, children: [...new Set(children)].filter((url) => url !== base) };
}

/** A candidate for each rendition in a manifest, from the manifest alone. */
export async function describeManifest(
  request: MediaRequest,
  document: Document,
  { documents, playerRequests, requested, reader }: ProbeContext,
): Promise<Probed> {
  const kind = sniff(document.body);
  if (kind !== 'hls' && kind !== 'dash') return { format: kind, renditions: [] };

  const [text, base] = [document.body.toString(), baseOf(document, request)];
  const load = loaderOf({ source: { type: kind, documents } }, reader);
  const loadRemote = (url: string): Promise<Document> => load(retarget(request, url), { mayBeEmpty: true });
  const { details, children } =
    kind === 'hls' ? hlsDetails(text, base, documents) : dashDetails(await loadDash(text, base, loadRemote), base);
  const renditions = details.map(
    ({ rendition, drm, purpose, ...rest }): Rendition => ({
      ...rest,
      // Alone, an alternate is the main one.
      ...(purpose &&
        (purpose !== 'alternate' || details.some((other) => other.hasVideo === rest.hasVideo && !other.purpose)) && {
          purpose,
        }),
      kind,
      url: request.url,
      request,
      requested,
      source: { type: kind, rendition, documents, playerRequests },
      problem: drm ? { code: 'drm', message: drmError(drm).message } : undefined,
    }),
  );
  return { format: kind, renditions, children };
}
