import type { Candidate } from './types';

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

export function formatFields(candidate: Candidate): FormatFields {
  const { id, kind, url, container, width, height, bitrate, size, durationSeconds, language, hasVideo } = candidate;
  return {
    ...{ width, height, language },
    format_id: id,
    ext: container && container !== 'mp4' ? container : hasVideo ? 'mp4' : 'm4a',
    protocol: { file: url?.split(':', 1)[0] ?? '', hls: 'm3u8_native', dash: 'http_dash_segments', capture: 'capture' }[
      kind
    ],
    resolution: hasVideo ? (height ? `${width}x${height}` : undefined) : 'audio only',
    aspect_ratio: width && height && Math.round((100 * width) / height) / 100,
    tbr: bitrate && bitrate / 1000,
    filesize: size,
    filesize_approx: size ?? (bitrate && durationSeconds && Math.round((bitrate * durationSeconds) / 8)),
  };
}
