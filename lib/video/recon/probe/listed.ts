import { extensionPattern } from '../../../base/bytes/extensions';
import { tryJson } from '../../../base/text/json';
import { wordsIn } from '../../../base/text/words';
import { AD_WORD, FOREIGN_WORD, QUALITY_WORD } from '../vocabulary';
import type { Captions } from './captions';
import { isQualityLabel, offersQuality } from './quality-labels';

/** A URL of media that stands in a page's JSON, script or markup. */
export interface Listing {
  url: string;
  /** The text that it stands in. */
  document: string;
  /** URLs that one object lists side by side, as renditions are, share a family. */
  family: string;
  /** Listed under a key such as "related" or "ads". */
  isForeign: boolean;
  isAd: boolean;
  /** A quality, such as 1080p, is written beside it. */
  isLabelled: boolean;
  /** The page's metadata gives it as the page's video. */
  isNamed: boolean;
  /** Nothing says that it is media, so it counts only beside a URL that proves to be. */
  isGuess?: boolean;
  /** The list in which it has a label that may be a title, or a quality in words that we do not know. */
  menu?: { id: string; label: string };
  /** The list of videos that it is an entry of. */
  entry?: { list: string; title?: string };
  /** The files of subtitles that stand with it. */
  captions?: Captions[];
}

interface Scope {
  id: number;
  parent?: Scope;
  key: string;
  isArray?: boolean;
  /** It has a title or a poster of its own, so it is one video and its siblings are others. */
  isItem?: boolean;
  /** Its name, if that is no quality that we know. */
  label?: string;
  isLabelled?: boolean;
  saysMedia?: boolean;
  isAd?: boolean;
  language?: string;
  /** It describes a track that holds no subtitles. */
  isOtherTrack?: boolean;
  isChapters?: boolean;
}

const TOKEN =
  /"((?:[^"\\\n]|\\.){0,8000})"|'((?:[^'\\\n]|\\.){0,8000})'|`([^`$]{0,8000})`|([\w$]{1,60})(?=\s{0,8}[:=])|[[\]{},;]/g;
