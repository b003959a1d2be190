import type { Element } from '@xmldom/xmldom';
import { firstLine } from '../errors';
import { drmSystems } from '../media/drm';
import {
  badManifest,
  checkPieceCount,
  checkRenditionCount,
  namesVideoCodec,
  overLimit,
  positiveNumber,
  resolveReference,
} from './references';

export interface DashRepresentation {
  id: string;
  type: 'video' | 'audio' | 'text' | 'other';
  mimeType: string;
  codecs: string;
  bitrate?: number;
  width?: number;
  height?: number;
  language?: string;
  isMain: boolean;
  drm?: string;
  baseUrl: string;
  /** The Representation, its AdaptationSet and its Period: what the first lacks, it inherits from the next. */
  levels: Element[];
}

export interface DashPeriod {
  id: string;
  startSeconds: number;
  durationSeconds?: number;
  representations: DashRepresentation[];
}

export interface DashManifest {
  periods: DashPeriod[];
  durationSeconds?: number;
  live?: { availableFromMs: number; updateSeconds?: number; windowSeconds?: number };
}

const DEEPEST_NESTING = 64;

export function childrenNamed(parent: Element, name: string): Element[] {
  const children: Element[] = [];
  for (let node = parent.firstChild; node; node = node.nextSibling) {
    if (node.localName === name) children.push(node as Element);
  }
  return children;
}

export function inherited(levels: Element[], attribute: string): string | undefined {
  return levels.find((level) => level.hasAttribute(attribute))?.getAttribute(attribute) ?? undefined;
}

/** An ISO 8601 duration, such as PT1H2M3.5S. */
export function isoSeconds(text: string): number | undefined {
  const pattern = /^P(?:([\d.]+)Y)?(?:([\d.]+)M)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
  const parts = pattern.exec(text.trim())?.slice(1);
  const units = [365 * 86_400, 30 * 86_400, 86_400, 3600, 60, 1];
  return parts?.reduce((sum, part, index) => sum + (Number(part) || 0) * (units[index] ?? 0), 0);
}

const secondsOf = (element: Element, attribute: string): number | undefined =>
  isoSeconds(element.getAttribute(attribute) ?? '');

function baseUrlOf(element: Element, outer: string): string {
  const reference = childrenNamed(element, 'BaseURL')[0]?.textContent?.trim();
  return reference ? resolveReference(reference, outer) : outer;
}

function typeOf(levels: Element[], mimeType: string, codecs: string): DashRepresentation['type'] {
  const properties = levels.flatMap((level) => childrenNamed(level, 'EssentialProperty'));
  if (properties.some((property) => /trickmode|thumbnail/.test(property.getAttribute('schemeIdUri') ?? '')))
    return 'other';
  const stated = `${inherited(levels, 'contentType') ?? ''} ${mimeType}`;
  if (/text|ttml/.test(stated) || /^(wvtt|stpp)/.test(codecs)) return 'text';
  if (/audio/.test(stated) && !namesVideoCodec(codecs)) return 'audio';
  return /video/.test(stated) || namesVideoCodec(codecs) ? 'video' : 'other';
}

function readRepresentation(levels: Element[], baseUrl: string): DashRepresentation {
  const valuesOf = (name: string, attribute: string): string[] =>
    levels.flatMap((level) => childrenNamed(level, name)).map((child) => child.getAttribute(attribute) ?? '');
  const mimeType = inherited(levels, 'mimeType') ?? '';
  const codecs = inherited(levels, 'codecs') ?? '';
  const schemes = valuesOf('ContentProtection', 'schemeIdUri');
  return {
    id: levels[0]?.getAttribute('id') ?? '',
    type: typeOf(levels, mimeType, codecs),
    mimeType,
    codecs,
    bitrate: positiveNumber(inherited(levels, 'bandwidth')),
    width: positiveNumber(inherited(levels, 'width')),
    height: positiveNumber(inherited(levels, 'height')),
    language: inherited(levels, 'lang'),
    isMain: valuesOf('Role', 'value').includes('main'),
    drm: schemes.length ? drmSystems(schemes, 'Common Encryption') : undefined,
    baseUrl,
    levels,
  };
}

