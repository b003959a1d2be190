import { ReeltakeError } from '../../base/errors';
import { formatFields } from './format-fields';
import { parseFilter } from './format-filter';
import { type Order, parseSort } from './format-sort';
import type { Candidate, ChosenAudio, Survey } from './types';

/** Takes candidates, best first. The first of what it returns is its choice. */
type Selector = (candidates: Candidate[], order: Order) => Candidate[];

const KEYWORD = /^(b|best|w|worst)(v|video|a|audio)?(\*?)(?:\.([1-9]\d*))?$/;
const FILTERS = /\[(?:"[^"]*"|'[^']*'|[^\]"'])*\]/g;

function refuse(what: string): never {
  const supported =
    'best, worst, bestvideo, bestaudio, an id from -F, VIDEO+AUDIO, A/B and filters such as [height<=720]';
  throw new ReeltakeError('bad-input', `-f does not support ${what}. It supports ${supported}.`);
}

/** The text with its filters blanked, so that the signs inside them are not taken for the format's own. */
const outline = (text: string): string => text.replace(FILTERS, (filter) => '#'.repeat(filter.length));

/** Splits at a sign that is outside all filters and brackets. */
function splitAt(text: string, sign: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of outline(text).matchAll(/[()/+,]/g)) {
    depth += mark === '(' ? 1 : mark === ')' ? -1 : 0;
    if (mark !== sign || depth) continue;
    parts.push(text.slice(start, index));
    start = index + 1;
  }
  return [...parts, text.slice(start)].map((part) => part.trim());
}

/** `best`, `wa`, `bv*.2`, an extension or an id. */
function parseName(name: string): Selector {
  const [isKeyword, end = '', track = '', star] = KEYWORD.exec(name) ?? [];
  if (!isKeyword && (!/^[\w-]+$/.test(name) || /^(all|mergeall)$/.test(name))) refuse(`"${name}"`);
  return (candidates) => {
    const [hasPictures, hasSounds] = [true, false].map((kind) => candidates.some(({ hasVideo }) => hasVideo === kind));
    const fits = (candidate: Candidate): boolean => {
      const { id, hasVideo, hasAudio } = candidate;
      if (!isKeyword)
        return id === name || (formatFields(candidate).ext === name && (hasVideo || name !== 'webm' || !hasPictures));
      if (track.startsWith('a')) return !hasVideo || Boolean(star && !hasSounds && hasAudio !== false);
      return hasVideo || !(hasPictures || track);
    };
    const isOffered = ({ id, purpose, hasVideo }: Candidate): boolean =>
      !purpose || id === name || !candidates.some((other) => other.hasVideo === hasVideo && !other.purpose);
    const found = candidates.filter((candidate) => fits(candidate) && isOffered(candidate));
    return end.startsWith('w') ? found.reverse().sort(likePlayedFirst) : found;
  };
}

const likePlayedFirst: Order = (a, b) => Number(Boolean(a.differences)) - Number(Boolean(b.differences));

