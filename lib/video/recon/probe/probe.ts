import { bufferSource } from '../../../base/bytes/byte-source';
import { type Format, hiddenTsOffset, isContainer, isFeed, sniff } from '../../../base/bytes/sniff';
import { drmError, ReeltakeError, throwIfBug } from '../../../base/errors';
import { videoCodecName } from '../../../media/codecs/names';
import type { MediaFacts } from '../../../media/facts';
import { statesFlvSize } from '../../../media/flv/facts';
import { holdsSeconds, isMuxed, mayBeEndless, secondsByEnds } from '../../../media/muxed/muxed';
import { probeMedia } from '../../../media/probe';
import { dispositionName } from '../../../web/http/disposition';
import { PROBE_BYTES, remoteSource } from '../../../web/http/ranges/remote-source';
import type { Reader, Slice } from '../../../web/http/reader';
import type { Document, MediaRequest } from '../../../web/http/types';
import { describeManifest } from './probe-stream';
import type { ProbeContext, Probed } from './types';

const LIVE_PROBE_SECONDS = 0.5;

/** An FLV or a transport stream that is sent with no length is taken for live, until it is seen to end. */
const isEndless = ({ total, ranged, bytes }: Slice): boolean =>
  total === undefined && !ranged && mayBeEndless(bytes) && !statesFlvSize(bytes);

async function readFacts(request: MediaRequest, first: Slice, reader: Reader): Promise<MediaFacts | undefined> {
  // Each request for a live stream starts somewhere else, so only the first is read.
  if (isEndless(first)) {
    const facts = await probeMedia(bufferSource(first.bytes));
    return facts && { ...facts, durationSeconds: undefined };
  }
  const source = remoteSource(reader, request, first);
  const facts = await probeMedia(source);
  const isEndInReach = first.total !== undefined && (first.ranged || first.total === first.bytes.length);
  if (!facts || facts.durationSeconds || !isMuxed(facts.container) || !isEndInReach) return facts;
  // The length is not worth failing for, and a sample recording does not hold the file's end.
  const ends = remoteSource(reader.with({ retries: 0 }), request, first);
  return { ...facts, durationSeconds: await secondsByEnds(ends, facts.container).catch(throwIfBug) };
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
  const isLive = isEndless(first);
  const base = {
    kind: 'file',
    source: { type: isMuxed(format) ? 'muxed' : 'file' },
    url,
    request,
    container: format,
    size: first.total,
    ranges: first.ranged,
    requested: context.requested,
    ...(isLive && { live: true }),
  } as const;
  const facts = await readFacts(request, first, context.reader).catch((error) => {
    if (error instanceof ReeltakeError && /unsupported|incomplete/.test(error.code) && !first.ranged) return undefined;
    throw error;
  });
  const isStreamPart = facts?.fragmented || (format === 'ts' && !isLive) || format === 'adts';
  // A header out of reach is judged after the download, where a damaged file fails.
  if (!facts)
    return {
      format,
      isStreamPart,
      renditions: [{ ...base, hasVideo: format === 'mp4' || format === 'webm' || isMuxed(format) }],
    };
  const { width, height, durationSeconds, hasVideo, hasAudio, drm } = facts;
  if (facts.empty && !drm) return { format, renditions: [], isStreamPart: true };
  const bitrate = first.total && durationSeconds ? Math.round((8 * first.total) / durationSeconds) : undefined;
  const problem = drm ? { code: 'drm' as const, message: drmError(drm).message } : undefined;
  return {
    format,
    isStreamPart,
    renditions: [
      {
        ...base,
        width,
        height,
        durationSeconds,
        bitrate,
        hasVideo,
        hasAudio,
        codec: videoCodecName(facts.videoCodec),
        codecs: [facts.videoCodec, facts.audioCodec].filter(Boolean).join(',') || undefined,
        fps: facts.fps,
        problem,
      },
    ],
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
  const first = await reader.slice(
    request,
    { start: 0, end: PROBE_BYTES },
    { expectsMedia, opensDownload: context.requested, isEnough: holdsSeconds(LIVE_PROBE_SECONDS) },
  );
  const format = sniff(first.bytes);
  if (isFeed(first.bytes)) return { format: 'text', renditions: [], isFeed: true };
  if (format !== 'hls' && format !== 'dash')
    return { ...(await describeFile(request, first, format, context)), fileName: dispositionName(first.disposition) };
  const document = await wholeDocument(request, first, reader);
  documents.set(request.url, document);
  return describeManifest(request, document, context);
}