function readRepresentations(period: Element, outerUrl: string): DashRepresentation[] {
  const periodUrl = baseUrlOf(period, outerUrl);
  const pairs = childrenNamed(period, 'AdaptationSet').flatMap((set) =>
    childrenNamed(set, 'Representation').map((element) => ({ set, element })),
  );
  checkRenditionCount(pairs.length);
  const remote = period.getAttribute('xlink:href');
  if (!pairs.length && remote && !remote.includes('resolve-to-zero'))
    throw badManifest('it has a remote (xlink) period');
  return pairs.map(({ set, element }) =>
    readRepresentation([element, set, period], baseUrlOf(element, baseUrlOf(set, periodUrl))),
  );
}

/** Refuses an oversized document from its tags alone, before a tree is built. */
function checkSize(text: string): void {
  let elements = 0;
  let depth = 0;
  for (const [tag] of text.matchAll(/<[^!?<>][^<>]*>/g)) {
    if (tag[1] === '/') depth--;
    else {
      checkPieceCount(++elements);
      if (!tag.endsWith('/>') && ++depth > DEEPEST_NESTING) throw overLimit('its elements nest without end');
    }
  }
}

function parseXml(text: string): Element {
  checkSize(text);
  const { DOMParser }: typeof import('@xmldom/xmldom') = require('@xmldom/xmldom');
  let root: Element | null;
  try {
    // Only fatal errors stop it: a bare & in a URL is common, and players accept it.
    root = new DOMParser({ onError: () => {}, locator: false }).parseFromString(
      text.trimStart(),
      'text/xml',
    ).documentElement;
  } catch (error) {
    throw badManifest(`it is not well-formed XML (${firstLine(error).slice(0, 100)})`);
  }
  if (root?.localName !== 'MPD') throw badManifest('it has no MPD element');
  return root;
}

/** Reads an MPD's structure. Segments are listed later, and only for the representations that are chosen. */
export function parseDash(text: string, base: string): DashManifest {
  const mpd = parseXml(text);
  const baseUrl = baseUrlOf(mpd, base);
  const total = secondsOf(mpd, 'mediaPresentationDuration');
  const periods: DashPeriod[] = [];
  for (const element of childrenNamed(mpd, 'Period')) {
    const previous = periods.at(-1);
    const startSeconds =
      secondsOf(element, 'start') ?? (previous?.startSeconds ?? 0) + (previous?.durationSeconds ?? 0);
    if (previous) previous.durationSeconds ??= startSeconds - previous.startSeconds;
    periods.push({
      id: element.getAttribute('id') ?? String(startSeconds),
      startSeconds,
      durationSeconds: secondsOf(element, 'duration'),
      representations: readRepresentations(element, baseUrl),
    });
  }
  const last = periods.at(-1);
  if (!last) throw badManifest('it has no period');
  if (total) last.durationSeconds ??= total - last.startSeconds;
  const live = {
    availableFromMs: Date.parse(mpd.getAttribute('availabilityStartTime')?.replace(/(T[\d:.]+)$/, '$1Z') ?? '') || 0,
    updateSeconds: secondsOf(mpd, 'minimumUpdatePeriod'),
    windowSeconds: secondsOf(mpd, 'timeShiftBufferDepth'),
  };
  return {
    periods: periods.filter(({ representations, durationSeconds }) => representations.length && durationSeconds !== 0),
    durationSeconds: total ?? (last.durationSeconds && last.startSeconds + last.durationSeconds),
    live: mpd.getAttribute('type') === 'dynamic' ? live : undefined,
  };
}

/** The period whose renditions stand for the whole presentation: the longest, as the others tend to be ads. */
export function mainPeriod({ periods }: DashManifest): DashPeriod {
  const length = (period: DashPeriod): number => period.durationSeconds ?? Number.MAX_VALUE;
  const [longest] = periods.toSorted((a, b) => length(b) - length(a));
  if (!longest) throw badManifest('it lists no streams');
  return longest;
}
