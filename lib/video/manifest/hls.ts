import { drmSystems } from '../../media/drm';
import type { Purpose } from '../../media/purpose';
import { type CipherMethod, KEY_BYTES } from '../../media/segment';
import type { Span } from '../../web/http/types';
import { type AdTag, type Attributes, dateMsOf, isAdTag } from './hls-ads';
import { purposeOf } from './purpose';
import { badManifest, checkPieceCount, checkRenditionCount, positiveNumber, resolveReference } from './references';

export interface HlsVariant {
  url: string;
  bitrate?: number;
  width?: number;
  height?: number;
  codecs?: string;
  fps?: number;
  videoGroup?: string;
  audioGroup?: string;
  subtitleGroup?: string;
}

export interface HlsRendition {
  type: string;
  group?: string;
  language?: string;
  name?: string;
  isDefault: boolean;
  purpose?: Purpose;
  /** Absent where the rendition is inside the variant's own segments. */
  url?: string;
}

export interface HlsMaster {
  type: 'master';
  variants: HlsVariant[];
  renditions: HlsRendition[];
  drm?: string;
}

export interface HlsKey {
  method: CipherMethod;
  url: string;
  /** Absent where the segment's sequence number is the IV. */
  iv?: Buffer;
}

export interface HlsResource {
  url: string;
  byteRange?: Span;
  key?: HlsKey;
}

export interface HlsSegment extends HlsResource {
  sequence: number;
  discontinuity: number;
  durationSeconds: number;
  init?: HlsResource;
  isGap: boolean;
  /** By its own EXT-X-PROGRAM-DATE-TIME, or counted on from an earlier one. */
  dateMs?: number;
}

export interface HlsMedia {
  type: 'media';
  segments: HlsSegment[];
  targetSeconds: number;
  ended: boolean;
  /** How many segments a playlist delta leaves out (EXT-X-SKIP). */
  skipped: number;
  adTags: AdTag[];
  /** The partial segments that a low-latency player loads in place of whole ones. */
  parts?: string[];
  drm?: string;
}

/** A tag and its value, or with an empty tag, a URI. */
type Line = [tag: string, value: string];

function attributesOf(list: string): Attributes {
  const pairs = list.matchAll(/(?:^|,)\s*([A-Z0-9-]+)=(?:"([^"]*)"|([^,]*))/g);
  return Object.fromEntries([...pairs].map(([, name, quoted, bare]) => [name, quoted ?? bare?.trim()]));
}

function* linesOf(text: string, url: string, variables: Map<string, string>): Generator<Line> {
  for (const [raw] of text.matchAll(/[^\r\n]+/g)) {
    const line = raw.trim().replace(/\{\$([\w-]+)\}/g, (whole, name: string) => variables.get(name) ?? whole);
    if (line && !line.startsWith('#')) yield ['', line];
    const [, tag, value = ''] = /^#(EXT[A-Z0-9-]*):?(.*)/s.exec(line) ?? [];
    if (tag === 'EXT-X-DEFINE') {
      const { NAME, VALUE, QUERYPARAM } = attributesOf(raw.slice(raw.indexOf(':') + 1));
      if (NAME && VALUE !== undefined) variables.set(NAME, VALUE.slice(0, 4096));
      if (QUERYPARAM) variables.set(QUERYPARAM, URL.parse(url)?.searchParams.get(QUERYPARAM) ?? '');
    } else if (tag) yield [tag, value];
  }
}

const isCipherMethod = (method: string): method is CipherMethod => Object.hasOwn(KEY_BYTES, method);

/** The mark of a key that only a DRM module can use. */
function drmMark({ METHOD = 'NONE', KEYFORMAT = 'identity', URI = '' }: Attributes): string | undefined {
  const isPlain = isCipherMethod(METHOD) && KEYFORMAT === 'identity' && !URI.startsWith('skd:');
  return METHOD === 'NONE' || isPlain ? undefined : URI.startsWith('skd:') ? URI : KEYFORMAT;
}

function parseRendition(attributes: Attributes, base: string): HlsRendition {
  const { TYPE = '', 'GROUP-ID': group, LANGUAGE: language, NAME: name, CHARACTERISTICS = '', URI } = attributes;
  const isDefault = attributes.DEFAULT === 'YES';
  const marks = [...CHARACTERISTICS.split(','), attributes.FORCED === 'YES' ? 'forced' : ''];
  const type = TYPE === 'VIDEO' ? 'video' : TYPE === 'AUDIO' ? 'audio' : 'text';
  const purpose = purposeOf({ type, marks, name, language, isDefault });
  return { type: TYPE, group, language, name, isDefault, purpose, url: URI ? resolveReference(URI, base) : undefined };
}

