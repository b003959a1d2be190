import { isRecord } from '../../../base/text/json';
import type { Chapter } from '../../../media/chapters';
import { isoSeconds } from '../../manifest/dash';
import type { Dom } from '../in-page/dom';
import { videoNode } from '../title';
import type { PageFrames } from './page-frames';

function readLengths(dom: Dom): { jsonLd: string[]; metas: string[] } {
  const named = dom.all('meta[property="og:video:duration"], meta[property="video:duration"]');
  // A page that lists other videos gives each a length, so microdata counts only where there is one.
  const microdata = dom.all('[itemtype$=VideoObject] [itemprop=duration]');
  return {
    jsonLd: dom.all('script[type="application/ld+json"]').map((script) => script.textContent ?? ''),
    metas: [...named, ...(microdata.length === 1 ? microdata : [])].map(
      (element) => element.getAttribute('content') ?? element.getAttribute('datetime') ?? '',
    ),
  };
}

function secondsIn(value: unknown): number | undefined {
  const text = String(value).trim();
  const isClock = /^\d+(:\d\d){0,2}(\.\d+)?$/.test(text);
  return isClock ? text.split(':').reduce((sum, part) => sum * 60 + Number(part), 0) : isoSeconds(text);
}

/** The length that a page's metadata gives for its video. */
export async function readStatedSeconds(frames: PageFrames): Promise<number | undefined> {
  const found = await frames.with(frames.page.mainFrame(), (dom) => dom.evaluate(readLengths));
  return found && [videoNode(found.jsonLd)?.duration, ...found.metas].map(secondsIn).find(Boolean);
}

/** The clips that a page's JSON-LD marks in its video, which search engines show as key moments. */
export function chaptersInMetadata(jsonLd: string[]): Chapter[] | undefined {
  const chapters = [videoNode(jsonLd)?.hasPart]
    .flat()
    .filter(isRecord)
    .flatMap(({ name, startOffset, endOffset }) => {
      const start = secondsIn(startOffset);
      return start === undefined
        ? []
        : { start, end: secondsIn(endOffset) ?? Infinity, title: typeof name === 'string' ? name : '' };
    });
  return chapters.length ? chapters : undefined;
}