const MEDIA_PATH = new RegExp(
  `^[^\\s<>"?#]+[^\\s<>"?#/]\\.(${extensionPattern('video', 'manifest', 'sound')})([?#]\\S*)?$`,
  'i',
);
const URL_SHAPE = /^(https?:)?\/\S+$/;
const NOT_MEDIA = /\.(jpe?g|png|gif|webp|avif|svg|vtt|srt|js|css|html?|json)(\?|$)/i;
const CAPTIONS_PATH = /^[^\s<>"?#]+\.(vtt|srt)([?#]\S*)?$/i;
const OTHER_TRACK = /thumb|chapter|metadata|storyboard|sprite|preview|description/i;
const IDENTITY_KEY = /^(title|name|slug|headline|poster|thumbnail\w*|video_?id)$/i;
const LABEL_KEY = /^(title|name|label|text|html|caption|desc)$/i;
const SOURCE_KEY = /src|url|file|uri|href|hls|dash|manifest|stream|mp4|^\d+p?$/i;
const SOURCES_KEY = /sources|renditions|qualities|formats|streams|files|variants/i;
/** Lists that hold one video's renditions, whatever these are called. */
const QUALITIES_KEY = /sources|renditions|qualit(y|ies)|definitions?|resolutions?|bitrates|formats|variants/i;
/** Lists that hold other videos, even as bare URLs. */
const SERIES_KEY = /^(playlist|episodes|lessons|chapters|queue)$/i;
const LIST_KEY = /^(items|playlist|videos|episodes|results|entries|clips|lessons|queue|more)$/i;

function unescaped(literal: string): string {
  if (!literal.includes('\\')) return literal;
  const parsed = tryJson(`"${literal}"`);
  return typeof parsed === 'string' ? parsed : literal.replace(/\\(.)/g, '$1');
}

function noteValue(scope: Scope, key: string, value: string): void {
  const isLabel = LABEL_KEY.test(key);
  const isQuality =
    isQualityLabel(value) || (!isLabel && value.length < 24 && !/[/.]/.test(value) && QUALITY_WORD.test(value));
  const isUnder = (pattern: RegExp): boolean => pattern.test(scope.key) || pattern.test(scope.parent?.key ?? '');
  // "files" and "streams" may list renditions or videos, so there a name must at least hint at a quality.
  const isRendition =
    isUnder(QUALITIES_KEY) || (isUnder(SOURCES_KEY) && (!isLabel || QUALITY_WORD.test(wordsIn(value))));
  const isTitle = IDENTITY_KEY.test(key) || (isLabel && Boolean(scope.parent?.isArray) && !offersQuality(value));
  scope.isLabelled ||=
    isQuality ||
    (isLabel && isRendition && offersQuality(value)) ||
    /^(height|res|resolution|bitrate|quality)$/i.test(key);
  scope.isItem ||= isTitle && !isQuality && !isRendition;
  if (isLabel && !isQuality) scope.label ??= value.trim();
  scope.saysMedia ||= /^video\/|mpegurl|dash\+xml|^(hls|dash|mp4)$/i.test(value) && value.length < 80;
  if (/^(src)?lang(uage)?(_?code)?$|^locale$/i.test(key)) scope.language ??= value;
  scope.isChapters ||= /^(kind|type)$/.test(key) && value === 'chapters';
  scope.isOtherTrack ||= /^(kind|type)$/.test(key) && OTHER_TRACK.test(value);
  scope.isAd ||= /^(type|kind|role)$/i.test(key) && value.length < 20 && AD_WORD.test(wordsIn(value));
}

/** Subtitles, with the entry of a list that they belong to. */
type PlacedCaptions = Captions & { owner?: Scope };

function placedCaptions(url: string, scope: Scope, key: string): PlacedCaptions | [] {
  // A track has a label, as an entry has, so the entry is the next one out.
  const isTrack = /track|caption|subtitle|^cc$/i.test(`${scope.key} ${scope.parent?.key}`);
  let owner: Scope | undefined = isTrack ? scope.parent : scope;
  while (owner && (owner.isArray || !owner.parent?.isArray)) owner = owner.parent;
  if (scope.isChapters) return { url, isChapters: true, owner };
  if (
    scope.isOtherTrack ||
    OTHER_TRACK.test(
      `${key} ${scope.key} ${scope.parent?.key} ${url.replace(/.*\/|\?.*/g, '').replace(/chapter/i, '')}`,
    )
  )
    return [];
  return {
    url,
    language: scope.language ?? (/^[a-z]{2}(-\w+)?$/.test(key) && key !== 'cc' ? key : undefined),
    label: isTrack ? scope.label : undefined,
    owner,
  };
}

function listingOf(url: string, document: string, scope: Scope, key: string, tracks: PlacedCaptions[]): Listing {
  const chain: Scope[] = [{ id: -1, key, parent: scope }];
  for (let link: Scope | undefined = scope; link; link = link.parent) chain.push(link);
  const isForeign = (link: Scope): boolean =>
    Boolean(link.isAd) || (!/^__next|^next_?data/i.test(link.key) && FOREIGN_WORD.test(wordsIn(link.key)));
  const isEntry = ({ isLabelled, parent }: Scope): boolean => !isLabelled && LIST_KEY.test(parent?.key ?? '');
  const owner = chain.find((link) => link.isItem || (link.id >= 0 && isEntry(link)) || isForeign(link));
  const family = owner?.id === -1 ? `${scope.id}.${key}` : (owner?.id ?? 0);
  const list =
    owner === scope && scope.parent?.isArray && !SERIES_KEY.test(scope.parent.key) ? scope.parent : undefined;
  return {
    url,
    document,
    family: `${document}#${scope.isArray && SERIES_KEY.test(scope.key) ? url : family}`,
    menu: list && scope.label ? { id: `${document}#${list.id}`, label: scope.label } : undefined,
    entry: owner?.parent?.isArray
      ? { list: `${document}#${owner.parent.id}`, title: owner.label }
      : scope.isArray && SERIES_KEY.test(scope.key)
        ? { list: `${document}#${scope.id}` }
        : undefined,
    captions: tracks
      .filter((track) => !track.owner || chain.includes(track.owner))
      .map(({ owner: _, ...track }) => track),
    isForeign: chain.some(isForeign),
    isAd: chain.some((link) => link.isAd || AD_WORD.test(wordsIn(link.key))),
    isLabelled: Boolean(scope.isLabelled) || QUALITY_WORD.test(wordsIn(key)) || isQualityLabel(key),
    isNamed: key === 'contentUrl',
  };
}

/**
 * Finds URLs of media in JSON or JavaScript, by reading only its strings, keys and brackets.
 * That is enough to tell a video's other renditions from a list of other videos.
 */
export function findListings(text: string, base: string, document: string, depth = 0): Listing[] {
  const strings: { value: string; key: string; scope: Scope }[] = [];
  const nested: Listing[] = [];
  let scope: Scope = { id: 0, key: '' };
  let scopes = 0;
  let nesting = 0;
  let key = '';
  for (const match of text.matchAll(TOKEN)) {
    const [token, double, single, template, bare] = match;
    const literal = double ?? single ?? template;
    const isKey =
      literal !== undefined &&
      !key &&
      /^\s{0,8}:/.test(text.slice(match.index + token.length, match.index + token.length + 9));
    if (bare || isKey) key = bare ?? literal ?? '';
    else if (literal !== undefined) {
      const value = unescaped(literal);
      noteValue(scope, key, value);
      if (MEDIA_PATH.test(value) || URL_SHAPE.test(value) || CAPTIONS_PATH.test(value))
        strings.push({ value, key, scope });
      else if (depth < 2 && /^[[{]/.test(value))
        nested.push(...findListings(value, base, `${document}/${match.index}`, depth + 1));
    } else {
      if (token === ',' || token === '}')
        noteValue(scope, /^(height|res|resolution|bitrate)$/.test(key) ? key : '', '');
      if ((token === '{' || token === '[') && ++nesting < 64)
        scope = { id: ++scopes, parent: scope, key, isArray: token === '[' };
      else if ((token === '}' || token === ']') && nesting && nesting-- < 64) scope = scope.parent ?? scope;
      key = '';
    }
  }
  const isMedia = ({ value, key, scope }: (typeof strings)[number]): boolean => {
    const isAmongSources = SOURCES_KEY.test(scope.key) || SOURCES_KEY.test(scope.parent?.key ?? '');
    const isDescribed =
      key === 'contentUrl' ||
      ((scope.saysMedia || isAmongSources) && (!key || SOURCE_KEY.test(key) || QUALITY_WORD.test(key)));
    return MEDIA_PATH.test(value) || (Boolean(isDescribed) && !NOT_MEDIA.test(value));
  };
  const tracks = strings
    .filter(({ value }) => CAPTIONS_PATH.test(value))
    .slice(0, 500)
    .flatMap(({ value, key, scope }) => placedCaptions(URL.parse(value, base)?.href ?? '', scope, key));
  const found = strings
    .filter((one) => isMedia(one) || !NOT_MEDIA.test(one.value))
    .flatMap(({ value, key, scope }) => {
      const url = URL.parse(value.replaceAll('&amp;', '&'), base)?.href.replace(/#.*/, '');
      return url?.startsWith('http')
        ? { ...listingOf(url, document, scope, key, tracks), isGuess: !isMedia({ value, key, scope }) }
        : [];
    });
  return [...found, ...nested].sort((a, b) => Number(a.isGuess) - Number(b.isGuess)).slice(0, 500);
}

/** The media files of a VAST ad response. */
export function findVastListings(text: string, document: string): Listing[] {
  const files = [...text.matchAll(/<MediaFile\b[^>]{0,2000}>\s*(?:<!\[CDATA\[)?\s*(https?:[^\s\]<]+)/g)];
  const marks = { isForeign: true, isAd: true, isLabelled: false, isNamed: false };
  return files.map(([, url = '']) => ({ url: url.replaceAll('&amp;', '&'), document, family: document, ...marks }));
}