/** A variant is what its video rendition is, or what all of its audio renditions are. */
export function variantPurpose({ renditions }: HlsMaster, variant: HlsVariant): Purpose | undefined {
  const videos = renditions.filter(({ type, group }) => type === 'VIDEO' && group === variant.videoGroup);
  const audios = renditions.filter(({ type, group }) => type === 'AUDIO' && group === variant.audioGroup);
  const video = videos.find(({ url }) => url === variant.url) ?? videos.find(({ url }) => !url);
  return video?.purpose ?? (audios.every(({ purpose }) => purpose) ? audios[0]?.purpose : undefined);
}

function parseMaster(lines: Iterable<Line>, base: string): HlsMaster {
  const master: HlsMaster = { type: 'master', variants: [], renditions: [] };
  const marks: string[] = [];
  let stream: Attributes | undefined;
  for (const [tag, value] of lines) {
    const attributes = tag ? attributesOf(value) : {};
    if (tag === 'EXT-X-STREAM-INF') stream = attributes;
    else if (tag === 'EXT-X-SESSION-KEY') marks.push(drmMark(attributes) ?? '');
    else if (tag === 'EXT-X-MEDIA') master.renditions.push(parseRendition(attributes, base));
    else if (!tag && stream) {
      const [width, height] = stream.RESOLUTION?.split(/x/i).map(positiveNumber) ?? [];
      const { BANDWIDTH, CODECS: codecs, AUDIO: audioGroup, SUBTITLES: subtitleGroup } = stream;
      const url = resolveReference(value, base);
      master.variants.push({
        url,
        bitrate: positiveNumber(BANDWIDTH),
        width,
        height,
        codecs,
        fps: positiveNumber(stream['FRAME-RATE']),
        videoGroup: stream.VIDEO,
        audioGroup,
        subtitleGroup,
      });
      stream = undefined;
    }
    checkRenditionCount(Math.max(master.variants.length, master.renditions.length));
  }
  if (!master.variants.length) throw badManifest('it lists no streams');
  if (marks.some(Boolean)) master.drm = drmSystems(marks, 'SAMPLE-AES');
  return master;
}

/** `length[@offset]`. With no offset, it follows on from the range before. */
function parseByteRange(text: string, followsAt: number): Span {
  const [, length, offset] = /^\s*(\d{1,15})(?:@(\d{1,15}))?\s*$/.exec(text) ?? [];
  if (!Number(length)) throw badManifest('it has a byte range that is empty or malformed');
  const start = offset ? Number(offset) : followsAt;
  return { start, end: start + Number(length) };
}

function parseKey({ METHOD = '', URI, IV }: Attributes, base: string): HlsKey | undefined {
  if (!isCipherMethod(METHOD)) return undefined;
  if (!URI || (IV && !/^(0x)?[\da-f]{1,32}$/i.test(IV))) throw badManifest('it has a key with no URI or a bad IV');
  const iv = IV ? Buffer.from(IV.replace(/^0x/i, '').padStart(32, '0'), 'hex') : undefined;
  return { method: METHOD, url: resolveReference(URI, base), iv };
}

const MOST_PARTS = 200;

class MediaParser {
  readonly playlist: HlsMedia = { type: 'media', segments: [], targetSeconds: 6, ended: false, skipped: 0, adTags: [] };
  private readonly base: string;
  private sequence = 0;
  private discontinuity = 0;
  private init?: HlsResource;
  private key?: HlsKey;
  private dateMs?: number;
  /** What the tags since the last URI say of the next one. */
  private next: { seconds?: number; byteRange?: string; isGap?: boolean; marks?: string[]; hasPlainKey?: boolean } = {};

  constructor(base: string) {
    this.base = base;
  }

