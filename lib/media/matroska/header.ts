import { fstatSync } from 'node:fs';
import type { ByteSource } from '../../base/bytes/byte-source';
import { readAt, writeAllAt } from '../../base/bytes/byte-source';
import { LIMITS } from '../../base/limits';
import { recordOf } from '../audio/aac-config';
import type { Chapter } from '../chapters';
import type { MediaKind, TrackFormat } from '../remux/packets';
import { chaptersElement } from './chapters';
import type { HeldElement } from './ebml';
import { childOf, childrenOf, element, numberIn, TRACKS, topElement } from './ebml';
import { ID } from './ids';

/** ffmpeg 5 and many players do not know the first codec id, and all know the second. */
const [WEBVTT, PLAIN_TEXT] = ['S_TEXT/WEBVTT', 'S_TEXT/UTF8'];
/** For our own wider size fields, and the Void element that fills what is left. */
const SPARE_BYTES = 512;
const VOID_HEADER_BYTES = 9;
const TRACK_TYPES = { video: 1, audio: 2 };
const FILLER = '\u0001';

/** The children of the entry of the nth track of a kind, from 1. */
export async function trackEntryIn(source: ByteSource, kind: MediaKind, number: number): Promise<Buffer | undefined> {
  const tracks = await topElement(source, TRACKS);
  if (!tracks || tracks.end - tracks.body > LIMITS.documentBytes) return undefined;
  const entries = childrenOf(await source.read(tracks.body, tracks.end)).filter(({ id }) => id === ID.trackEntry);
  const entry = entries.filter(({ body }) => numberIn(childOf(body, ID.trackType)) === TRACK_TYPES[kind])[number - 1];
  return entry && Buffer.from(entry.body);
}

/** A mapping with a value describes data beside each frame, which the library does not give us. */
export const needsFrameData = ({ id, body }: HeldElement): boolean =>
  id === ID.blockAdditionMapping && numberIn(childOf(body, ID.blockAddIdValue)) > 1;

/** What a track's entry must say in place of the library's own words. */
function carriedOf(format: TrackFormat | undefined): HeldElement[] {
  const ids = format?.kind === 'video' ? [ID.video, ID.defaultDuration, ID.blockAdditionMapping] : [];
  return childrenOf(format?.trackEntry).filter((one) => ids.includes(one.id) && !needsFrameData(one));
}

/** The library rounds a sound's delay to milliseconds, which would shift Opus by some samples. */
function exactDelay({ body, whole }: HeldElement, format: TrackFormat | undefined): Buffer {
  const head = format?.codec === 'opus' ? recordOf(format) : undefined;
  const preSkipNs = head && head.length >= 12 ? (head.readUInt16LE(10) * 1e9) / 48_000 : undefined;
  const exact = [numberIn(childOf(format?.trackEntry, ID.codecDelay)), preSkipNs].find(
    (ns) => ns && Math.abs(ns - numberIn(body)) <= 1e6,
  );
  return exact ? element(ID.codecDelay, exact) : whole;
}

function entryWith(body: Buffer, format: TrackFormat | undefined): Buffer {
  const carried = carriedOf(format);
  const own = childrenOf(body).flatMap((one) => {
    if (
      carried.some(({ id }) => id === one.id) ||
      (one.id === ID.name && one.body.includes(FILLER.repeat(SPARE_BYTES)))
    )
      return [];
    if (one.id === ID.codecId && one.body.toString() === WEBVTT) return element(ID.codecId, PLAIN_TEXT);
    return one.id === ID.codecDelay ? exactDelay(one, format) : one.whole;
  });
  return element(ID.trackEntry, ...own, ...carried.map(({ whole }) => whole));
}

/**
 * The library writes only what it models, and no chapters. So a track is given a long name, and when the file is
 * finished its header is written again in that room.
 */
export class MatroskaHeader {
  /** By the library's track number, less one. */
  readonly formats: (TrackFormat | undefined)[] = [];
  private readonly chapters: Buffer;

  constructor(chapters: Chapter[] = []) {
    this.chapters = chapters.length ? chaptersElement(chapters) : Buffer.alloc(0);
  }

  fillerFor(formats: TrackFormat[], otherTracks: number): string {
    const carried = formats.reduce((sum, { trackEntry }) => sum + (trackEntry?.length ?? 0), 0);
    return FILLER.repeat(SPARE_BYTES + carried + this.chapters.length + 32 * (formats.length + otherTracks));
  }

  async rewrite(fd: number): Promise<void> {
    const source = { size: fstatSync(fd).size, read: async (start: number, end: number) => readAt(fd, start, end) };
    const tracks = await topElement(source, TRACKS);
    if (!tracks) return;
    const entries = childrenOf(readAt(fd, tracks.body, tracks.end)).map(({ body }) =>
      entryWith(body, this.formats[numberIn(childOf(body, ID.trackNumber)) - 1]),
    );
    const header = Buffer.concat([element(TRACKS, ...entries), this.chapters]);
    const rest = tracks.end - tracks.start - header.length - VOID_HEADER_BYTES;
    // The track with the long name got no frame, so there is no room, and nothing of it to carry over.
    if (rest >= 0) writeAllAt(fd, tracks.start, [header, element(ID.void, Buffer.alloc(rest))]);
  }
}
