import { type ByteSource, blocksOf } from '../../base/bytes/byte-source';
import { sniff } from '../../base/bytes/sniff';
import { KIB, MIB } from '../../base/limits';
import { pictureSizeIn } from '../codecs/picture-size';
import type { MediaFacts } from '../facts';
import { payloadOf } from './payload';
import { FlvClock, type FlvTag, FlvTagReader, metadataNumber } from './tags';

const STEP_BYTES = 64 * KIB;
/** The metadata of a long film holds an index of its key frames, and the codec headers come after it. */
const LONGEST_OPENING = MIB;
const OPENING_MS = 2000;
/** Live servers flag both tracks whatever they send, so the flags count only where less than this was read. */
const TELLING_MS = 400;

/** The tags up to where both tracks have shown themselves, or the header says that no more will. */
async function openingTags(source: ByteSource): Promise<{ tags: FlvTag[]; flags: number }> {
  const reader = new FlvTagReader();
  const tags: FlvTag[] = [];
  let [flags, readMs] = [0, 0];
  for (let at = 0; at < Math.min(source.size, LONGEST_OPENING) && !reader.damage; at += STEP_BYTES) {
    for (const tag of reader.push(await source.read(at, at + STEP_BYTES))) tags.push(tag);
    flags = tags[0]?.body[0] ?? 0;
    const frames = tags.filter((tag) => payloadOf(tag)?.isConfig === false);
    readMs = (frames.at(-1)?.milliseconds ?? 0) - (frames[0]?.milliseconds ?? 0);
    if (readMs >= OPENING_MS) break;
    const has = (type: FlvTag['type']): boolean => tags.some((tag) => tag.type === type);
    if (flags & 5 && (has('video') || !(flags & 1)) && (has('audio') || !(flags & 4))) break;
  }
  return { tags, flags: readMs < TELLING_MS ? flags : 0 };
}

const stated = (tags: FlvTag[], name: string): number | undefined =>
  tags.map((tag) => metadataNumber(tag, name)).find(Boolean);

/** What the opening of an FLV says. The length is its metadata's. */
export async function flvFacts(source: ByteSource): Promise<MediaFacts> {
  const { tags, flags } = await openingTags(source);
  const payloads = tags.flatMap((tag) => payloadOf(tag) ?? []);
  const video = payloads.find(({ kind }) => kind === 'video');
  const size = video?.isConfig ? pictureSizeIn(video.data, video.codec) : undefined;
  return {
    container: 'flv',
    hasVideo: Boolean(video),
    hasAudio: payloads.some(({ kind }) => kind === 'audio') || Boolean(flags & 4),
    width: size?.width ?? (video && stated(tags, 'width')),
    height: size?.height ?? (video && stated(tags, 'height')),
    videoCodec: video?.codec,
    durationSeconds: stated(tags, 'duration'),
  };
}

/** A muxer states the size only once it has finished, so no live stream has one. */
export const statesFlvSize = (head: Buffer): boolean =>
  sniff(head) === 'flv' && Boolean(stated(new FlvTagReader().push(head), 'filesize'));

/** The time from the first frame to the last tag, which is found by the size that follows it. */
export async function flvSeconds(source: ByteSource): Promise<number | undefined> {
  const first = (await openingTags(source)).tags.find((tag) => payloadOf(tag)?.isConfig === false);
  const from = Math.max(0, source.size - STEP_BYTES);
  const tail = await source.read(from, source.size);
  const at = tail.length < 4 ? -1 : source.size - 4 - tail.readUInt32BE(tail.length - 4);
  if (!first || at < 0) return undefined;
  const header = await source.read(at, at + 8);
  if (header.length < 8 || header.readUIntBE(1, 3) !== source.size - at - 15) return undefined;
  const ms = header.readUInt8(7) * 2 ** 24 + header.readUIntBE(4, 3) - first.milliseconds;
  return ms > 0 ? ms / 1000 : undefined;
}

/** Walks every tag. A cut between two tags shows only against the metadata. */
export async function flvDamage(source: ByteSource): Promise<string | undefined> {
  const reader = new FlvTagReader();
  const clock = new FlvClock();
  let [seconds, size, reached] = [0, 0, 0];
  for await (const block of blocksOf(source, MIB)) {
    for (const tag of reader.push(block)) {
      seconds ||= metadataNumber(tag, 'duration') ?? 0;
      size ||= metadataNumber(tag, 'filesize') ?? 0;
      if (tag.type === 'video' || tag.type === 'audio') reached = Math.max(reached, clock.secondsOf(tag));
    }
    if (reader.damage) return reader.damage;
  }
  if (!reader.isAtBoundary) return 'ends inside an FLV tag';
  // Tools that add metadata leave the stated size a little off, so the length must fall short too.
  const isShort = size ? source.size < size && seconds - reached > 0.5 : seconds - reached > 2 + seconds / 100;
  return isShort ? `ends at ${reached.toFixed(1)} s, and its metadata says ${seconds.toFixed(1)} s` : undefined;
}
