import { ReeltakeError } from '../../base/errors';
import { bytesIn } from '../../base/text/units';
import { type FormatFields, formatFields } from './format-fields';
import type { Candidate } from './types';

/** Negative where the first is the better. */
export type Order = (a: Candidate, b: Candidate) => number;

/** A field as a number, of which more is better. `parse` reads a limit, and gives NaN for one that makes no sense. */
interface Scale {
  read(fields: FormatFields): number | undefined;
  parse(limit: string): number;
}

const numeric = (read: Scale['read'], parse: Scale['parse'] = Number.parseFloat): Scale => ({ read, parse });

/** `names` go from best to worst. A name that is not among them is worse than all. */
function ranked(read: (fields: FormatFields) => string | undefined, names: string[]): Scale {
  const rankOf = (name: string): number => {
    const place = names.findIndex((pattern) => new RegExp(`^(${pattern})`, 'i').test(name));
    return place < 0 ? 0 : names.length - place;
  };
  return {
    read(fields) {
      const name = read(fields);
      return name === undefined || name === 'none' ? undefined : rankOf(name);
    },
    parse: (limit) => rankOf(limit) || Number.NaN,
  };
}

/** Presets name these, so they are accepted. No rendition states them, and so they decide nothing. */
const UNSTATED = numeric(
  () => undefined,
  () => 0,
);

const isSound = ({ vcodec }: FormatFields): boolean => vcodec === 'none';

const SCALES: Record<string, Scale> = {
  res: numeric(({ width, height }) => (width && height ? Math.min(width, height) : (height ?? width))),
  height: numeric(({ height }) => height),
  width: numeric(({ width }) => width),
  fps: numeric(({ fps }) => fps),
  tbr: numeric(({ tbr }) => tbr),
  vbr: numeric((fields) => (isSound(fields) ? undefined : fields.tbr)),
  abr: numeric(({ abr }) => abr),
  size: numeric(({ filesize_approx }) => filesize_approx, bytesIn),
  filesize: numeric(({ filesize }) => filesize, bytesIn),
  hasvid: numeric((fields) => Number(!isSound(fields))),
  hasaud: numeric(({ acodec }) => Number(acodec !== 'none')),
  vcodec: ranked(
    ({ vcodec }) => vcodec,
    ['av0?1', 'vp0?9\\.0?2', 'vp0?9', '[hx]\\.?265|he?vc?|dvh', '[hx]\\.?264|avc', 'vp0?8', 'mp4v|h263', 'theora'],
  ),
  acodec: ranked(
    ({ acodec }) => acodec,
    ['[af]lac', 'wav|aiff', 'opus', 'vorbis|ogg', 'aac|mp?4a', 'mp3', 'ac-?4', 'ea?c-?3', 'ac-?3', 'dts'],
  ),
  vext: ranked((fields) => (isSound(fields) ? undefined : fields.ext), ['mp4', 'mov', 'webm', 'flv']),
  aext: ranked((fields) => (isSound(fields) ? fields.ext : undefined), ['m4a', 'aac', 'mp3', 'ogg', 'opus', 'web[am]']),
  proto: ranked(({ protocol }) => protocol, ['https', 'http$', 'm3u8|hls', '.*dash']),
  lang: numeric(UNSTATED.read, () => Number.NaN),
  ...Object.fromEntries(
    ['quality', 'source', 'ie_pref', 'hdr', 'channels', 'asr', 'id'].map((name) => [name, UNSTATED]),
  ),
};

/** Other names of a field, and names of two fields, each of which takes its own limit: `codec:h264:aac`. */
const ALIASES: Record<string, string[]> = {
  codec: ['vcodec', 'acodec'],
  ext: ['vext', 'aext'],
  br: ['tbr'],
  fs_approx: ['size'],
  filesize_approx: ['size'],
  resolution: ['res'],
  protocol: ['proto'],
};

function refuse(problem: string): never {
  throw new ReeltakeError('bad-input', `-S ${problem}.`);
}

interface Term {
  scale: Scale;
  isReversed: boolean;
  isNearest: boolean;
  limit?: number;
}

function parseTerms(text: string): Term[] {
  const [, plus, typed = '', mark, rest = ''] = /^(\+?)(\w+)(?:([:~])(.+))?$/.exec(text) ?? [];
  const name = typed.toLowerCase();
  const names = (Object.hasOwn(ALIASES, name) && ALIASES[name]) || [name];
  const limits = rest.split(':');
  return names.map((field, index) => {
    const scale = Object.hasOwn(SCALES, field) ? SCALES[field] : undefined;
    if (!scale)
      refuse(
        `does not support "${text}". Write FIELD, +FIELD, FIELD:LIMIT or FIELD~VALUE, with: res, height, width, fps, vcodec, acodec, codec, br, size, ext, proto, hasaud`,
      );
    const limit = limits[index] ? scale.parse(limits[index]) : undefined;
    if (Number.isNaN(limit) || limits.length > names.length) {
      const advice =
        field === 'lang' ? 'Choose a language with --audio-lang' : 'Try one such as res:720, size:50M or vcodec:h264';
      refuse(`cannot use the limit in "${text}". ${advice}`);
    }
    return { scale, limit, isReversed: Boolean(plus), isNearest: mark === '~' };
  });
}

/** Less is better. What is within the limit comes first, then what is nearest past it, and last what is not known. */
function costs({ scale, isReversed, isNearest, limit }: Term, candidate: Candidate): number[] {
  const value = scale.read(formatFields(candidate));
  if (value === undefined) return [2, 0, 0];
  const sign = isReversed ? -1 : 1;
  if (limit === undefined) return [0, -sign * value, 0];
  const isPast = sign * value > sign * limit;
  const distance = Math.abs(value - limit);
  return isNearest ? [0, distance, Number(isPast)] : [Number(isPast), distance, 0];
}

/** Parses yt-dlp's `-S`. Renditions that it does not tell apart keep their order. */
export function parseSort(sort = ''): Order {
  const terms = sort
    .split(',')
    .map((text) => text.trim())
    .filter(Boolean)
    .flatMap(parseTerms);
  return (a, b) => {
    const [first = [], second = []] = [a, b].map((candidate) => terms.flatMap((term) => costs(term, candidate)));
    return first.map((cost, index) => cost - (second[index] ?? 0)).find(Boolean) ?? 0;
  };
}
