import type { ByteSource } from '../../base/bytes/byte-source';
import { KIB, MIB } from '../../base/limits';
import { fitBytes } from '../../base/text/printable';
import type { Chapter } from '../chapters';
import { decodeText } from '../subtitles/text';
import { boxContent, findBox } from './boxes';
import { framesOf, trackIdOf, tracksIn } from './frames';
import { longWords, versionedBox, words } from './write/box';

/** Nero's list counts in 100 ns, and has one byte for its length and for that of each title. */
const NERO = { clock: 1e7, most: 255 };
const MOST_CHAPTERS = 10_000;

/** The ids of the text tracks that others name as their chapters, as QuickTime does. */
export async function chapterTrackIds(source: ByteSource): Promise<number[]> {
  const ids: number[] = [];
  for (const { trak } of await tracksIn(source)) {
    const list = await findBox(source, 'tref/chap', trak);
    const bytes = await boxContent(source, list, Math.min(64, list ? list.end - list.body : 0));
    for (let at = 0; at + 4 <= bytes.length; at += 4) ids.push(bytes.readUInt32BE(at));
  }
  return ids;
}

async function trackChapters(source: ByteSource): Promise<Chapter[]> {
  const ids = await chapterTrackIds(source);
  const chapters: Chapter[] = [];
  for (const { trak, kind } of ids.length ? await tracksIn(source) : []) {
    if (kind || chapters.length || !ids.includes(await trackIdOf(source, trak))) continue;
    for await (const { start, size, timestamp, duration } of framesOf(source, trak)) {
      const sample = await source.read(start, start + Math.min(size, 4 * KIB));
      const title = sample.length < 2 ? '' : decodeText(sample.subarray(2, 2 + sample.readUInt16BE()));
      if (chapters.push({ start: timestamp, end: timestamp + duration, title }) >= MOST_CHAPTERS) break;
    }
  }
  return chapters;
}

async function neroChapters(source: ByteSource): Promise<Chapter[]> {
  const found = await findBox(source, 'moov/udta/chpl');
  const list = found ? await source.read(found.body, Math.min(found.end, found.body + MIB)) : Buffer.alloc(0);
  const chapters: Chapter[] = [];
  for (let at = list[0] ? 9 : 5; at + 9 <= list.length; at += 9 + list.readUInt8(at + 8)) {
    const title = list.toString('utf8', at + 9, at + 9 + list.readUInt8(at + 8));
    chapters.push({ start: Number(list.readBigUInt64BE(at)) / NERO.clock, end: Infinity, title });
  }
  return chapters;
}

export async function mp4Chapters(source: ByteSource): Promise<Chapter[]> {
  const chapters = await trackChapters(source);
  return chapters.length ? chapters : neroChapters(source);
}

/** For the players that do not read a chapter track. Empty where there are more than it can hold. */
export function neroList(chapters: Chapter[]): Buffer[] {
  if (!chapters.length || chapters.length > NERO.most) return [];
  const rows = chapters.flatMap(({ start, title }) => {
    const text = Buffer.from(fitBytes(title, NERO.most));
    return [longWords([Math.round(start * NERO.clock)]), Buffer.of(text.length), text];
  });
  return [versionedBox('chpl', { version: 1 }, words([0]), Buffer.of(chapters.length), ...rows)];
}