/** A name, or a format in brackets, with its filters. */
function parseAtom(text: string, allowsSounds = false): Selector {
  const head = text.slice(0, outline(text).replace(/[#\s]*$/, '').length);
  const filters = (text.slice(head.length).match(FILTERS) ?? []).map(parseFilter);
  const passes = (candidate: Candidate): boolean => filters.every((filter) => filter(candidate));
  if (/^\(.*\)$/s.test(head)) {
    const inner = parseFormat(head.slice(1, -1), allowsSounds);
    // A filter on the picture must not leave `(bv+ba)[height<=720]` with no sound to choose from.
    return (candidates, order) =>
      inner(
        candidates.filter((one) => passes(one) || !one.hasVideo),
        order,
      ).filter(passes);
  }
  const choose = parseName(head || (filters.length ? 'best' : ''));
  const [, end = '', , , place] = KEYWORD.exec(head) ?? [];
  return (candidates, order) => {
    const found = choose(candidates, order).filter(passes);
    return place || end.startsWith('w') ? found.slice(Number(place ?? 1) - 1, Number(place ?? 1)) : found;
  };
}

/** Of each language and purpose, the renditions of sound that `-S` ranks first. */
function preferred(audios: Candidate[], order: Order): string[] {
  const isBeaten = (one: Candidate): boolean =>
    audios.some((other) => other.language === one.language && other.purpose === one.purpose && order(other, one) < 0);
  return audios.flatMap((one) => (!isBeaten(one) && 'rendition' in one.source && one.source.rendition) || []);
}

/** The sounds that one part of `V+A+A` adds: the best that fits, or with `mergeall` one of each language and purpose. */
function parseSounds(text: string): (audios: Candidate[], order: Order) => ChosenAudio[] {
  const isAll = text.startsWith('mergeall');
  const choose = parseAtom(text.replace(/^mergeall/, 'ba'));
  return (audios, order) => {
    const found = choose(isAll ? audios.map((one) => ({ ...one, purpose: undefined })) : audios, order);
    const chosen = found.slice(0, isAll ? undefined : 1).flatMap(({ id }) => audios.find((one) => one.id === id) ?? []);
    return chosen.map(({ language, purpose }) => ({ language, purpose, renditions: preferred(found, order) }));
  };
}

/** Every rendition is saved with its sound, so the audio half of `V+A` only chooses among a stream's own sounds. */
function parseAlternative(text: string, allowsSounds: boolean): Selector {
  const [video = '', ...sounds] = splitAt(text, '+');
  const [audio, ...more] = sounds;
  if (!allowsSounds && (more.length || audio?.startsWith('mergeall')))
    refuse(`merging more than two formats ("${text}") without --audio-multistreams`);
  const chooseVideo = parseAtom(video, allowsSounds);
  if (audio === undefined || (!more.length && /^(ba|bestaudio)\*?$/.test(audio))) return chooseVideo;
  const choosers = sounds.map(parseSounds);
  return (candidates, order) => {
    const [chosen] = chooseVideo(candidates, order);
    const audios = candidates.filter(({ hasVideo }) => !hasVideo);
    if (!chosen) return [];
    if (!audios.length && !more.length && /^\(?(ba|bestaudio|wa|worstaudio|mergeall)\b/.test(audio)) return [chosen];
    const found = choosers.map((choose) => choose(audios, order));
    if (found.some(({ length }) => !length)) return [];
    // In `A+A`, the first is a sound too.
    const all = [
      ...(chosen.hasVideo || !allowsSounds ? [] : [{ language: chosen.language, purpose: chosen.purpose }]),
      ...found.flat(),
    ];
    const [chosenAudio, ...extraAudio] = all.filter(
      (one, index) =>
        all.findIndex(({ language, purpose }) => language === one.language && purpose === one.purpose) === index,
    );
    return [{ ...chosen, language: chosenAudio?.language, chosenAudio, ...(extraAudio.length && { extraAudio }) }];
  };
}

/** Parses yt-dlp's `-f`, refusing by name what we do not support. */
export function parseFormat(
  format: string,
  allowsSounds = false,
): (candidates: Candidate[], order?: Order) => Candidate[] {
  if (outline(format).includes(',')) refuse('several formats at once (",")');
  const alternatives = splitAt(format, '/').map((one) => parseAlternative(one, allowsSounds));
  return (candidates, order = parseSort()) =>
    alternatives.map((choose) => choose(candidates, order)).find((found) => found.length) ?? [];
}

/** `-S` ranks a stream's sounds too, where the format has left the choice open. */
function withSortedAudio(chosen: Candidate, candidates: Candidate[], order: Order): Candidate {
  const audios = candidates.filter(({ hasVideo, url }) => !hasVideo && url === chosen.url);
  const renditions = preferred(audios, order);
  const isOpen = chosen.hasVideo && !chosen.chosenAudio && renditions.length && renditions.length < audios.length;
  return isOpen ? { ...chosen, chosenAudio: { renditions } } : chosen;
}

export interface FormatChoice {
  format?: string;
  formatSort?: string;
  audioMultistreams?: boolean;
}

/** The candidate that a format picks, from one video. An id picks its own video. */
export function selectCandidate(
  { candidates, videos }: Survey,
  { format = 'best', formatSort, audioMultistreams }: FormatChoice = {},
  video?: number,
): Candidate {
  if (video !== undefined && !videos[video - 1])
    throw new ReeltakeError(
      'bad-input',
      `There is no video ${video}: the page has ${videos.length}. See them with -F.`,
    );
  const number = video ?? candidates.find(({ id }) => id === format.split(/[+/[]/, 1)[0])?.video ?? 1;
  const [choose, order] = [parseFormat(format, audioMultistreams), parseSort(formatSort)];
  const own = candidates.filter((candidate) => candidate.video === number);
  // A trailer must not win over the film by being smaller.
  if (formatSort) own.sort((a, b) => likePlayedFirst(a, b) || order(a, b));
  const [chosen] = [
    ...choose(
      own.filter(({ problem }) => !problem),
      order,
    ),
    ...choose(own, order),
  ];
  if (chosen?.problem) throw new ReeltakeError(chosen.problem.code, chosen.problem.message);
  if (chosen) return formatSort ? withSortedAudio(chosen, own, order) : chosen;
  throw new ReeltakeError(
    'bad-input',
    `No rendition matches -f ${format}. There are: ${own.map(({ id }) => id).join(', ')}. See them with -F.`,
  );
}
