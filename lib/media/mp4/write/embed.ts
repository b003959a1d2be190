import { closeSync, constants, copyFileSync, ftruncateSync, openSync, rmSync } from 'node:fs';
import { type ByteSource, withFile, writeAllAt, writeAt } from '../../../base/bytes/byte-source';
import { threeLetterCode } from '../../language-codes';
import type { Extras } from '../../remux/packets';
import { cuesOf } from '../../subtitles/cues';
import { type Box, boxesIn, findBox } from '../boxes';
import { chapterTrackIds, neroList } from '../chapters';
import { trackIdOf, tracksIn } from '../frames';
import { typeOf } from '../sample-entry';
import { timescaleOf } from '../samples';
import { box, words } from './box';
import { tagItem, tagList } from './movie';
import { chapterTrack, subtitleTrack } from './text-track';

const IMAGE_TYPES = { jpeg: 13, png: 14 };

async function childrenOf(source: ByteSource, parent: Box | undefined, skippedBytes = 0): Promise<Buffer[]> {
  const children: Buffer[] = [];
  for await (const { start, end } of parent ? boxesIn(source, parent.body + skippedBytes, parent.end) : [])
    children.push(await source.read(start, end));
  return children;
}

/** The file's own tags stay, unless one of ours has the same name. */
async function userData(source: ByteSource, moov: Box, { metadata, cover, stamp, chapters }: Extras): Promise<Buffer> {
  const items = [
    ...tagItem('\xa9nam', metadata?.title),
    ...tagItem('\xa9cmt', metadata?.url),
    ...tagItem('\xa9alb', metadata?.album),
    ...tagItem('trkn', metadata?.track ? words([metadata.track, 0]) : undefined, 0),
    ...(cover ? tagItem('covr', cover.bytes, IMAGE_TYPES[cover.type]) : []),
    ...tagItem('\xa9too', stamp),
  ];
  const meta = await findBox(source, 'udta/meta', moov);
  const own = await childrenOf(source, meta && (await findBox(source, 'ilst', { ...meta, body: meta.body + 4 })));
  const isKept = (one: Buffer): boolean =>
    typeOf(one) !== 'meta' &&
    !(chapters && typeOf(one) === 'chpl') &&
    !items.some((item) => typeOf(item) === typeOf(one));
  const others = await childrenOf(source, await findBox(source, 'udta', moov));
  return box('udta', ...others.filter(isKept), ...neroList(chapters ?? []), tagList([...own.filter(isKept), ...items]));
}

async function nextTrackId(source: ByteSource): Promise<number> {
  const ids = await Promise.all((await tracksIn(source)).map(({ trak }) => trackIdOf(source, trak)));
  return Math.max(0, ...ids) + 1;
}

/** The movie's boxes but for its tags. With `chaptersId`, its tracks name that one as their chapters, in place of any old one. */
async function keptBoxes(source: ByteSource, moov: Box, chaptersId: number | undefined): Promise<Buffer[]> {
  const [tracks, oldIds] = [await tracksIn(source), await chapterTrackIds(source)];
  const kept: Buffer[] = [];
  for await (const one of boxesIn(source, moov.body, moov.end)) {
    if (one.type === 'udta' || (one.type === 'trak' && chaptersId && oldIds.includes(await trackIdOf(source, one))))
      continue;
    if (!chaptersId || !tracks.some(({ trak, kind }) => kind && trak.start === one.start)) {
      kept.push(await source.read(one.start, one.end));
      continue;
    }
    const references = (await childrenOf(source, await findBox(source, 'tref', one))).filter(
      (own) => typeOf(own) !== 'chap',
    );
    const others = (await childrenOf(source, one)).filter((own) => typeOf(own) !== 'tref');
    kept.push(box('trak', ...others.toSpliced(1, 0, box('tref', ...references, box('chap', words([chaptersId]))))));
  }
  return kept;
}

/**
 * Copies an MP4 that is not fragmented, with a new index at its end. No frame moves, so every track stays as it is,
 * whatever its codec.
 */
export function embedInMp4(from: string, to: string, extras: Extras, seconds: number): Promise<void> {
  return withFile(from, async (source) => {
    const boxes: Box[] = [];
    for await (const one of boxesIn(source)) boxes.push(one);
    const [moov, last] = [boxes.find(({ type }) => type === 'moov'), boxes.at(-1)];
    if (!moov || !last) throw new RangeError('A verified MP4 has no movie box');
    const end = last === moov ? moov.start : last.end;
    const texts = [...extras.subtitles].flatMap(
      ([tag, text]) => subtitleTrack(cuesOf(text), threeLetterCode(tag), seconds) ?? [],
    );
    const chapters = chapterTrack(extras.chapters ?? []);
    if (chapters) texts.push(chapters);
    const movieClock = await timescaleOf(source, await findBox(source, 'mvhd', moov));
    const firstId = await nextTrackId(source);
    let offset = end + 8;
    const tracks = texts.map(({ samples, trackBox }, index) => {
      offset += samples.length;
      return trackBox(firstId + index, offset - samples.length, movieClock, !index);
    });
    const kept = await keptBoxes(source, moov, chapters && firstId + texts.length - 1);
    for (const one of kept) if (typeOf(one) === 'mvhd') one.writeUInt32BE(firstId + tracks.length, one.length - 4);
    const data = texts.length ? [box('mdat', ...texts.map(({ samples }) => samples))] : [];
    const index = box('moov', ...kept, ...tracks, await userData(source, moov, extras));
    rmSync(to, { force: true });
    copyFileSync(from, to, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
    const fd = openSync(to, 'r+');
    try {
      // A last box may leave its size open, which would now take in the new ones.
      if (!(await source.read(last.start, last.start + 4)).readUInt32BE())
        writeAt(fd, last.start, words([last.end - last.start]));
      writeAt(fd, moov.start + 4, Buffer.from('free'));
      writeAt(fd, moov.body, Buffer.alloc(moov.end - moov.body));
      ftruncateSync(fd, end + writeAllAt(fd, end, [...data, index]));
    } finally {
      closeSync(fd);
    }
  });
}
