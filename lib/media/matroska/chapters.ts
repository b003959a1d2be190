import type { ByteSource } from '../../base/bytes/byte-source';
import { LIMITS } from '../../base/limits';
import type { Chapter } from '../chapters';
import { childOf, childrenOf, element, numberIn, topElement } from './ebml';
import { ID } from './ids';

const NANOSECONDS = 1e9;

export function chaptersElement(chapters: Chapter[]): Buffer {
  const atoms = chapters.map(({ start, end, title }, index) =>
    element(
      ID.chapterAtom,
      element(ID.chapterUid, index + 1),
      element(ID.chapterTimeStart, start * NANOSECONDS),
      element(ID.chapterTimeEnd, end * NANOSECONDS),
      element(ID.chapterDisplay, element(ID.chapString, title), element(ID.chapLanguage, 'und')),
    ),
  );
  return element(ID.chapters, element(ID.editionEntry, ...atoms));
}

/** The top-level chapters of the first edition. */
export async function matroskaChapters(source: ByteSource): Promise<Chapter[]> {
  const found = await topElement(source, ID.chapters, true);
  if (!found || found.end - found.body > LIMITS.documentBytes) return [];
  return childrenOf(childOf(await source.read(found.body, found.end), ID.editionEntry))
    .filter(({ id, body }) => id === ID.chapterAtom && !numberIn(childOf(body, ID.chapterFlagHidden)))
    .map(({ body }) => ({
      start: numberIn(childOf(body, ID.chapterTimeStart)) / NANOSECONDS,
      end: numberIn(childOf(body, ID.chapterTimeEnd)) / NANOSECONDS || Infinity,
      title: childOf(childOf(body, ID.chapterDisplay), ID.chapString)?.toString() ?? '',
    }));
}
