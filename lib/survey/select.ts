import { ReeltakeError } from '../errors';
import type { Candidate, Survey } from './types';

type Selector = (candidates: Candidate[]) => Candidate[];

const NUMBERS: Record<string, (candidate: Candidate) => number | undefined> = {
  height: ({ height }) => height,
  width: ({ width }) => width,
  filesize: ({ size }) => size,
  tbr: ({ bitrate }) => bitrate && bitrate / 1000,
};
const TEXTS: Record<string, (candidate: Candidate) => string | undefined> = {
  ext: ({ container, hasVideo }) => (container && container !== 'mp4' ? container : hasVideo ? 'mp4' : 'm4a'),
  format_id: ({ id }) => id,
  language: ({ language }) => language,
  protocol: ({ kind, url }) =>
    ({ file: url.split(':', 1)[0], hls: 'm3u8_native', dash: 'http_dash_segments', capture: 'capture' })[kind],
};
const COMPARISONS: Record<string, (a: number, b: number) => boolean> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};
const TEXT_TESTS: Record<string, (a: string, b: string) => boolean> = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '^=': (a, b) => a.startsWith(b),
  '$=': (a, b) => a.endsWith(b),
  '*=': (a, b) => a.includes(b),
};
const VIDEO = /^(b|best|bv|bestvideo|w|worst|wv|worstvideo)\*?$/;
const AUDIO = /^(ba|bestaudio|wa|worstaudio)\*?$/;

function refuse(what: string): never {
  const supported =
    'best, worst, bestvideo, bestaudio, an id from -F, VIDEO+AUDIO, A/B and filters such as [height<=720]';
  throw new ReeltakeError('bad-input', `-f does not support ${what}. It supports ${supported}.`);
}

function parseFilter(text: string): (candidate: Candidate) => boolean {
  const [, field = '', operator = '', orUnknown, value = ''] =
    /^\[(\w+)([<>!^$*]?=|[<>])(\??)([\w.-]+)\]$/.exec(text) ?? [];
  const [, digits, unit = ''] = /^([\d.]+)([kmg]?)(?:i?b)?$/i.exec(value) ?? [];
  const [readNumber, compare] = [Object.hasOwn(NUMBERS, field) && NUMBERS[field], COMPARISONS[operator]];
  const [readText, test] = [Object.hasOwn(TEXTS, field) && TEXTS[field], TEXT_TESTS[operator]];
  const holds = <T>(actual: T | undefined, check: (actual: T) => boolean): boolean =>
    actual === undefined ? Boolean(orUnknown) : check(actual);
  if (readNumber && compare && digits) {
    const limit = Number(digits) * 1024 ** (unit ? 'kmg'.indexOf(unit.toLowerCase()) + 1 : 0);
    return (candidate) => holds(readNumber(candidate), (actual) => compare(actual, limit));
  }
  if (readText && test) return (candidate) => holds(readText(candidate), (actual) => test(actual, value));
  return refuse(`the filter ${text}`);
}

/** A name or an id with its filters. The first of what it returns is its choice. */
function parseAtom(text: string): Selector {
  const [, name, filterText = ''] = /^([\w*-]*)((?:\[[^\]]*\])*)$/.exec(text) ?? [];
  if (
    name === undefined ||
    !text ||
    /^(all|mergeall)$/.test(name) ||
    (name.includes('*') && !VIDEO.test(name) && !AUDIO.test(name))
  )
    refuse(`"${text}"`);
  const filters = (filterText.match(/\[[^\]]*\]/g) ?? []).map(parseFilter);
  return (candidates) => {
    const hasVideoTrack = candidates.some(({ hasVideo }) => hasVideo);
    const fits = (candidate: Candidate): boolean => {
      if (!name || VIDEO.test(name)) return candidate.hasVideo || (!hasVideoTrack && !/^(bv|wv|\w+video)/.test(name));
      if (AUDIO.test(name)) return !candidate.hasVideo;
      return candidate.id === name || (/^(mp4|webm|m4a)$/.test(name) && TEXTS.ext?.(candidate) === name);
    };
    const isOffered = ({ id, purpose, hasVideo }: Candidate): boolean =>
      !purpose || id === name || !candidates.some((other) => other.hasVideo === hasVideo && !other.purpose);
    const found = candidates.filter(
      (candidate) => fits(candidate) && isOffered(candidate) && filters.every((filter) => filter(candidate)),
    );
    return /^w/.test(name) && (VIDEO.test(name) || AUDIO.test(name)) ? found.reverse() : found;
  };
}

/** Every rendition is saved with its sound, so the audio half of `V+A` only chooses its language and purpose. */
function parseAlternative(text: string): Selector {
  const [video = '', audio, ...more] = text.split('+');
  if (more.length) refuse(`merging more than two formats ("${text}")`);
  const [chooseVideo, chooseAudio] = [parseAtom(video), audio === undefined ? undefined : parseAtom(audio)];
  return (candidates) => {
    const [chosen] = chooseVideo(candidates);
    if (!chosen || !chooseAudio || /^(ba|bestaudio)\*?$/.test(audio ?? '')) return chosen ? [chosen] : [];
    const audios = candidates.filter(({ hasVideo }) => !hasVideo);
    if (!audios.length && AUDIO.test(audio?.split('[')[0] ?? '')) return [chosen];
    return chooseAudio(audios)
      .slice(0, 1)
      .map(({ language, purpose }) => ({ ...chosen, language, chosenAudio: { language, purpose } }));
  };
}

/** Parses yt-dlp's `-f`, refusing by name what we do not support. */
export function parseFormat(format: string): Selector {
  const text = format.replace(/\s+/g, '');
  const unsupported = /[,()]/.exec(text.replace(/\[[^\]]*\]/g, ''))?.[0];
  if (unsupported)
    refuse(unsupported === ',' ? 'several formats at once (",")' : 'grouping with brackets ("(" and ")")');
  const alternatives = text.split('/').map(parseAlternative);
  return (candidates) => alternatives.map((choose) => choose(candidates)).find((found) => found.length) ?? [];
}

export interface FormatChoice {
  format?: string;
  formatSort?: string;
}

/** The candidate that a format picks, from one video. An id picks its own video. */
export function selectCandidate(
  { candidates, videos }: Survey,
  { format = 'best' }: FormatChoice = {},
  video?: number,
): Candidate {
  if (video !== undefined && !videos[video - 1])
    throw new ReeltakeError(
      'bad-input',
      `There is no video ${video}: the page has ${videos.length}. See them with -F.`,
    );
  const number = video ?? candidates.find(({ id }) => id === format.split(/[+/[]/, 1)[0])?.video ?? 1;
  const own = candidates.filter((candidate) => candidate.video === number);
  const choose = parseFormat(format);
  const [chosen] = [...choose(own.filter(({ problem }) => !problem)), ...choose(own)];
  if (chosen?.problem) throw new ReeltakeError(chosen.problem.code, chosen.problem.message);
  if (chosen) return chosen;
  throw new ReeltakeError(
    'bad-input',
    `No rendition matches -f ${format}. There are: ${own.map(({ id }) => id).join(', ')}. See them with -F.`,
  );
}
