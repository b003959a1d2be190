import { type ByteSource, subSource } from '../base/bytes/byte-source';
import {
  type Container,
  type Format,
  id3Bytes,
  isContainer,
  M2TS_PACKET_BYTES,
  sniff,
  TS_PACKET_BYTES,
} from '../base/bytes/sniff';
import { MIB } from '../base/limits';
import type { Chapter } from './chapters';
import type { MediaFacts } from './facts';
import { flvDamage, flvFacts } from './flv/facts';
import { matroskaChapters } from './matroska/chapters';
import { webmDamage, webmHeader } from './matroska/ebml';
import { BadMediaError, byLibrary, openInput } from './mediabunny';
import { mp4Chapters } from './mp4/chapters';
import { mp4Damage, mp4Facts, mp4Index, withFileType } from './mp4/facts';
import { isMuxed, scanOpening, secondsByEnds } from './muxed/muxed';
import { withoutArrivalTimes } from './ts/m2ts';

export const SNIFF_BYTES = 4096;

const LARGEST_TAG_BYTES = 16 * MIB;

/** Enough of the start to sniff, however long its ID3 tags are. */
export async function headOf(source: ByteSource): Promise<Buffer> {
  let head = await source.read(0, SNIFF_BYTES);
  for (let tags = 0; id3Bytes(head) > tags && id3Bytes(head) < LARGEST_TAG_BYTES; ) {
    tags = id3Bytes(head);
    head = await source.read(0, tags + SNIFF_BYTES);
  }
  return head;
}

async function libraryFacts(source: ByteSource, container: Container, measure: boolean): Promise<MediaFacts> {
  const input = openInput(container === 'mp4' ? await withFileType(source) : source, measure ? 'fileSystem' : 'none');
  try {
    const [video] = await byLibrary(() => input.getVideoTracks());
    const audio = await byLibrary(() => input.getAudioTracks());
    const [width, height, codec] = video
      ? await byLibrary(() => Promise.all([video.getCodedWidth(), video.getCodedHeight(), video.getCodec()]))
      : [];
    const stated = container === 'mp4' ? null : await byLibrary(() => input.getDurationFromMetadata());
    const measured = async (): Promise<number> =>
      (await byLibrary(() => input.computeDuration())) - Math.max(0, await byLibrary(() => input.getFirstTimestamp()));
    return {
      container,
      hasVideo: Boolean(video),
      hasAudio: audio.length > 0,
      width,
      height,
      videoCodec: codec ?? undefined,
      audioCodec: (await byLibrary(async () => audio[0]?.getCodec())) ?? undefined,
      durationSeconds: stated || (measure ? await measured() : undefined),
    };
  } finally {
    input.dispose();
  }
}

/** The tracks are those that its tables list, since the library passes over codecs that it does not know. */
async function tsFacts(source: ByteSource): Promise<MediaFacts> {
  const known = Number.isFinite(source.size) ? source : subSource(source, 0, MIB / 16);
  const { scanner } = await scanOpening(known);
  const read = await libraryFacts(known, 'ts', false).catch((error) => {
    if (!(error instanceof BadMediaError)) throw error;
  });
  return { ...read, container: 'ts', hasVideo: scanner.video === 'yes', hasAudio: scanner.hasAudio };
}

async function factsOf(source: ByteSource, container: Container, measure: boolean): Promise<MediaFacts | undefined> {
  if (container === 'ac3') return undefined;
  if (isMuxed(container)) {
    const plain = container === 'm2ts' ? withoutArrivalTimes(source) : source;
    const facts = container === 'flv' ? await flvFacts(source) : await tsFacts(plain);
    const durationSeconds = facts.durationSeconds ?? (measure ? await secondsByEnds(source, container) : undefined);
    return { ...facts, container, durationSeconds };
  }
  if (container === 'mp4') {
    const facts = await mp4Facts(source);
    if (!facts?.fragmented || facts.empty || facts.drm || facts.durationSeconds) return facts;
    if (measure) return { ...facts, durationSeconds: (await libraryFacts(source, container, true)).durationSeconds };
    const index = await mp4Index(source);
    // An index for each fragment tells only that fragment's length.
    return { ...facts, durationSeconds: index && index.end > source.size * 0.98 ? index.seconds : undefined };
  }
  const header = container === 'webm' ? await webmHeader(source) : undefined;
  if (header?.encrypted) return { container, hasVideo: true, hasAudio: false, drm: 'WebM encryption' };
  const known = Number.isFinite(source.size) ? source : subSource(source, 0, MIB / 16);
  return { ...(await libraryFacts(known, container, measure)), empty: header?.empty };
}

/**
 * What a file's container says, or undefined if it is not media that we can read.
 * `measure` allows reading all through a file whose header gives no length, which suits local files only.
 */
export async function probeMedia(source: ByteSource, measure = false): Promise<MediaFacts | undefined> {
  const format = sniff(await source.read(0, SNIFF_BYTES));
  if (!isContainer(format)) return undefined;
  try {
    const facts = await factsOf(source, format, measure);
    return facts?.hasVideo || facts?.hasAudio ? facts : undefined;
  } catch (error) {
    if (error instanceof BadMediaError) return undefined;
    throw error;
  }
}

/** What shows that these bytes were cut or garbled, if anything does. */
export async function findDamage(source: ByteSource, format: Format, isInit = false): Promise<string | undefined> {
  if (format === 'flv') return flvDamage(source);
  if (format === 'm2ts') return source.size % M2TS_PACKET_BYTES ? 'ends inside a TS packet' : undefined;
  if (format === 'ts') {
    const [lastSync] = await source.read(source.size - TS_PACKET_BYTES, source.size - TS_PACKET_BYTES + 1);
    return source.size % TS_PACKET_BYTES || lastSync !== 0x47 ? 'ends inside a TS packet' : undefined;
  }
  const isCluster = format === 'fragment' && (await source.read(0, 1))[0] !== 0;
  if (format === 'webm' || isCluster) return webmDamage(source, isInit);
  return format === 'mp4' || format === 'fragment' ? mp4Damage(source) : undefined;
}

/** The chapters that an MP4 or a Matroska file holds. One with no stated end has Infinity. */
export async function chaptersIn(source: ByteSource): Promise<Chapter[]> {
  const format = sniff(await headOf(source));
  return format === 'mp4' ? mp4Chapters(source) : format === 'webm' ? matroskaChapters(source) : [];
}
