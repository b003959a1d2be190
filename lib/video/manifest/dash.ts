import type { Element } from '@xmldom/xmldom';
import { firstLine } from '../../base/errors';
import { drmSystems } from '../../media/drm';
import type { Purpose } from '../../media/purpose';
import { purposeOf } from './purpose';
import {
  badManifest,
  checkPieceCount,
  checkRenditionCount,
  namesAudioCodec,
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
  fps?: number;
  language?: string;
  isMain: boolean;
  /** Its Role is `alternate` or `dub`: ordinary, but not the first choice. */
  isSecondary: boolean;
  purpose?: Purpose;
  drm?: string;
  baseUrl: string;
  /** Every place that serves it, starting with `baseUrl`. */
  baseUrls: string[];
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
  /** Where to reload it from. */
  location?: string;
  /** Its UTCTiming elements. */
  clocks: { scheme: string; value: string }[];
  /** Why each remote element is missing. */
  unresolved?: string[];
}

const DEEPEST_NESTING = 64;
const MAX_BASE_URLS = 8;
/** TV-Anytime's AudioPurposeCS, in the words of the DASH role scheme. */
const AUDIO_PURPOSES: Record<string, string> = {
  1: 'description',
  2: 'enhanced-audio-intelligibility',
  3: 'commentary',
};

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

function baseUrlsOf(element: Element, outer: string[]): string[] {
  const [first, ...others] = childrenNamed(element, 'BaseURL').flatMap((child) => child.textContent?.trim() || []);
  if (!first) return outer;
  const backups = others.filter((reference) => /^https?:$/.test(URL.parse(reference, outer[0])?.protocol ?? ''));
  const references = [first, ...backups.slice(0, MAX_BASE_URLS)];
  const urls = references.flatMap((reference) => outer.map((base) => resolveReference(reference, base)));
  return [...new Set(urls)].slice(0, MAX_BASE_URLS);
}

const within = (levels: Element[], name: string): Element[] => levels.flatMap((level) => childrenNamed(level, name));

function typeOf(levels: Element[], mimeType: string, codecs: string): DashRepresentation['type'] {
  const properties = [...within(levels, 'EssentialProperty'), ...within(levels, 'SupplementalProperty')];
  if (properties.some((property) => /trickmode|thumbnail/.test(property.getAttribute('schemeIdUri') ?? '')))
    return 'other';
  const components = within(levels, 'ContentComponent').map((component) => component.getAttribute('contentType'));
  const content = inherited(levels, 'contentType') ?? (components.length === 1 ? components[0] : '');
  const stated = `${content} ${mimeType}`;
  if (/text|ttml/.test(stated) || /^(wvtt|stpp)/.test(codecs)) return 'text';
  if (namesVideoCodec(codecs)) return 'video';
  // Older packagers call sound video/mp4 or application/mp4.
  const hasAudioFacts =
    namesAudioCodec(codecs) ||
    inherited(levels, 'audioSamplingRate') ||
    within(levels, 'AudioChannelConfiguration').length;
  const hasVideoFacts =
    inherited(levels, 'height') || components.includes('video') || (!codecs && /video/.test(stated));
  if (/audio/.test(stated) || (hasAudioFacts && !hasVideoFacts)) return 'audio';
  return /video/.test(stated) ? 'video' : 'other';
}

function marksOf(levels: Element[]): string[] {
  return [...within(levels, 'Role'), ...within(levels, 'Accessibility')].map((mark) => {
    const value = mark.getAttribute('value') ?? '';
    return /AudioPurposeCS/.test(mark.getAttribute('schemeIdUri') ?? '')
      ? (AUDIO_PURPOSES[Number(value)] ?? '')
      : value.toLowerCase();
  });
}

function readRepresentation(levels: Element[], baseUrls: string[]): DashRepresentation {
  const mimeType = inherited(levels, 'mimeType') ?? '';
  const codecs = inherited(levels, 'codecs') ?? '';
  const schemes = within(levels, 'ContentProtection').map((child) => child.getAttribute('schemeIdUri') ?? '');
  const type = typeOf(levels, mimeType, codecs);
  const components = within(levels, 'ContentComponent').filter(
    (one) => (one.getAttribute('contentType') ?? type) === type,
  );
  const described = [...levels, ...components];
  const languages = described.flatMap((level) => level.getAttribute('lang') ?? []);
  const language = languages.find((tag) => tag && tag !== 'und') ?? languages[0];
  const marks = marksOf(described);
  const isMain = marks.includes('main');
  const [frames, seconds = 1] = inherited(levels, 'frameRate')?.split('/').map(positiveNumber) ?? [];
  const name = within(levels, 'Label')[0]?.textContent ?? inherited(levels, 'label');
  return {
    id: levels[0]?.getAttribute('id') ?? '',
    type,
    mimeType,
    codecs,
    bitrate: positiveNumber(inherited(levels, 'bandwidth')),
    width: positiveNumber(inherited(levels, 'width')),
    height: positiveNumber(inherited(levels, 'height')),
    fps: frames && Math.round((1000 * frames) / seconds) / 1000,
    language,
    isMain,
    isSecondary: !isMain && marks.some((mark) => mark === 'alternate' || mark === 'dub'),
    purpose: type === 'other' ? undefined : purposeOf({ type, marks, name, language, isDefault: isMain }),
    drm: schemes.length ? drmSystems(schemes, 'Common Encryption') : undefined,
    baseUrl: baseUrls[0] ?? '',
    baseUrls,
    levels,
  };
}

function readRepresentations(period: Element, outerUrls: string[]): DashRepresentation[] {
  const periodUrls = baseUrlsOf(period, outerUrls);
  const sets = childrenNamed(period, 'AdaptationSet').map((set) => ({
    set,
    elements: childrenNamed(set, 'Representation'),
  }));
  checkRenditionCount(sets.reduce((sum, { elements }) => sum + elements.length, 0));
  return sets.flatMap(({ set, elements }) => {
    const setUrls = baseUrlsOf(set, periodUrls);
    return elements.map((element) => readRepresentation([element, set, period], baseUrlsOf(element, setUrls)));
  });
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

export function parseXml(text: string): Element {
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
export function readMpd(mpd: Element, base: string): DashManifest {
  const baseUrls = baseUrlsOf(mpd, [base]);
  const location = childrenNamed(mpd, 'Location')[0]?.textContent?.trim();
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
      representations: readRepresentations(element, baseUrls),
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
    location: location ? URL.parse(location, base)?.href : undefined,
    clocks: childrenNamed(mpd, 'UTCTiming').map((clock) => ({
      scheme: clock.getAttribute('schemeIdUri') ?? '',
      value: clock.getAttribute('value') ?? '',
    })),
  };
}

/** An MPD by itself, without its remote elements. */
export const parseDash = (text: string, base: string): DashManifest => readMpd(parseXml(text), base);

/** The period whose renditions stand for the whole presentation: the longest, as the others tend to be ads. */
export function mainPeriod({ periods, unresolved }: DashManifest): DashPeriod {
  const length = (period: DashPeriod): number => period.durationSeconds ?? Number.MAX_VALUE;
  const [longest] = periods.toSorted((a, b) => length(b) - length(a));
  if (!longest) throw badManifest(unresolved?.[0] ?? 'it lists no streams');
  return longest;
}
