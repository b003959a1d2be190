import { videoCodecName } from '../../media/codecs/names';
import type { CandidateSummary } from './summary';

/** What a candidate says of itself, under yt-dlp's names. `none` is a track that it lacks; undefined is not known. */
export interface FormatFields {
  format_id: string;
  ext: string;
  protocol: string;
  width?: number;
  height?: number;
  resolution?: string;
  aspect_ratio?: number;
  fps?: number;
  vcodec?: string;
  acodec?: string;
  /** In kbit/s. */
  tbr?: number;
  abr?: number;
  filesize?: number;
  filesize_approx?: number;
  language?: string;
}

const AUDIO_TAG = /^(mp4a|mp3|[ae]c-[34]|opus|vorbis|flac|alac|dts|mh[am]1|pcm)/;
/** Containers name some codecs otherwise than manifests do, and filters are written for manifests. */
const USUAL_TAGS = new Map(
  Object.entries({ avc: 'avc1', h264: 'avc1', hevc: 'hvc1', av1: 'av01', aac: 'mp4a', ac3: 'ac-3', eac3: 'ec-3' }),
);

/** A stream's candidate names no container, so its codec stands for it. */
function extensionFor(container: CandidateSummary['container'], hasVideo: boolean, [tag = '']: string[]): string {
  if (container && container !== 'mp4') return container;
  if (!container && /^(vp0?[89]|opus|vorbis)/.test(tag)) return 'webm';
  return hasVideo ? 'mp4' : 'm4a';
}

export function formatFields(candidate: CandidateSummary): FormatFields {
  const { id, kind, url, container, width, height, bitrate, size, durationSeconds, language, hasVideo } = candidate;
  const { fps, codecs = '', hasAudio } = candidate;
  const tags = codecs.split(',').map((tag) => USUAL_TAGS.get(tag) ?? tag.trim().toLowerCase());
  const tbr = bitrate && bitrate / 1000;
  return {
    ...{ width, height, fps, language },
    format_id: id,
    ext: extensionFor(container, hasVideo, tags),
    protocol: { file: url?.split(':', 1)[0] ?? '', hls: 'm3u8_native', dash: 'http_dash_segments', capture: 'capture' }[
      kind
    ],
    resolution: hasVideo ? (height ? `${width}x${height}` : undefined) : 'audio only',
    aspect_ratio: width && height && Math.round((100 * width) / height) / 100,
    vcodec: hasVideo ? tags.find((tag) => videoCodecName(tag)) : 'none',
    // A DASH picture names no sound and is saved with one, so it must pass `[acodec!=none]`.
    acodec: hasAudio === false ? 'none' : (tags.find((tag) => AUDIO_TAG.test(tag)) ?? (hasAudio && 'unknown')),
    tbr,
    abr: hasVideo ? undefined : tbr,
    filesize: size,
    filesize_approx: size ?? (bitrate && durationSeconds && Math.round((bitrate * durationSeconds) / 8)),
  };
}