  read([tag, value]: Line): void {
    if (!tag) this.addSegment(value);
    else if (tag === 'EXTINF') this.next.seconds = positiveNumber(value) ?? 0;
    else if (tag === 'EXT-X-BYTERANGE') this.next.byteRange = value;
    else if (tag === 'EXT-X-PROGRAM-DATE-TIME') this.dateMs = dateMsOf(value);
    else if (tag === 'EXT-X-SKIP') this.skip(attributesOf(value));
    else if (tag === 'EXT-X-GAP') this.next.isGap = true;
    else if (tag === 'EXT-X-DISCONTINUITY') this.discontinuity++;
    else if (tag === 'EXT-X-DISCONTINUITY-SEQUENCE') this.discontinuity = Math.floor(positiveNumber(value) ?? 0);
    else if (tag === 'EXT-X-MEDIA-SEQUENCE') this.sequence = Math.floor(positiveNumber(value) ?? 0);
    else if (tag === 'EXT-X-TARGETDURATION') this.playlist.targetSeconds = positiveNumber(value) ?? 1;
    else if (tag === 'EXT-X-KEY') this.setKey(attributesOf(value));
    else if (tag === 'EXT-X-MAP') this.setInit(attributesOf(value));
    else if (tag === 'EXT-X-ENDLIST' || (tag === 'EXT-X-PLAYLIST-TYPE' && value === 'VOD')) this.playlist.ended = true;
    else if (tag === 'EXT-X-PART' || tag === 'EXT-X-PRELOAD-HINT') this.addPart(attributesOf(value));
    else if (isAdTag(tag))
      this.playlist.adTags.push({ tag, value, attributes: attributesOf(value), place: this.playlist.segments.length });
  }

  private setKey(attributes: Attributes): void {
    const mark = drmMark(attributes);
    if (mark) this.next.marks = [...(this.next.marks ?? []).slice(-8), mark];
    else this.key = parseKey(attributes, this.base);
    this.next.hasPlainKey ||= !mark && Boolean(this.key);
  }

  private setInit({ URI, BYTERANGE }: Attributes): void {
    if (!URI) throw badManifest('it has an init segment with no URI');
    const byteRange = BYTERANGE ? parseByteRange(BYTERANGE, 0) : undefined;
    this.init = { url: resolveReference(URI, this.base), byteRange, key: this.key };
  }

  private addPart({ URI }: Attributes): void {
    this.playlist.parts ??= [];
    if (URI && this.playlist.parts.length < MOST_PARTS) this.playlist.parts.push(resolveReference(URI, this.base));
  }

  private skip(attributes: Attributes): void {
    this.playlist.skipped = Math.floor(positiveNumber(attributes['SKIPPED-SEGMENTS']) ?? 0);
    this.sequence += this.playlist.skipped;
    this.dateMs = undefined;
  }

  /** A range follows the last media segment (RFC 8216, 4.3.2.2). The first in a file follows its init segment. */
  private rangeEndIn(url: string): number {
    const last = this.playlist.segments.at(-1);
    const before = [last, this.init].find((resource) => resource?.url === url) ?? last ?? this.init;
    return before?.byteRange?.end ?? 0;
  }

  private addSegment(reference: string): void {
    const { seconds = 0, byteRange: range, isGap = false, marks, hasPlainKey } = this.next;
    if (marks && !hasPlainKey) this.playlist.drm ??= drmSystems(marks, 'SAMPLE-AES');
    const { key, init, discontinuity } = this;
    const url = resolveReference(reference, this.base);
    const byteRange = range === undefined ? undefined : parseByteRange(range, this.rangeEndIn(url));
    const sequence = this.sequence++;
    this.playlist.segments.push({
      url,
      byteRange,
      key,
      init,
      sequence,
      discontinuity,
      durationSeconds: seconds,
      isGap,
      dateMs: this.dateMs,
    });
    if (this.dateMs) this.dateMs += seconds * 1000;
    this.next = {};
  }
}

/** Parses a playlist by RFC 8216. `variables` carries EXT-X-DEFINE values from a master to its playlists. */
export function parseHls(text: string, base: string, variables = new Map<string, string>()): HlsMaster | HlsMedia {
  if (!text.trimStart().startsWith('#EXTM3U')) throw badManifest('it does not start with #EXTM3U');
  const lines = linesOf(text, base, variables);
  if (text.includes('#EXT-X-STREAM-INF')) return parseMaster(lines, base);
  // Counted first, so that an oversized playlist is refused before it fills memory.
  let count = 0;
  for (const uri = /^[ \t]*[^#\s]/gm; uri.test(text); ) checkPieceCount(++count);
  const parser = new MediaParser(base);
  for (const line of lines) parser.read(line);
  return parser.playlist;
}
