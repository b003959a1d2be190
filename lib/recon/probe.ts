import { drmError, ReeltakeError } from '../errors';
import type { Reader, Slice } from '../http/reader';
import { PROBE_BYTES, remoteSource } from '../http/remote-source';
import type { Document, MediaRequest } from '../http/types';
import { probeMedia } from '../media/probe';
import { type Format, hiddenTsOffset, isContainer, sniff } from '../media/sniff';
import type { Rendition, StreamSource } from '../survey/types';
import { describeManifest } from './probe-stream';

export interface Probed {
  format: Format;
  renditions: Rendition[];
  children?: string[];
  isStreamPart?: boolean;
}

export interface ProbeContext extends Pick<StreamSource, 'documents' | 'playerRequests'> {
  reader: Reader;
  requested: boolean;
  /** Whether a page in answer should be taken as a refusal. */
  expectsMedia: boolean;
}

async function describeFile(
  request: MediaRequest,
  first: Slice,
  format: Format,
  context: ProbeContext,
): Promise<Probed> {
  if (!isContainer(format))
    return { format, renditions: [], isStreamPart: format === 'fragment' || hiddenTsOffset(first.bytes) >= 0 };
  const { url } = request;
  const base = {
    kind: 'file',
    source: { type: 'file' },
    url,
    request,
    container: format,
    size: first.total,
    ranges: first.ranged,
    requested: context.requested,
  } as const;
  const facts = await probeMedia(remoteSource(context.reader, request, first)).catch((error) => {
    if (error instanceof ReeltakeError && /unsupported|incomplete/.test(error.code) && !first.ranged) return undefined;
    throw error;
  });
  if (format === 'flv') {
    const problem = {
      code: 'unsupported',
      message: 'The video is FLV, which reeltake cannot verify. Try yt-dlp for it.',
    } as const;
    return { format, renditions: [{ ...base, hasVideo: true, problem }] };
  }
  const isStreamPart = facts?.fragmented || format === 'ts' || format === 'adts';
  // A header out of reach is judged after the download, where a damaged file fails.
  if (!facts)
    return { format, isStreamPart, renditions: [{ ...base, hasVideo: format === 'mp4' || format === 'webm' }] };
  const { width, height, durationSeconds, hasVideo, hasAudio, drm } = facts;
  if (facts.empty && !drm) return { format, renditions: [], isStreamPart: true };
  const bitrate = first.total && durationSeconds ? Math.round((8 * first.total) / durationSeconds) : undefined;
  const problem = drm ? { code: 'drm' as const, message: drmError(drm).message } : undefined;
  return {
    format,
    isStreamPart,
    renditions: [{ ...base, width, height, durationSeconds, bitrate, hasVideo, hasAudio, problem }],
  };
}

async function wholeDocument(request: MediaRequest, first: Slice, reader: Reader): Promise<Document> {
  if (first.total !== first.bytes.length) return reader.document(request);
  const document = { url: first.url, body: first.bytes, contentType: first.contentType };
  if (request.url.startsWith('http')) reader.observer.document(request, document);
  return document;
}

/** Finds out what a URL really holds, from its first bytes and its container or manifest. */
export async function probe(request: MediaRequest, context: ProbeContext): Promise<Probed> {
  const { reader, documents, expectsMedia } = context;
  const seen = documents.get(request.url);
  if (seen) return describeManifest(request, seen, context);
  const first = await reader.slice(request, { start: 0, end: PROBE_BYTES }, { expectsMedia });
  const format = sniff(first.bytes);
  if (format !== 'hls' && format !== 'dash') return describeFile(request, first, format, context);
  const document = await wholeDocument(request, first, reader);
  documents.set(request.url, document);
  return describeManifest(request, document, context);
}
