import type { Element } from '@xmldom/xmldom';
import { firstLine, ReeltakeError, throwIfBug } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import type { Document } from '../../web/http/types';
import { childrenNamed, type DashManifest, parseXml, readMpd } from './dash';
import { overLimit, resolveReference } from './references';

const XLINK = 'http://www.w3.org/1999/xlink';
const MAX_REMOTE_ELEMENTS = 200;
const MAY_BE_REMOTE = ['Period', 'AdaptationSet', 'Representation', 'SegmentList'];

/** A remote document holds any number of elements, which may use the MPD's namespace prefixes. */
function elementsIn({ body }: Document, mpd: Element, name: string): Element[] {
  const prefixes = [...mpd.attributes].map((one) => one.name).filter((one) => one.startsWith('xmlns:'));
  const declared = [...new Set(['xmlns:xlink', ...prefixes])].map((prefix) => `${prefix}="${XLINK}"`).join(' ');
  const text = body.toString().replace(/^\s*<\?xml[^>]*>/, '');
  const root = parseXml(`<MPD ${declared}>${text}</MPD>`);
  const elements = childrenNamed(childrenNamed(root, 'MPD')[0] ?? root, name);
  if (!elements.length && /<html/i.test(text)) throw new ReeltakeError('unsupported', 'The server sent a page.');
  return elements;
}

/** Reads an MPD with its remote (xlink) elements put in place. Those that cannot be had are named in `unresolved`. */
export async function loadDash(
  text: string,
  base: string,
  load: (url: string) => Promise<Document>,
): Promise<DashManifest> {
  const mpd = parseXml(text);
  const unresolved: string[] = [];
  let [count, bytes] = [0, 0];

  const fetchElements = async (href: string, name: string): Promise<Element[]> => {
    if (href.includes('resolve-to-zero')) return [];
    const document = await load(resolveReference(href, base));
    bytes += document.body.length;
    if (bytes > LIMITS.documentBytes) throw overLimit('its remote (xlink) elements are too large');
    return elementsIn(document, mpd, name);
  };

  const resolve = async (element: Element, depth: number): Promise<void> => {
    const name = element.localName ?? '';
    const href = element.getAttribute('xlink:href') || element.getAttributeNS(XLINK, 'href');
    if (href && (depth >= LIMITS.playlistDepth || ++count > MAX_REMOTE_ELEMENTS))
      throw overLimit('its remote (xlink) elements have no end');
    const remote =
      href &&
      (await fetchElements(href, name).catch((error) => {
        throwIfBug(error);
        if (error.code === 'limit') throw error;
        // What the element holds itself is the fallback (ISO/IEC 23009-1, 5.5.3).
        const hasOwn = element.getElementsByTagNameNS(
          '*',
          name === 'SegmentList' ? 'SegmentURL' : 'Representation',
        ).length;
        if (!hasOwn)
          unresolved.push(`its remote (xlink) ${name} could not be read (${firstLine(error).split('. ')[0]})`);
      }));
    if (!remote) {
      const children = MAY_BE_REMOTE.flatMap((child) => childrenNamed(element, child));
      for (const child of children) await resolve(child, depth);
      return;
    }
    for (const one of remote) element.parentNode?.insertBefore(one, element);
    element.parentNode?.removeChild(element);
    for (const one of remote) await resolve(one, depth + 1);
  };

  if (text.includes(':href')) await resolve(mpd, 0);
  return { ...readMpd(mpd, base), unresolved };
}
